"""The word lists of words.toml, and tests of titles and cells against them."""

from functools import cache
from pathlib import Path

from policysearch.files.words import Words, load_data, load_words

_FILE = Path(__file__).with_name("words.toml")

TITLES, CELLS = load_words(_FILE, "titles"), load_words(_FILE, "cells")
EVENTS = load_words(_FILE, "events")
MONTHS = list(map(Words, load_data(_FILE)["calendar"]["months"]))
WEEKDAYS = list(map(Words, load_data(_FILE)["calendar"]["weekdays"]))
DIRECTION_PAIRS: list[list[str]] = list(map(str.split, load_data(_FILE)["directions"]["pairs"]))
ZONES: dict[str, float] = load_data(_FILE)["zones"]
SUMMER_ZONES: list[str] = load_data(_FILE)["calendar"]["summer_zones"].split()
DIRECTIONS = CELLS["arrival"] | CELLS["departure"]
NOT_LANDED = CELLS["cancelled"] | CELLS["diverted"]
STATUSES = CELLS["landed"] | CELLS["departed"] | NOT_LANDED | CELLS["pending"]
_SUBJECTS = """departure duration record entry date year month wake type not_type seats direction
    status remark note flight code_share carrier registration bearing origin destination airport
    not_airport"""


def titled(title: str, *kinds: str) -> bool:
    """Return whether a title has a word from any of these lists in words.toml."""
    return any(TITLES[kind].occur_in(title) for kind in kinds)


def only_titled(title: str, kinds: str, extras: str = "") -> bool:
    """Return whether a title has a word of `kinds`, and otherwise only words of `extras`.

    Both are names of lists in words.toml, between spaces.
    """
    return titled(title, *kinds.split()) and _title_words(f"{kinds} {extras}").make_up(title)


@cache
def _title_words(kinds: str) -> Words:
    return Words(*(TITLES[kind].listing for kind in (*kinds.split(), "wrapper")))


def about_other(title: str, own: str) -> bool:
    """Return whether a title names any subject but those of these lists."""
    return titled(title, *set(_SUBJECTS.split()).difference(own.split()))


def is_about_departure(title: str) -> bool:
    return titled(title, "departure") and not titled(title, "either_way")


def shows_landing(title: str) -> bool:
    """Return whether only a flight that has landed can have a time under this title."""
    is_other = titled(title, "scheduled", "estimated", "departure")
    return titled(title, "actual") and titled(title, "landing") and not is_other


def parse_flag(cell: str) -> bool | None:
    """Return the value of a flag such as 1, 0.00, yes or False, or None if the cell is no flag."""
    number = cell.strip().rstrip("0").rstrip(".,") if "." in cell or "," in cell else cell.strip()
    if number == "1" or CELLS["yes"].make_up(cell):
        return True
    return False if number == "0" or CELLS["no"].make_up(cell) else None
