"""From what a log says of an aircraft, a wake category or a type designator, to a class."""

import re
import tomllib
from collections.abc import Iterable, Sequence
from functools import cache
from itertools import zip_longest
from pathlib import Path

from policysearch.errors import InputError, error_context
from policysearch.files.rows import read_rows
from policysearch.files.text import is_missing, match_key, tidy

MAX_MEGABYTES = 16  # room for every designator, with many columns beside it
_DESIGNATOR = re.compile(r"\s*[A-Za-z]\w{1,3}\s*")
HELICOPTER = "helicopter"
ARRIVAL, DEPARTURE = "arrival", "departure"
MOVEMENTS = {
    **dict.fromkeys(("arr", "arrival", "arrivals", "landing", "ldg", "inbound"), ARRIVAL),
    **dict.fromkeys(("dep", "departure", "departures", "takeoff", "take_off"), DEPARTURE),
    "outbound": DEPARTURE,
}


def _spellings(**categories: str) -> dict[str, str]:
    return {
        word: category
        for category, words in categories.items()
        for word in (category.lower(), *words.split())
    }


# In the order of aircraft_types.toml. A second letter is the engine: jet, turboprop or piston.
_ICAO, _FAA, _RECAT = _SCHEMES = (
    _spellings(super="j super_heavy", heavy="h hj ht", medium="m mj mt mp", light="l lj lt lp"),
    _spellings(super="j", heavy="h hj ht", large="l", small="s small+ light lj lt lp"),
    _spellings(
        A="cat_a super_heavy",
        B="cat_b upper_heavy",
        C="cat_c lower_heavy",
        D="cat_d upper_medium",
        E="cat_e lower_medium",
        F="cat_f light",
    ),
)


@cache
def built_in_types() -> dict[str, list[str]]:
    """Each designator's category in each scheme."""
    groups = tomllib.loads(Path(__file__).with_name("aircraft_types.toml").read_text("utf-8"))
    return {
        designator.lower(): [HELICOPTER] * len(_SCHEMES) if key == HELICOPTER else key.split("/")
        for key, designators in groups.items()
        for designator in designators.split()
    }


class Classifier:
    """Tries the user's table, the classes' own names, wake categories, then built-in types.

    The last two need classes that are named after a scheme's categories. A name may end in
    "-arrival" or "-departure".
    """

    def __init__(self, classes: Sequence[str], types_file: Path | None = None) -> None:
        parts = [
            re.fullmatch(r"(.+?)(?:_(arrival|departure))?", match_key(name)) for name in classes
        ]
        names = [(part[1], part[2] or ARRIVAL) for part in parts if part]
        self.has_departures = any(movement == DEPARTURE for _, movement in names)
        known = [sum(name in scheme for name, _ in names) for scheme in _SCHEMES]
        self._scheme_number = known.index(max(known))
        self._scheme = _SCHEMES[self._scheme_number] if max(known) == len(names) else {}
        self._classes = {(self._scheme.get(name, name), m): k for k, (name, m) in enumerate(names)}
        if len(self._classes) < len(classes):  # such as MJ and MT, which are finer than the scheme
            self._scheme, self._classes = {}, {name: k for k, name in enumerate(names)}
        self._whole_names = {match_key(name): k for k, name in enumerate(classes)}
        self._extra: dict[str, str] = {}
        if types_file is not None:
            with error_context(types_file):
                self._extra = self._read_types(types_file)

    def classify(self, text: str, movement: str = ARRIVAL) -> int | str:
        """A class's index, or the reason why there is none."""
        if is_missing(text):
            return "no aircraft type"
        word = self._extra.get(match_key(text), match_key(text))
        if word in self._whole_names and not self.has_departures:
            return self._whole_names[word]
        category = self._scheme.get(word, word)
        if word in built_in_types():
            categories = built_in_types()[word]
            if self._scheme or categories[0] == HELICOPTER:
                category = categories[self._scheme_number]
        if category in (HELICOPTER, "hel", "heli"):
            return HELICOPTER
        if category == "super" and ("super", movement) not in self._classes:
            category = "heavy"
        return self._classes.get((category, movement), self._whole_names.get(word, "unknown type"))

    def recognises(self, text: str) -> bool:
        found = self.classify(text)
        return isinstance(found, int) or found == HELICOPTER

    def is_extra(self, text: str) -> bool:
        """Whether the user's table has it."""
        return match_key(text) in self._extra

    def misreads(self, column: Iterable[str]) -> bool:
        """Whether a column has the categories of another scheme, where L or H mean otherwise."""
        words = {word for word in map(match_key, column) if word not in self._extra}
        if self._scheme is _ICAO:
            return bool(words & {"large", "small"}) or ("s" in words and "m" not in words)
        if self._scheme is _RECAT and words & {"g", "i"}:  # the FAA's CWT runs from A to I
            return True
        return bool(self._scheme) and any(_ICAO.get(word) == "medium" for word in words)

    def _read_types(self, path: Path) -> dict[str, str]:
        """The two columns are those that look most like classes and most like designators."""
        rows = [(line, row) for line, row in read_rows(path, MAX_MEGABYTES) if len(row) > 1]
        columns = list(zip_longest(*(row for _, row in rows), fillvalue=""))

        def is_category(text: str) -> bool:
            known = match_key(text) in self._whole_names or match_key(text) not in built_in_types()
            return known and self.recognises(text)

        fits = [0 if self.misreads(column) else sum(map(is_category, column)) for column in columns]
        if not any(fits):
            raise InputError("give a column of designators, and a column of their classes")
        categories = columns.pop(fits.index(max(fits)))
        designators = max(
            columns, key=lambda column: len(set(filter(_DESIGNATOR.fullmatch, column)))
        )
        table: dict[str, str] = {}
        for (line, _), designator, category in zip(rows, designators, categories, strict=True):
            if is_category(category):
                earlier = table.setdefault(match_key(designator), match_key(category))
                if self.classify(earlier) != self.classify(category):
                    raise InputError(f"line {line}: {tidy(designator)!r} has two classes; keep one")
            elif "/" in category:  # "Light/Medium" decides nothing
                continue
            elif _DESIGNATOR.fullmatch(designator) and (table or not tidy(designator).isalpha()):
                raise InputError(f"line {line}: {tidy(category)!r} is not one of the classes")
        return table
