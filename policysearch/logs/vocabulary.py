"""The lists of words.toml."""

from functools import cache
from pathlib import Path

from policysearch.files.words import Words, load_data, load_words

_FILE = Path(__file__).with_name("words.toml")
_LISTS = load_data(_FILE)

TITLES, CELLS = load_words(_FILE, "titles"), load_words(_FILE, "cells")
MONTHS, WEEKDAYS = (list(map(Words, _LISTS["calendar"][key])) for key in ("months", "weekdays"))
DIRECTION_PAIRS: list[list[str]] = list(map(str.split, _LISTS["directions"]["pairs"]))
ZONES: dict[str, float] = _LISTS["zones"]
DIRECTIONS = CELLS["arrival"] | CELLS["departure"]
STATUSES = Words(
    *(CELLS[key].listing for key in ("landed", "departed", "cancelled", "diverted", "pending"))
)


def titled(title: str, *kinds: str) -> bool:
    """Whether it has a word of any of these kinds."""
    return any(TITLES[kind].occur_in(title) for kind in kinds)


def only_titled(title: str, kinds: str, extras: str = "") -> bool:
    """Whether it has a word of one of `kinds`, and beyond those only words of `extras`."""
    listings = (TITLES[kind].listing for kind in (*kinds.split(), *extras.split(), "wrapper"))
    return titled(title, *kinds.split()) and _joined(*listings).make_up(title)


def truth(cell: str) -> bool | None:
    """That of a flag: 1, 0.00, yes, False. None for anything else."""
    number = cell.strip().rstrip("0").rstrip(".,") if "." in cell or "," in cell else cell.strip()
    if number == "1" or CELLS["yes"].make_up(cell):
        return True
    return False if number == "0" or CELLS["no"].make_up(cell) else None


_joined = cache(Words)
