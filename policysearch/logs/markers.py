"""The columns that say what a row is: its direction, its status, its flight and its airports.

A column is taken for its cells under any title that does not name something else, and for its
title where cells cannot tell.
"""

import re
from collections import Counter
from collections.abc import Callable
from dataclasses import astuple, dataclass, replace
from functools import partial

from policysearch.files.text import is_missing, match_key
from policysearch.files.words import Words
from policysearch.logs.aircraft.class_names import ARRIVAL
from policysearch.logs.aircraft.designators import is_ground_transport
from policysearch.logs.contents import Content
from policysearch.logs.header import LogSample
from policysearch.logs.moments import PLAIN_NUMBER
from policysearch.logs.routes import find_route, has_legs
from policysearch.logs.time_titles import OTHER_KIND, is_of_kind, stage_of
from policysearch.logs.vocabulary import (
    CELLS,
    DIRECTION_PAIRS,
    DIRECTIONS,
    NOT_LANDED,
    STATUSES,
    TITLES,
    about_other,
    is_about_departure,
    only_titled,
    parse_flag,
    shows_landing,
    titled,
)

_SEVERAL = 4  # columns of a kind at most, as each costs memory for every row


@dataclass(frozen=True)
class Markers:
    """The numbers of the columns of each kind. Where one is enough, the first is taken."""

    directions: list[int]  # of words, pairs of letters, or flags under a title like is_arrival
    unclear_directions: list[int]  # two values that may be directions
    statuses: list[int]  # of words, or flags under a title like cancelled
    possible_statuses: list[int]  # others, in which only a word such as "Cancelled" counts
    flights: list[int]
    ids: list[int]  # that may give each flight a key of its own
    code_shares: list[int]  # other flights' numbers and carriers, or flags
    carriers: list[int]
    registrations: list[int]
    schedules: list[int]
    departure_times: list[int]
    durations: list[int]  # actual ones, such as delays
    origins: list[int]
    destinations: list[int]
    seats: list[int]
    guessed: list[int]  # those that leave rows out, though neither title nor cells are sure

    @property
    def identifiers(self) -> list[int]:
        """The columns that can show two rows to be the same flight."""
        return self.flights + self.code_shares + self.registrations

    def columns(self) -> set[int]:
        return {c for columns in astuple(self) for c in columns}


def find_markers(sample: LogSample, time: int, taken: set[int | None]) -> Markers:
    """Guess the markers among the columns other than that of the times and those `taken`."""
    titles, contents = sample.titles, sample.contents
    free = [c for c in sample.columns if c != time and c not in taken]

    def where(fits: Callable[[int], object], most: int = 1) -> list[int]:
        return list(filter(fits, free))[:most]

    def named(words: str, extras: str) -> list[int]:
        """Return the columns so titled that tell some row from another."""
        found = where(lambda c: only_titled(titles[c], words, extras), len(free))
        return [c for c in found if len(sample.counts[c]) != 1 and not sample.kinds[c]][:_SEVERAL]

    def holding(content: Content, own: str) -> list[int]:
        return where(lambda c: contents[c] == content and _may_identify(sample, c, own), 2)

    def is_schedule(c: int) -> bool:
        # On an arrivals board, "Time" is the schedule, and the status has the actual time.
        on_a_board = contents[time] == Content.STATUSES and only_titled(titles[c], "time")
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

    directions = where(partial(_is_direction, sample, time))
    statuses = where(partial(_is_status, sample), 2 * _SEVERAL)
    route = find_route(sample, [c for c in free if c not in statuses], bool(directions))
    ends = route.origins + route.destinations
    guessed = [c for c in directions if direction_pair(sample.counts[c])]
    guessed = [c for c in guessed if not titled(titles[c], "direction", "landing", "departure")]
    guessed += ends if route.by_order else []
    # An actual landing calls any status in doubt. So does a bus, which may only meet the flight.
    doubtful = [c for c in statuses if shows_landing(titles[time]) or _has_buses(sample, c)]
    guessed += [c for c in doubtful if not _is_own_status(sample, c)]
    flights = named("flight flight_number", "number")
    registrations = named("registration", "number type flight")
    if not (flights or registrations):
        flights = holding(Content.FLIGHTS, "flight")
        registrations = holding(Content.REGISTRATIONS, "registration type")
        guessed += flights + registrations
    # A lone column of codes may hold statuses just as well as airports.
    airports = ends if len(ends) > 1 else []
    others = [c for c in free if c not in directions + statuses + airports]
    unclear = where(lambda c: _may_be_direction(sample, c) or (not ends and has_legs(sample, c)))
    return Markers(
        directions=directions,
        unclear_directions=[] if directions else unclear,
        statuses=statuses + ([time] if any(map(STATUSES.occur_in, sample.counts[time])) else []),
        possible_statuses=_possible_statuses(sample, others),
        flights=flights,
        ids=_ids(sample, others, flights),
        code_shares=where(is_code_share, 2 * _SEVERAL),
        carriers=where(lambda c: only_titled(titles[c], "carrier", "number")),
        registrations=registrations,
        schedules=where(is_schedule),
        departure_times=where(lambda c: is_about_departure(titles[c]) and sample.holds_times(c)),
        durations=where(is_duration, _SEVERAL),
        origins=route.origins,
        destinations=route.destinations,
        seats=where(lambda c: titled(titles[c], "seats")),
        guessed=guessed,
    )


