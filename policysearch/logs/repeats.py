"""Rows that are one landing again: copied, polled again, a code share, or tracked twice.

Only a key, a flight or a registration can show that. Two A320s in one minute are two.
"""

import re
from collections.abc import Iterator, Sequence
from functools import reduce
from typing import NamedTuple

import numpy as np

from policysearch.files.text import is_missing
from policysearch.logs.cleaning import FlightStatus
from policysearch.logs.markers import Markers, are_carrier_codes, is_flight_id
from policysearch.logs.moments import parse_moment
from policysearch.logs.table import Column, LogTable
from policysearch.logs.vocabulary import CELLS, parse_flag
from policysearch.runtime.lazy import lazy_module

csgraph = lazy_module("scipy.sparse.csgraph")
sparse = lazy_module("scipy.sparse")

_FLIGHT_S = 1800  # no airline's flight lands twice within this, as its next leg would take longer
_NOT_BLANK = re.compile("[1-9]")  # a key, as opposed to "unknown" or 0
_PUNCTUATION, _DIGIT = re.compile(r"\.0$|[\W_]"), re.compile(r"\d")
_AIRLINE_FLIGHT = re.compile(r"\b(?!N\d)([A-Z]{2,3}|[A-Z]\d|\d[A-Z])[ -]?0*(\d{1,4}[A-Z]{0,2})\b")


class _RowNames(NamedTuple):
    """Pairs of a row and a name's code. A row may have several names, or none."""

    rows: np.ndarray
    names: np.ndarray


def leave_out_repeats(
    table: LogTable,
    markers: Markers,
    times: np.ndarray,
    dates: Sequence[Column],
    aircraft: Sequence[Column],
    status: np.ndarray,
    departing: np.ndarray,
) -> None:
    """Keep one row of each landing: that with a final status, a time, a type, or else the last."""
    types = name_codes(aircraft, len(times))
    linker = _Linker(table, markers, times, departing)
    first, second = np.hstack(list(linker.links(dates, types, status)))
    if not len(first):
        return
    graph = sparse.coo_array((np.ones(len(first), bool), (first, second)), shape=(len(times),) * 2)
    landing = csgraph.connected_components(graph, directed=False)[1]
    rank = np.where(status == FlightStatus.LANDED, 2, status > FlightStatus.LANDED)
    order = np.lexsort((types > 0, ~np.isnan(times), rank, landing))  # stable, so the last is last
    repeats = np.zeros(len(times), bool)
    repeats[order[:-1]] = np.diff(landing[order]) == 0
    if table.leave_out(repeats, "repeat"):
        titles = table.quoted_titles(dict.fromkeys(linker.ids + markers.identifiers))
        table.assumed.append(f"Rows are one landing by their times and by: {titles}.")


