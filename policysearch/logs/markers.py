"""The columns that say what a row is: its direction, its status, its flight and its airports.

Each needs a title and contents that agree, or contents that are unmistakable.
"""

import re
from collections import Counter
from collections.abc import Callable
from dataclasses import astuple, dataclass
from functools import partial

from policysearch.files.text import is_missing, match_key
from policysearch.files.words import Words
from policysearch.logs.airport_codes import airport_columns
from policysearch.logs.header import LogSample
from policysearch.logs.moments import PLAIN_NUMBER
from policysearch.logs.vocabulary import (
    CELLS,
    DIRECTION_PAIRS,
    DIRECTIONS,
    STATUSES,
    TITLES,
    is_about_departure,
    only_titled,
    parse_flag,
    titled,
)

_NOT_LANDED = CELLS["cancelled"] | CELLS["diverted"]


@dataclass(frozen=True)
class Markers:
    """The numbers of the columns of each kind. Where one is enough, the first is taken."""

    directions: list[int]  # of words, pairs of letters, or flags under a title like is_arrival
    unclear_directions: list[int]  # two values under such a title, but none that is known
    statuses: list[int]  # of words, or flags under a title like cancelled
    flights: list[int]
    code_shares: list[int]  # other flights' numbers and carriers, or flags
    carriers: list[int]
    registrations: list[int]
    schedules: list[int]
    departure_times: list[int]
    durations: list[int]  # actual ones, such as delays
    origins: list[int]
    destinations: list[int]
    airports: list[int]  # that may be where the flights land, if there is no destination
    seats: list[int]

    @property
    def identifiers(self) -> list[int]:
        """The columns that can show two rows to be the same flight."""
        return self.flights + self.code_shares + self.registrations

    def columns(self) -> set[int]:
        return {c for columns in astuple(self) for c in columns}


def find_markers(sample: LogSample, time: int, aircraft: int | None) -> Markers:
    """Guess the markers among the columns other than those of the times and the types."""
    several = 4  # columns of a kind at most, as each costs memory for every row
    titles = sample.titles

    def where(fits: Callable[[int], object], most: int = 1) -> list[int]:
        return [c for c in sample.columns if c not in (time, aircraft) and fits(c)][:most]

    def named(words: str, extras: str, most: int = 1) -> list[int]:
        return where(lambda c: only_titled(titles[c], words, extras) and not sample.kinds[c], most)

    def varied(columns: list[int]) -> list[int]:
        """Drop the columns that have one value throughout, and so tell no row from another."""
        return [c for c in columns if len(set(sample.values[c])) != 1]

    def is_unclear_direction(c: int) -> bool:
        return only_titled(titles[c], "direction", "code") and len(set(sample.values[c])) == 2

    def is_schedule(c: int) -> bool:
        # On an arrivals board, "Time" is the schedule, and the status has the actual time.
        on_a_board = times_are_statuses and only_titled(titles[c], "time")
        planned = titled(titles[c], "scheduled") or on_a_board
        return planned and not is_about_departure(titles[c]) and sample.holds_times(c)

    def is_duration(c: int) -> bool:
        actual = titled(titles[c], "duration") and not titled(titles[c], "scheduled", "departure")
        return actual and sample.mostly(c, lambda text: PLAIN_NUMBER.fullmatch(text.lstrip("-")))

    def is_code_share(c: int) -> bool:
        # A count of code shares, or an airline's id, would pass for a flight's number.
        other = titled(titles[c], "not_flight") and not titled(titles[c], "flight")
        is_number = sample.mostly(c, PLAIN_NUMBER.fullmatch)
        return titled(titles[c], "code_share") and not (other and is_number)

    times_are_statuses = sample.mostly(time, STATUSES.occur_in)
    statuses = where(partial(_is_status, sample), 2 * several)
    if any(map(STATUSES.occur_in, sample.values[time])):
        statuses.append(time)
    flights = varied(named("flight flight_number", "number", several))
    carriers, origins = named("carrier", "number"), named("origin", "airport code flight")
    destinations, airports = named("destination", "airport code flight"), named("airport", "code")
    if not (destinations or airports):
        airports = airport_columns(sample, origins, carriers, flights)[:several]
    return Markers(
        directions=where(partial(_is_direction, sample)),
        unclear_directions=where(is_unclear_direction),
        statuses=statuses,
        flights=flights,
        code_shares=where(is_code_share, 2 * several),
        carriers=carriers,
        registrations=varied(named("registration", "number type flight", several)),
        schedules=where(is_schedule),
        departure_times=where(lambda c: is_about_departure(titles[c]) and sample.holds_times(c)),
        durations=where(is_duration, several),
        origins=origins,
        destinations=destinations,
        airports=airports,
        seats=where(lambda c: titled(titles[c], "seats")),
    )


def are_carrier_codes(counts: Counter[str]) -> bool:
    """Return whether most of these values are airlines' codes, such as ZZ, Z9 or ZZA."""
    own = {t: n for t, n in counts.items() if not is_missing(t) and parse_flag(t) is None}
    codes = (t for t in own if re.fullmatch(r"(?i)[a-z]{2,3}|[a-z]\d|\d[a-z]", t.strip()))
    return 2 * sum(map(own.__getitem__, codes)) > sum(own.values())


def direction_pair(counts: Counter[str]) -> list[str] | None:
    """Return the marks for an arrival and a departure, if nearly all values are these two."""
    keys = Counter[str]()
    for text, count in counts.items():
        keys[match_key(text)] += count
    best = max(DIRECTION_PAIRS, key=lambda pair: sum(keys[mark] for mark in pair))
    return best if sum(keys[mark] for mark in best) > 0.9 * keys.total() else None


def _is_direction(sample: LogSample, c: int) -> bool:
    """Return whether a column gives directions.

    Letters need a fitting title, as D and I may be domestic and international.
    """
    title, values = sample.titles[c], sample.values[c]
    if sample.mostly(c, DIRECTIONS.make_up) or (values and _is_flag(sample, c, DIRECTIONS)):
        return True
    pair = direction_pair(Counter(values))
    if pair is None or only_titled(title, "direction", "kind flag code"):
        return pair is not None
    both = set(pair) <= set(map(match_key, values))
    silent = pair == ["a", "d"] and not titled(title, "not_type", "wake")
    return both and (silent or only_titled(title, "kind", "flag code"))


def _is_status(sample: LogSample, c: int) -> bool:
    by_title = titled(sample.titles[c], "status", "remark", "note")
    return by_title or _is_flag(sample, c, _NOT_LANDED) or sample.mostly(c, STATUSES.make_up)


def _is_flag(sample: LogSample, c: int, of: Words) -> bool:
    """Return whether a column holds flags, under a title made of these words."""
    named = of.make_up(TITLES["flag"].removed_from(sample.titles[c]))
    return named and all(parse_flag(value) is not None for value in set(sample.values[c]))
