"""From what a log says of an aircraft, a wake category or a type, to a class."""

import unicodedata
from collections.abc import Iterable, Mapping, Sequence

from policysearch.files.text import is_missing, match_key
from policysearch.logs.aircraft.class_names import ARRIVAL, DEPARTURE, read_class_names
from policysearch.logs.aircraft.designators import (
    built_in_types,
    designator_in,
    is_ground_transport,
    words_in,
)
from policysearch.logs.aircraft.schemes import ICAO, RECAT, SCHEMES, category_of
from policysearch.logs.results import HELICOPTER, NO_TYPE, UNKNOWN
from policysearch.logs.vocabulary import DIRECTIONS

GROUND = "train or bus"
_HELICOPTERS = (HELICOPTER, "hel", "heli")


def is_super(text: str) -> bool:
    """Return whether a category or a type is the heaviest in ICAO's scheme."""
    by_type = built_in_types().get(designator_in(text) or "", [""])[0]
    return "super" in (ICAO.get(match_key(text)), by_type)


class Classifier:
    """Sorts aircraft into a scenario's classes.

    It tries the user's table, the classes' own names, wake categories, then built-in types. The
    last two need classes that are named after a scheme's categories. `extra` is the user's table,
    from a type's key to that of a class or a designator. `departures` names the classes that
    depart, and a kind with one class then takes every aircraft. Without that list, the names may
    end in -arrival or -departure.
    """

    def __init__(
        self,
        classes: Sequence[str],
        extra: Mapping[str, str] | None = None,
        departures: Sequence[str] = (),
    ) -> None:
        self._extra = extra or {}
        self._whole_names = {match_key(name): k for k, name in enumerate(classes)}
        stems, self.kinds, self._scheme, self._sole = read_class_names(classes, departures)
        self.has_departures = DEPARTURE in self.kinds
        self.needs_types = len(self._sole) < len(classes)
        self._categories = [category_of(stem, self._scheme) or stem for stem in stems]
        pairs = zip(self._categories, self.kinds, strict=True)
        self._classes = {pair: k for k, pair in enumerate(pairs)}

    def classify(self, text: str, movement: str = ARRIVAL) -> int | str:
        """Return the index of the aircraft's class, or the reason why it has none."""
        if (own := self._named_class(text)) is not None:
            return own
        found = self._class_in(self._category(text), movement)
        return self._sole.get(movement, found) if found in (NO_TYPE, UNKNOWN) else found

    def _named_class(self, text: str) -> int | None:
        """Return the class that the text names, unless that may depend on the kind of movement."""
        if is_missing(text):
            return None
        if not self.has_departures:
            return self._whole_names.get(self._resolve(text))
        key = match_key(text)
        is_category = key in self._scheme or (key, ARRIVAL) in self._classes
        k = None if is_category or key in self._extra else self._whole_names.get(key)
        return k if k is not None and self.kinds[k] == DEPARTURE else None

    def counterpart(self, k: int, movement: str) -> int | None:
        """Return the class that an aircraft of class `k` has in this kind of movement, if any."""
        if self.kinds[k] == movement:
            return k
        found = self._class_in(self._categories[k], movement)
        return found if isinstance(found, int) else self._sole.get(movement)

    def _category(self, text: str) -> str:
        """Return the category that the text leads to, else its key, or NO_TYPE for a blank."""
        if is_missing(text):
            return NO_TYPE
        word = self._resolve(text)
        if word in self._whole_names:
            return self._categories[self._whole_names[word]]
        if word in built_in_types():
            categories = built_in_types()[word]
            if self._scheme or categories[0] == HELICOPTER:
                return categories[SCHEMES.index(self._scheme) if self._scheme else 0]
        return self._scheme.get(word, word)

    def _class_in(self, category: str, movement: str) -> int | str:
        if category in _HELICOPTERS:
            return HELICOPTER
        if (category, movement) in self._classes:
            return self._classes[category, movement]
        if category == "super":
            return self._class_in("heavy", movement)
        if category == NO_TYPE:
            return NO_TYPE
        return GROUND if is_ground_transport(category) else UNKNOWN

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
        """Return whether the text is a type or a category, and not just taken by a sole class."""
        category = self._category(text)
        if self._sole and DIRECTIONS.make_up(text):  # a class may be called "arr"
            return False
        if not self.needs_types and category in self._scheme:
            return True
        return any(self._class_in(category, x) not in (NO_TYPE, UNKNOWN) for x in set(self.kinds))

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
        if not self.needs_types:
            return []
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
        sentence = (
            f"{total:,} aircraft are classed by built-in {how}, which are model-labelled: a "
            "language model assigned them, and they are no official list."
        )
        return [sentence] if total else []
