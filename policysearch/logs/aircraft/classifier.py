"""From what a log says of an aircraft, a wake category or a type, to a class."""

import re
import unicodedata
from collections.abc import Iterable, Mapping, Sequence

from policysearch.files.text import is_missing, match_key
from policysearch.logs.aircraft.designators import (
    built_in_types,
    designator_in,
    is_ground_transport,
    words_in,
)
from policysearch.logs.aircraft.schemes import ICAO, RECAT, SCHEMES, category_of, scheme_of
from policysearch.logs.results import HELICOPTER, NO_TYPE, UNKNOWN

ARRIVAL, DEPARTURE = "arrival", "departure"
GROUND = "train or bus"
_HELICOPTERS = (HELICOPTER, "hel", "heli")


def is_super(text: str) -> bool:
    """Return whether a category or a type is the heaviest in ICAO's scheme."""
    by_type = built_in_types().get(designator_in(text) or "", [""])[0]
    return "super" in (ICAO.get(match_key(text)), by_type)


class Classifier:
    """Sorts aircraft into a scenario's classes, whose names may end in -arrival or -departure.

    It tries the user's table, the classes' own names, wake categories, then built-in types. The
    last two need classes that are named after a scheme's categories. `extra` is the user's table,
    from a type's key to that of a class or a designator.
    """

    def __init__(self, classes: Sequence[str], extra: Mapping[str, str] | None = None) -> None:
        self._extra = extra or {}
        self._whole_names = {match_key(name): k for k, name in enumerate(classes)}
        parts = [re.fullmatch(r"(.+?)(?:_(arrival|departure))?", key) for key in self._whole_names]
        names = [(part[1], part[2] or ARRIVAL) for part in parts if part]
        self.has_departures = any(movement == DEPARTURE for _, movement in names)
        # Empty for classes such as MJ and MT, which are finer than their scheme.
        self._scheme = scheme_of(list(dict.fromkeys(name for name, _ in names))) or {}
        self._classes = {
            (category_of(name, self._scheme) or name, movement): k
            for k, (name, movement) in enumerate(names)
        }

    def classify(self, text: str, movement: str = ARRIVAL) -> int | str:
        """Return the index of the aircraft's class, or the reason why it has none."""
        if is_missing(text):
            return NO_TYPE
        word = self._resolve(text)
        if word in self._whole_names and not self.has_departures:
            return self._whole_names[word]
        category = self._scheme.get(word, word)
        if word in built_in_types():
            categories = built_in_types()[word]
            if self._scheme or categories[0] == HELICOPTER:
                category = categories[SCHEMES.index(self._scheme) if self._scheme else 0]
        if category in _HELICOPTERS:
            return HELICOPTER
        if category == "super" and ("super", movement) not in self._classes:
            category = "heavy"
        missing = GROUND if is_ground_transport(word) else UNKNOWN
        return self._classes.get((category, movement), self._whole_names.get(word, missing))

    def _resolve(self, text: str) -> str:
        """Return the class's name, category or designator that the text leads to, else its key."""
        key = match_key(text)
        if key not in self._extra and not self.is_category(key):
            text = unicodedata.normalize("NFKC", text).rstrip(". ")  # full-width letters, "Heavy."
            key = match_key(text)
        if key not in self._extra and not self.is_category(key):
            beside = (word for word in words_in(text) if len(word) > 2 and word in self._extra)
            key = next(beside, None) or designator_in(text) or key
        key = self._extra.get(key, key)
        return key if self.is_category(key) else self._extra.get(key, key)

    def is_category(self, text: str) -> bool:
        """Return whether the text names a class, a category or a vehicle, rather than a type."""
        key = match_key(text)
        names = (name for name, _ in self._classes)
        others = (*_HELICOPTERS, "train", "bus")
        return key in self._whole_names or key in self._scheme or key in others or key in names

    def recognises(self, text: str) -> bool:
        return self.classify(text) not in (NO_TYPE, UNKNOWN)

    def is_extra(self, text: str) -> bool:
        """Return whether the user's table has this type."""
        return match_key(text) in self._extra

    def misreads(self, column: Iterable[str]) -> bool:
        """Return whether a column has another scheme's categories, where L or H mean otherwise."""
        words = {word for word in map(match_key, column) if word not in self._extra}
        if self._scheme is ICAO:
            return bool(words & {"large", "small"}) or ("s" in words and "m" not in words)
        if self._scheme is RECAT and words & {"g", "i"}:  # the FAA's CWT runs from A to I
            return True
        return bool(self._scheme) and any(ICAO.get(word) == "medium" for word in words)

    def model_labelled(self, counts: Mapping[str, int]) -> list[str]:
        """Return a sentence on how many of these aircraft a model-labelled table has classed."""
        texts = [
            text
            for text in counts
            if self._resolve(text) in built_in_types() and isinstance(self.classify(text), int)
        ]
        how = "RECAT-EU categories"
        if self._scheme is not RECAT:
            how = "IATA codes and makers' names"
            texts = [t for t in texts if not (self._resolve(t) in words_in(t) or self.is_extra(t))]
        total = sum(counts[text] for text in texts)
        sentence = f"{total:,} aircraft are classed by built-in {how}, which are model-labelled."
        return [sentence] if total else []
