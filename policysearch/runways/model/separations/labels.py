"""A table's labels: which class each names, and which side leads."""

import re
from collections.abc import Iterable, Sequence
from enum import Enum, auto
from functools import lru_cache

from policysearch.files.words import load_words
from policysearch.logs.aircraft.schemes import FAA, SCHEMES, category_of, label_forms
from policysearch.runways.model.separations.cells import WORDS

_SIDES = load_words(WORDS, "sides")


class Leading(Enum):
    """Whether a table's rows or its columns are the leaders, as far as its labels tell."""

    ROWS = auto()
    COLUMNS = auto()
    PERHAPS_ROWS = auto()  # the labels do not say, and this is usual
    PERHAPS_COLUMNS = auto()  # the only hint is that the corner cell begins with the follower


def sides_in(text: str) -> list[str]:
    """Return those of "leader" and "follower" that the text mentions, in its order."""
    places = {side: _SIDES[side].place_in(text) for side in ("leader", "follower")}
    found = [side for side, place in places.items() if place is not None]
    return sorted(found, key=lambda side: places[side] or 0)


def without_side(label: str) -> str:
    """Drop the word for a side: "Heavy (leader)" and "Following Heavy" both give "Heavy"."""
    words = [word for word in re.split(r"[\s_]+", label) if not sides_in(word)]
    return " ".join(words) if words and sides_in(label) else label


@lru_cache(maxsize=2**14)
def _aliases(label: str) -> list[set[object]]:
    """Return the sets of forms by which a label may match, from the most exact to the loosest."""
    forms = label_forms(without_side(label))
    categories = {(n, category_of(without_side(label), s)) for n, s in enumerate(SCHEMES)}
    if "light" in forms:  # the FAA's "small" includes light aircraft, but is another class
        categories.discard((SCHEMES.index(FAA), "small"))
    return [set(forms[:1]), set(forms[:2]), set(forms), {each for each in categories if each[1]}]


def all_aliases(labels: Iterable[str]) -> set[object]:
    return {alias for label in labels for level in _aliases(label) for alias in level}


def class_of(label: str, classes: Sequence[str]) -> str | None:
    """Return the class that the label matches most exactly, or None if none or several do."""
    for level, own in enumerate(_aliases(label)):
        if found := [name for name in classes if own & _aliases(name)[level]]:
            return found[0] if len(found) == 1 else None
    return None


def leading_side(
    corner: str, across: Iterable[str], down: Iterable[str], prose: Iterable[str]
) -> Leading:
    """Tell which side leads from the texts over the columns, beside the rows and around them."""
    rows_are = {"leader": Leading.ROWS, "follower": Leading.COLUMNS}
    columns_are = {"leader": Leading.COLUMNS, "follower": Leading.ROWS}
    for text in (corner, *prose):
        for clause in re.split(r"[,;.\\/]|\band\b", text):
            on_rows = _SIDES["rows"].occur_in(clause) or "↓" in clause
            on_columns = _SIDES["columns"].occur_in(clause) or "→" in clause
            if on_rows != on_columns and len(sides := sides_in(clause)) == 1:
                return (rows_are if on_rows else columns_are)[sides[0]]
    sides = sides_in(corner)
    if len(sides) == 2 and "\\" in corner:
        return rows_are[sides[0]]
    for texts, they_are in ((across, columns_are), (down, rows_are)):
        said = {side for text in texts for side in sides_in(text)}
        if len(said) == 1:
            return they_are[said.pop()]
    # A word in the corner may head the column below it, or the row beside it.
    return Leading.PERHAPS_COLUMNS if sides[:1] == ["follower"] else Leading.PERHAPS_ROWS