class _Linker:
    """Finds pairs of rows that are the same landing."""

    def __init__(
        self, table: LogTable, markers: Markers, times: np.ndarray, departing: np.ndarray
    ) -> None:
        self._table, self._markers, self._times, self._departing = table, markers, times, departing
        self._time_ranks = np.argsort(np.argsort(times, kind="stable"))
        self.ids: list[int] = []  # the columns that prove to hold the flights' keys

    def links(
        self, dates: Sequence[Column], types: np.ndarray, status: np.ndarray
    ) -> Iterator[np.ndarray]:
        """Yield arrays [2, pair] of rows that are the same landing."""
        circuit_s = 180  # no aircraft lands twice within this, though a trainer does soon after
        schedule_s = 12 * 3600  # the same flight at the same clock time is then another day's
        markers, size = self._markers, len(self._times)
        origins, destinations, tails = (
            name_codes(self._table.select(columns), size)
            for columns in (markers.origins, markers.destinations, markers.registrations)
        )
        route, (flights, others) = [origins, destinations], self._flight_names()
        yield self._pairs(flights, circuit_s, unless=route)
        yield self._pairs(flights, _FLIGHT_S, unless=[*route, tails, types])
        yield self._pairs(others, circuit_s, unless=[*route, tails])
        for schedule in self._table.select(markers.schedules):
            slots = schedule.map(lambda text: 0 if is_missing(text) else hash(text), int)
            moments = map(parse_moment, schedule.texts[:9])
            dated = bool(dates) or any(moment.date for moment in moments if moment)
            for rows, names in (flights, others):
                planned = _RowNames(rows[slots[rows] != 0], names[slots[rows] != 0])
                alike = [slots, *(date.codes for date in dates)]
                yield self._pairs(planned, np.inf if dated else schedule_s, route, alike)
        # A cancelled flight's aircraft may have flown another.
        flown = status <= FlightStatus.LANDED
        for column in self._table.select(markers.registrations):
            own = name_codes([column], size)
            rows = np.flatnonzero(flown & (own > 0))
            yield self._pairs(_RowNames(rows, own[rows]), circuit_s, unless=[destinations])
        for column in self._table.select(markers.code_shares):
            yield self._flagged_shares(column, origins)
        for c in markers.ids:
            own_flights = self._table.select(each for each in markers.flights if each != c)
            names = name_codes(own_flights, size)
            witness = next((each for each in (names, tails, origins) if each.any()), types)
            yield self._pairs(self._keyed_rows(c, witness, witness is names), np.inf, unless=route)

    def _keyed_rows(self, c: int, witness: np.ndarray, by_flight: bool) -> _RowNames:
        """Return the rows that share a value in a column, if its values prove to be flights' keys.

        They do if most keep to one day and to one `witness`, such as the flight's number. That
        sets them apart from an aircraft's or an airline's key. It stays a guess unless the witness
        is the flight, and the title or the cells say that they are keys.
        """
        column, longest_s = self._table.columns[c], 20 * 3600
        rows = np.flatnonzero(self._table.kept)
        keys = column.map(hash, int)[rows] + self._departing[rows]
        _, first, ids, counts = np.unique(
            keys, return_index=True, return_inverse=True, return_counts=True
        )
        is_shared = counts > 1
        examples = [column.texts[code] for code in column.codes[rows[first[is_shared]]]]
        is_shared[is_shared] = [_NOT_BLANK.search(text) is not None for text in examples]
        rows, ids = rows[is_shared[ids]], ids[is_shared[ids]]
        span = _spread(self._times[rows], ids)
        names = np.where(witness[rows] > 0, witness[rows], np.nan)
        is_long, is_mixed = span > longest_s, (span > 0) & (_spread(names, ids) > 0)
        if not len(rows) or np.mean(is_long | is_mixed) > 0.5:
            return _RowNames(rows[:0], ids[:0])
        self.ids.append(c)
        if by_flight and is_flight_id(column.title, max(examples, key=len)):
            return _RowNames(rows[~is_long], ids[~is_long])
        is_one = ~(is_long | is_mixed)
        if (span[is_one] > (_FLIGHT_S if by_flight else 0)).any():
            self._table.warnings.append(
                f"{column.title!r} is taken for each flight's own key, so rows that share it are "
                "one flight that was retimed. If they are several, name a --flight-column."
            )
        return _RowNames(rows[is_one], ids[is_one])

    def _flight_columns(self) -> Iterator[tuple[Column, bool]]:
        """Yield each column of flights, and whether a name in it counts without a carrier.

        Bare numbers are joined to their carrier. A code share's is among the code-share columns.
        """
        own = self._table.select(self._markers.flights)
        shares = self._table.select(self._markers.code_shares)
        carriers = self._table.select(self._markers.carriers)
        partners = [each for each in shares if are_carrier_codes(each.counts(self._table.kept))]
        for columns, airlines in ((own, carriers), (shares, partners)):
            for column in columns:
                first = [t for t in column.texts[:9] if columns is own or parse_flag(t) is None]
                joined = airlines if any(_plain_name(text).isdecimal() for text in first) else []
                yield from ((column.joined(airline), columns is own) for airline in joined)
                if not (joined and carriers):  # then bare numbers are all that rows can share
                    yield column, columns is own or bool(joined)

    def _flight_names(self) -> tuple[_RowNames, _RowNames]:
        """Return airlines' flights, and other names: bare numbers, or registrations."""
        known: dict[str, int] = {}
        found: dict[bool, list[np.ndarray]] = {True: [], False: []}
        for column, bare_counts in self._flight_columns():
            parsed = [_names_in(text, bare_counts) for text in column.texts]
            of_airline = np.array([airline for airline, _ in parsed])[column.codes]
            for n in range(max(len(names) for _, names in parsed)):
                nth = [
                    known.setdefault(own[n], len(known)) if n < len(own) else -1
                    for _, own in parsed
                ]
                names = np.array(nth)[column.codes]
                for airline, pairs in found.items():
                    rows = np.flatnonzero((names >= 0) & (of_airline == airline))
                    pairs.append(np.array([rows, names[rows]]))
        flights, others = (
            _RowNames(*np.hstack([np.empty((2, 0), int), *each])) for each in found.values()
        )
        return flights, others

    def _pairs(
        self,
        named: _RowNames,
        within: float,
        unless: Sequence[np.ndarray] = (),
        alike: Sequence[np.ndarray] = (),
    ) -> np.ndarray:
        """Return the pairs of successive rows that share a name and lie `within` so many seconds.

        They must be equal in each of `alike`, and not known to differ in any of `unless`.
        """
        rows, names = (each[self._table.kept[named.rows]] for each in named)
        keys = np.array([names, *(each[rows] for each in (self._departing, *alike))])
        # Sort by one number, which is far quicker than by several: a hash of the keys in its high
        # bits, and the row's rank in time in its low bits.
        multiplier, ranks = 6364136223846793005, 2**23  # an odd one, and more than a log's rows
        hashes = reduce(lambda a, b: a * multiplier + b, keys) * multiplier
        high_bits = hashes - hashes % ranks
        order = np.argsort(high_bits + self._time_ranks[rows])
        pairs = np.array([rows[order[:-1]], rows[order[1:]]])
        same = ~np.diff(keys[:, order]).any(axis=0)
        if within < np.inf:
            same &= np.diff(self._times[rows[order]]) <= within
        for codes in unless:
            same &= (codes[pairs[0]] == codes[pairs[1]]) | (codes[pairs] == 0).any(axis=0)
        return pairs[:, same]

    def _flagged_shares(self, column: Column, origins: np.ndarray) -> np.ndarray:
        """Pair each row flagged as a code share with an unflagged one of its time and origin."""
        flagged = column.map(lambda text: parse_flag(text) or CELLS["code_share"].make_up(text))
        rows = np.flatnonzero(self._table.kept & ~np.isnan(self._times))
        slots = as_pairs(self._times[rows], 2 * origins[rows] + self._departing[rows])
        slot = np.unique(slots, return_inverse=True)[1]
        operating = np.full(len(rows), -1)
        operating[slot[~flagged[rows]]] = rows[~flagged[rows]]
        return np.array([rows, operating[slot]])[:, flagged[rows] & (operating[slot] >= 0)]