def markers_of_kind(markers: Markers, sample: LogSample, time: int, kind: str) -> Markers:
    """Return the markers of one kind of movement, where each kind has columns of its own."""
    titles = sample.titles
    own = [c for c in sample.columns if c != time and is_of_kind(titles[c], kind)]
    others = [c for c in sample.columns if is_of_kind(titles[c], OTHER_KIND[kind])]
    own_flights = [
        c for c in own if titled(titles[c], "flight", "flight_number") and not sample.kinds[c]
    ]
    own_flights = [c for c in own_flights if not about_other(titles[c], "flight departure")]
    if own_flights:
        flights = own_flights + [c for c in markers.flights if c not in own + others]
        ids = [c for c in markers.ids if c not in others]
        markers = replace(markers, flights=flights[:_SEVERAL], ids=ids)
    if set(own) & set(markers.statuses):
        statuses = [c for c in markers.statuses if c not in others]
        guessed = [c for c in markers.guessed if c not in set(own) & set(statuses)]
        markers = replace(markers, statuses=statuses, guessed=guessed)
    if kind == ARRIVAL:
        return markers
    schedules = [c for c in own if stage_of(titles[c]) == "scheduled" and sample.holds_times(c)]
    schedules += [c for c in markers.schedules if c not in others]
    return replace(markers, schedules=schedules[:1], departure_times=[])


def _may_identify(sample: LogSample, c: int, own: str) -> bool:
    """Return whether a column varies as flights do, under a title that names nothing else."""
    varies = len(sample.counts[c]) > max(min(30, len(sample.values[c]) / 5), 1)
    return varies and not about_other(sample.titles[c], own)


def is_flight_id(title: str, example: str) -> bool:
    """Return whether the title or a cell says that a column holds keys, such as UUIDs."""
    is_uuid = re.search(r"(?=\d*[a-f])[\da-f]{16}", example.lower().replace("-", "")) is not None
    return is_uuid or only_titled(title, "id", "flight scheduled")


def _ids(sample: LogSample, columns: list[int], flights: list[int]) -> list[int]:
    """Return the columns of keys, and then those whose every value belongs to one flight."""
    sure, possible = [], []
    for c in columns:
        content = sample.contents[c]
        is_coded = content in (Content.FLIGHTS, Content.KEYS, Content.VALUES)
        is_flight = content == Content.FLIGHTS and c in flights
        if is_flight or not (is_coded and _may_identify(sample, c, "flight not_type direction")):
            continue
        if is_flight_id(sample.titles[c], sample.values[c][0]):
            sure.append(c)
        elif flights and c not in flights and content != Content.VALUES:
            pairs = set(zip(sample.cells[c], sample.cells[flights[0]], strict=True))
            if len(pairs) <= 1.05 * len(set(sample.cells[c])):
                possible.append(c)
    return (sure + possible)[:2]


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


