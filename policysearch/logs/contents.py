"""What a column holds, judged by its cells alone."""

import re
from collections import Counter
from collections.abc import Callable
from enum import Enum

from policysearch.logs.aircraft.designators import designator_in
from policysearch.logs.vocabulary import CELLS, DIRECTIONS, MONTHS, STATUSES, WEEKDAYS, parse_flag

Content = Enum("Content", "STATUSES TIMES TYPES REGISTRATIONS FLIGHTS KEYS VALUES AIRPORTS TEXT")
_OTHER_WORDS = (STATUSES, DIRECTIONS, CELLS["not_airport"], *MONTHS, *WEEKDAYS)


def _is_airport(text: str) -> bool:
    is_code = re.fullmatch("[A-Z]{3,4}", text) is not None
    return is_code and not any(words.make_up(text) for words in _OTHER_WORDS)


_TESTS: dict[Content, Callable[[str], object]] = {  # the first that most cells pass decides
    Content.TYPES: designator_in,
    # G-ABCD, N12AB, or a transponder's address
    Content.REGISTRATIONS: re.compile(
        r"\w\w?-[A-Z]{3,4}|N\d{1,5}[A-Z]{0,2}|(?i:(?=.*[a-f])[\da-f]{6})"
    ).fullmatch,
    # ZZ101, Z9 101 or ZZA4TX, but no stand (B12), route (ABC3A), runway (RW27) or level (FL350)
    Content.FLIGHTS: re.compile(
        r"(?!RW|FL\d)(?:[A-Z]{2,3}|[A-Z]\d|\d[A-Z])[ -]?(?:\d{2,4}[A-Z]{0,2}|\d[A-Z]{2})"
    ).fullmatch,
    # Anything else with a digit that could name a record: a UUID or a serial number, but no 51.47
    Content.KEYS: re.compile(r"(?=.*\d)(?!-?\d*[.,]\d+$)\S{4,}").fullmatch,
    Content.VALUES: lambda text: re.match(r"[-+]?\d", text) or parse_flag(text) is not None,
    Content.AIRPORTS: _is_airport,
}


def most_fit(counts: Counter[str], fits: Callable[[str], object], share: float = 0.5) -> bool:
    """Return whether more than this share of the counted texts fit."""
    needed, possible = share * counts.total(), counts.total()
    for text, n in counts.items():
        possible -= 0 if fits(text) else n
        if possible <= needed:  # a test may be slow, so it stops as soon as it can
            break
    return possible > needed


def content_of(values: list[str], are_moments: bool) -> Content:
    """Judge a column by some of its values, spread over them all."""
    counts = Counter(map(str.strip, values[:: len(values) // 100 + 1]))
    counts = Counter({text: n for text, n in counts.items() if not CELLS["nobody"].make_up(text)})
    # A third will do, as each airport has words of its own. A time may follow: "Landed 07:05".
    if most_fit(counts, lambda text: STATUSES.place_in(text) == 0, 1 / 3):
        return Content.STATUSES
    if are_moments:
        return Content.TIMES
    return next((each for each, fits in _TESTS.items() if most_fit(counts, fits)), Content.TEXT)