def as_pairs(first: np.ndarray, second: np.ndarray) -> np.ndarray:
    """Return the pairs as complex numbers, which NumPy sorts far faster than rows."""
    return first + 1j * second


def _spread(values: np.ndarray, groups: np.ndarray) -> np.ndarray:
    """Return for each value the range of those in its group, without any that are NaN."""
    high, low = np.full((2, groups.max(initial=0) + 1), np.nan)
    np.fmax.at(high, groups, values)
    np.fmin.at(low, groups, values)
    return (high - low)[groups]


def _names_in(text: str, bare_counts: bool) -> tuple[bool, list[str]]:
    """Return whether a cell names airlines' flights, and its names. A carrier may follow a |."""
    number, _, carrier = text.upper().partition("|")
    name = _plain_name(number)
    if carrier and name.isdecimal() and _plain_name(carrier):
        return True, [(_plain_name(carrier) + name.lstrip("0")).upper()]
    flights = [airline + digits for airline, digits in _AIRLINE_FLIGHT.findall(text.upper())]
    if flights and not _DIGIT.search(_AIRLINE_FLIGHT.sub("", text.upper())):  # not FL-2024-001
        return True, flights
    is_name = bool(_DIGIT.search(name)) or len(name) in (5, 6)  # a registration, and not a firm
    return False, [name] if bare_counts and is_name else []


def _plain_name(text: str) -> str:
    """Return a name in lower case without punctuation, or "" for one such as "unknown"."""
    name = _PUNCTUATION.sub("", text).lower()
    return "" if is_missing(text) or name in CELLS["nobody"] else name


def name_codes(columns: Sequence[Column], size: int) -> np.ndarray:
    """Return a code for each row's name in the first of the columns, with 0 for no name."""
    return columns[0].keys(_plain_name).codes if columns else np.zeros(size, int)