def _is_direction(sample: LogSample, time: int, c: int) -> bool:
    """Return whether a column gives directions. Letters other than A and D need a title."""
    title, counts = sample.titles[c], sample.counts[c]
    if sample.mostly(c, DIRECTIONS.make_up) or (counts and _is_flag(sample, c, DIRECTIONS)):
        return True
    pair = direction_pair(counts)
    if pair is None or only_titled(title, "direction", "kind flag code"):
        return pair is not None
    all_landed = shows_landing(sample.titles[time]) and sample.values[time] == sample.cells[time]
    is_words = len(pair[1]) > 1 and not all_landed
    is_plain = (pair == ["a", "d"] or is_words) and not titled(title, "not_type", "wake")
    has_both = set(pair) <= set(map(match_key, counts))
    return has_both and (is_plain or only_titled(title, "kind", "flag code"))


def _may_be_direction(sample: LogSample, c: int) -> bool:
    """Return whether a column has two values that could be directions, or nothing but D."""
    title, counts = sample.titles[c], sample.counts[c]
    is_free = not about_other(title, "")
    if len(counts) != 2:
        return is_free and set(map(match_key, counts)) == {"d"}
    by_cells = any(map(DIRECTIONS.make_up, counts)) or (is_free and direction_pair(counts))
    return bool(by_cells) or only_titled(title, "direction", "code")


def _is_status(sample: LogSample, c: int) -> bool:
    if titled(sample.titles[c], "status", "remark", "note") or _is_flag(sample, c, NOT_LANDED):
        return True
    is_place = titled(sample.titles[c], "origin", "destination", "airport")
    is_code = sample.mostly(c, lambda text: len(text.strip()) == 3)  # CNX is an airport's too
    return sample.contents[c] == Content.STATUSES and not (is_place and is_code)


def _has_buses(sample: LogSample, c: int) -> bool:
    return not titled(sample.titles[c], "note") and any(map(is_ground_transport, sample.counts[c]))


def _is_own_status(sample: LogSample, c: int) -> bool:
    """Return whether a column is surely the arrival's status, and not its slot's or next leg's."""
    title, counts = sample.titles[c], sample.counts[c]
    has_both = all(any(map(each.occur_in, counts)) for each in (CELLS["landed"], NOT_LANDED))
    is_remark = titled(title, "remark", "note") and sample.contents[c] == Content.STATUSES
    is_sure = has_both or is_remark or titled(title, "status") or NOT_LANDED.occur_in(title)
    return is_sure and not is_about_departure(title)


def _possible_statuses(sample: LogSample, columns: list[int]) -> list[int]:
    """Return the columns that say "Cancelled" or the like, and then those that may further down.

    A code such as CNX counts only in a column of few values, as it is an airport's too.
    """
    saying, few = [], []
    for c in columns:
        title, counts = sample.titles[c], sample.counts[c]
        is_words = sample.contents[c] in (Content.AIRPORTS, Content.TEXT)
        is_other = titled(title, "first_end", "origin", "destination", "airport", "carrier")
        is_sparse = 2 * len(sample.values[c]) < len(sample.cells[c])  # such as "diverted to"
        if NOT_LANDED.occur_in(title) and (is_sparse or sample.mostly(c, _is_flag_cell)):
            saying.append(c)
        elif is_words and not is_other:
            if any(NOT_LANDED.occur_in(t) for t in counts if len(t) > 4 or len(counts) <= 8):
                saying.append(c)
            elif 0 < len(counts) <= 8 and not about_other(title, "flight"):
                few.append(c)
    return (saying + few)[:_SEVERAL]


def _is_flag_cell(text: str) -> bool:
    return parse_flag(text) is not None


def _is_flag(sample: LogSample, c: int, of: Words) -> bool:
    """Return whether a column holds flags, under a title made of these words."""
    named = of.make_up(TITLES["flag"].removed_from(sample.titles[c]))
    return named and all(map(_is_flag_cell, sample.counts[c]))
