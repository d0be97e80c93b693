"""What the title of a column of times says: of which kind they are, how sure, and taken where."""

from policysearch.files.words import plain_words
from policysearch.logs.aircraft.class_names import ARRIVAL, DEPARTURE
from policysearch.logs.vocabulary import CELLS, EVENTS, TITLES

_KINDS = {
    ARRIVAL: TITLES["landing"] | TITLES["either_way"] | EVENTS["arrival"],
    DEPARTURE: TITLES["departure"] | EVENTS["departure"],
}
_NAMES = {kind: CELLS[kind] | EVENTS[f"{kind}_sheet"] for kind in _KINDS}
_STAGES = {each: TITLES[each] | EVENTS[each] for each in ("scheduled", "estimated", "actual")}
_PLACES = {each: EVENTS[each] for each in ("runway", "gate")}
OTHER_KIND = {ARRIVAL: DEPARTURE, DEPARTURE: ARRIVAL}


def kinds_in(title: str) -> list[str]:
    """Return the kinds of movement that a title names: none, one, or both as in ATA/ATD."""
    return [kind for kind, words in _KINDS.items() if words.occur_in(title)]


def is_of_kind(title: str, kind: str) -> bool:
    """Return whether a title names this kind of movement, and not the other."""
    return kinds_in(title) == [kind]


def kind_of_sheet(name: str) -> str | None:
    """Return the one kind that a sheet's name gives. A file's own name outweighs its folder's."""
    for text in (name.rpartition("/")[2], name):
        spaced = "".join(" " if letter.isdigit() else letter for letter in text)  # as in dep2024
        if kinds := [kind for kind, words in _NAMES.items() if words.occur_in(spaced)]:
            return kinds[0] if len(kinds) == 1 else None
    return None


def stage_of(title: str) -> str | None:
    """Return "scheduled", "estimated" or "actual", or None if the title does not say."""
    return next((stage for stage, words in _STAGES.items() if words.occur_in(title)), None)


def _place_of(title: str) -> str | None:
    return next((place for place, words in _PLACES.items() if words.occur_in(title)), None)


def likeness(title: str, other: str) -> tuple[int, int, int]:
    """Rank how well two titles go together: by their stage, their place, and their common words."""
    common = set(plain_words(title).split()) & set(plain_words(other).split())
    stages = _agreement(stage_of(title), stage_of(other))
    places = _agreement(_place_of(title), _place_of(other))
    return stages, places, len(common)


def _agreement(one: str | None, other: str | None) -> int:
    """Return 1 if they are the same, -1 if they differ, and 0 if only one is known."""
    if one == other:
        return 1
    return -1 if one and other else 0
