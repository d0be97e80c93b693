"""From what a log says of an aircraft, a wake category or a type designator, to a class."""

import re
import tomllib
from collections.abc import Iterable, Sequence
from functools import cache
from pathlib import Path

from policysearch.support.errors import InputError, blaming
from policysearch.support.tables import read_rows
from policysearch.support.text import folded, is_missing, tidy

MAX_MEGABYTES = 16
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
        parts = [re.fullmatch(r"(.+?)(?:_(arrival|departure))?", folded(name)) for name in classes]
        names = [(part[1], part[2] or ARRIVAL) for part in parts if part]
        self.has_departures = any(movement == DEPARTURE for _, movement in names)
        known = [sum(name in scheme for name, _ in names) for scheme in _SCHEMES]
        self._scheme_number = known.index(max(known))
        self._scheme = _SCHEMES[self._scheme_number] if max(known) == len(names) else {}
        self._classes = {(self._scheme.get(name, name), m): k for k, (name, m) in enumerate(names)}
        if len(self._classes) < len(classes):  # such as MJ and MT, which are finer than the scheme
            self._scheme, self._classes = {}, {name: k for k, name in enumerate(names)}
        self._whole_names = {folded(name): k for k, name in enumerate(classes)}
        self._extra: dict[str, str] = {}
        if types_file is not None:
            with blaming(types_file):
                self._extra = self._read_types(types_file)

    def classify(self, text: str, movement: str = ARRIVAL) -> int | str:
        """A class's index, or the reason why there is none."""
        if is_missing(text):
            return "no aircraft type"
        word = self._extra.get(folded(text), folded(text))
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

    def misreads(self, column: Iterable[str]) -> bool:
        """Whether a column has the categories of another scheme, where L or H mean otherwise."""
        words = {word for word in map(folded, column) if word not in self._extra}
        if self._scheme is _ICAO:
            return bool(words & {"large", "small"}) or ("s" in words and "m" not in words)
        if self._scheme is _RECAT and words & {"g", "i"}:  # the FAA's CWT runs from A to I
            return True
        return bool(self._scheme) and any(_ICAO.get(word) == "medium" for word in words)

    def _read_types(self, path: Path) -> dict[str, str]:
        """Designators are in the first column, and categories in the column that fits best."""
        rows = [(line, row) for line, row in read_rows(path, MAX_MEGABYTES) if len(row) > 1]
        width = max((len(row) for _, row in rows), default=0)
        rows = [(line, row + [""] * (width - len(row))) for line, row in rows]
        columns = [[row[c] for _, row in rows] for c in range(width)]
        first = next((c for c, column in enumerate(columns) if any(map(str.strip, column))), 0)

        def is_category(text: str) -> bool:
            found = self.classify(text)
            return isinstance(found, int) or found == HELICOPTER

        usable = [c for c in range(first + 1, width) if not self.misreads(columns[c])]
        fits = {c: sum(map(is_category, columns[c])) for c in usable}
        if not any(fits.values()):
            raise InputError("give designators in the first column, and their classes in another")
        column = max(fits, key=fits.__getitem__)
        table: dict[str, str] = {}
        for line, row in rows:
            designator, category = folded(row[first]), folded(row[column])
            if is_category(category):
                earlier = table.setdefault(designator, category)
                if self.classify(earlier) != self.classify(category):
                    raise InputError(f"line {line}: {tidy(row[first])!r} has two classes; keep one")
            elif table and category and "/" not in category:  # "Light/Medium" decides nothing
                raise InputError(f"line {line}: {tidy(row[column])!r} is not one of the classes")
        return table
