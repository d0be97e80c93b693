"""Warnings about a reading that is possible but unlikely.

Each names the column in question, and the option that overrules the guess.
"""

import re
import time
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from policysearch.files.text import is_missing, tidy
from policysearch.logs.aircraft.classifier import DEPARTURE, GROUND, is_super
from policysearch.logs.cleaning import NO_DIRECTION, FlightStatus, airport_name, status_of
from policysearch.logs.columns import NO_COLUMN
from policysearch.logs.gaps import find_pauses
from policysearch.logs.layout import Layout
from policysearch.logs.repeats import name_codes
from policysearch.logs.table import LogTable
from policysearch.logs.times import Times
from policysearch.logs.vocabulary import CELLS, STATUSES, only_titled, parse_flag, titled
from policysearch.units import DAY, HOUR

_FEW_ROWS = 5  # a majority among fewer may be chance
_LARGE_SHARE = 0.1  # of the rows


@dataclass(frozen=True)
class Reading:
    """What was made of a log. Every array but `clock` has an entry for each row."""

    table: LogTable
    layout: Layout
    times: Times
    departing: np.ndarray
    clock: np.ndarray  # of the movements that need a runway, in order
    unknown_types: Counter[str]
    guessed_types: dict[str, str]

    @property
    def time_title(self) -> str:
        return self.table.columns[self.layout.time].title


def doubts(reading: Reading) -> list[str]:
    """Return a warning for each thing about the reading that is unlikely."""
    checks = (
        *(_unknown_directions, _unknown_statuses, _several_airports, _most_rows_left_out),
        *(_repeats_kept, _unlikely_types, _whole_hours, _weekly_pauses, _unused_entries),
    )
    return [warning for check in checks for warning in check(reading)]


def _listed(counts: Counter[str]) -> str:
    return ", ".join(f"{tidy(text)[:40]} ({count:,})" for text, count in counts.most_common(4))


def _unknown_directions(reading: Reading) -> Iterator[str]:
    markers = reading.layout.markers
    for column in reading.table.select([] if markers.directions else markers.unclear_directions):
        if len(values := column.counts(reading.table.kept)) > 1:
            yield (
                f"{column.title!r} has {' and '.join(map(repr, list(values)[:2]))}, and all count "
                "as arrivals. If some are departures, leave them out with --where; if none is, "
                "give --direction-column none."
            )


def _unknown_statuses(reading: Reading) -> Iterator[str]:
    """Warn of a column of statuses in which an unknown word may mean "cancelled"."""
    table, layout = reading.table, reading.layout
    if table.left_out["cancelled"] or layout.conditions.keys() & layout.markers.statuses:
        return
    columns = table.select(c for c in layout.markers.statuses if c != layout.time)
    words = [column.keys(_status_word).counts(table.kept) for column in columns]
    some_known = any(STATUSES.occur_in(word) for counts in words for word in counts)
    title = reading.time_title
    if some_known and titled(title, "landing") and not titled(title, "scheduled", "estimated"):
        return  # a flight with an actual time has landed, whatever else is said of it
    known = STATUSES | CELLS["under_way"]
    for column, counts in zip(columns, words, strict=True):
        unknown = Counter({w: n for w, n in counts.items() if w and not known.occur_in(w)})
        is_meant = layout.settings.status_column or _gives_status(column.title, counts, some_known)
        all_flags = None not in map(parse_flag, unknown)
        is_flag = all_flags and status_of(column.title) > FlightStatus.LANDED
        if is_meant and unknown and len(counts) > 1 and not is_flag:
            yield (
                f"{column.title!r} has statuses that are not known, such as {_listed(unknown)}, "
                "and all count as landings. Leave out cancelled flights with "
                f"--where '{column.title}!=VALUE', or name another --status-column, or none."
            )


def _gives_status(title: str, words: Counter[str], some_known: bool) -> bool:
    """Return whether a column is about the flight's status, unlike "origin state" or a note."""
    if only_titled(title, "remark"):
        return 2 * words[""] < words.total()
    if some_known:
        return only_titled(title, "status", "flight landing code kind status_detail")
    other = titled(title, "origin", "destination", "departure", "code_share", "not_status")
    return titled(title, "status") and not other


def _status_word(text: str) -> str:
    """Return a status without its clock time. A status that is a number stays one."""
    return "" if is_missing(text) else tidy(re.sub(r"\d+([:./-]\d+)+", "", text))


def _several_airports(reading: Reading) -> Iterator[str]:
    """Warn of several airports. It is no error, as the column may name a flight's other end."""
    numbers = reading.layout.markers.destinations or reading.layout.markers.airports
    if not numbers or reading.layout.conditions.keys() & numbers:
        return
    rows = reading.table.kept & ~reading.departing
    columns = reading.table.select(numbers)
    found = {each.title: each.keys(airport_name).counts(rows) for each in columns}
    for counts in found.values():
        del counts[""]
    title, counts = min(found.items(), key=lambda item: len(item[1]))
    if len(counts) > 1:
        yield (
            f"{title!r} names {len(counts):,} airports, such as {_listed(counts)}, and all count "
            f"as one. To keep one, give --where '{title}={counts.most_common(1)[0][0]}'. If the "
            "flights do not land there, name another --airport-column, or none."
        )


def _most_rows_left_out(reading: Reading) -> Iterator[str]:
    """Warn of a guess that leaves out most of the rows that the earlier steps kept."""
    layout, markers, settings = reading.layout, reading.layout.markers, reading.layout.settings
    guesses: dict[str, tuple[Sequence[int | None], str]] = {
        "no time": ([layout.time], "--time-column"),
        GROUND: ([layout.aircraft, *markers.statuses], "--type-column or --status-column"),
    }
    if not settings.direction_column:
        shown_by = markers.directions or markers.origins + markers.destinations + markers.statuses
        guesses[DEPARTURE] = guesses[NO_DIRECTION] = shown_by, "--direction-column"
    if not settings.status_column:
        guesses["cancelled"] = guesses["diverted"] = markers.statuses, "--status-column"
    explained = reading.times.calendar and (layout.is_polled or markers.code_shares)
    if not (settings.flight_column or explained):
        options = "--date-column, --flight-column or --code-share-column"
        guesses["repeat"] = markers.identifiers, options
    rows = len(reading.table.kept)
    for reason, count in reading.table.left_out.items():  # in the order of the steps
        usual = 0.75 if reason == DEPARTURE else 0.5  # half of all movements are departures
        if reason in guesses and count >= _FEW_ROWS and count >= usual * rows:
            numbers, options = guesses[reason]
            yield (
                f"{count:,} of {rows:,} rows are left out ({reason}), going by "
                f"{reading.table.quoted_titles(numbers)}. If that is wrong, give {options}."
            )
        rows -= count


def _repeats_kept(reading: Reading) -> Iterator[str]:
    """Warn of many rows that look like repeats, though no flight or registration shows it."""
    settings, many = reading.layout.settings, max(_LARGE_SHARE * reading.table.kept.sum(), 1)
    if NO_COLUMN in (settings.flight_column, settings.code_share_column):
        return
    for count, how in _lookalikes(reading):
        if count > many:
            yield (
                f"{count:,} rows {how}, so they may be repeats or code shares, and all count. "
                "Name the columns that show it with --flight-column or --code-share-column, or "
                "give none."
            )
            return


def _lookalikes(reading: Reading) -> Iterator[tuple[int, str]]:
    """Yield the count of rows that are like an earlier one, for each way of being so."""
    table, markers, kept = reading.table, reading.layout.markers, reading.table.kept
    yield _duplicates(table.row_hashes[kept]), "equal another in every cell"
    times, title = reading.times.seconds[kept], reading.time_title
    origins, destinations, types = (
        name_codes(table.select(columns), len(kept))[kept]
        for columns in (markers.origins, markers.destinations, [reading.layout.aircraft])
    )
    # A complex number serves as a pair that NumPy can sort.
    routes = times + 1j * (origins + (origins.max() + 1) * destinations)
    yield _duplicates(routes[origins > 0]), f"share time and origin, going by {title!r}"
    if not origins.any():
        # Types meet by chance too: as often as when they are shuffled within a part of the day.
        part = times % DAY // (3 * HOUR)
        order = np.lexsort((types, times, part))
        shuffled = order[np.lexsort((np.random.default_rng(0).random(len(part)), part[order]))]
        alike, by_chance = (_duplicates(times[order] + 1j * types[o]) for o in (order, shuffled))
        no_chance = alike - by_chance > max(_LARGE_SHARE / 2 * len(times), 2 * by_chance**0.5)
        yield alike * no_chance, f"share time and type, going by {title!r}"


def _duplicates(values: np.ndarray) -> int:
    """Return how many values equal an earlier one."""
    ordered = np.sort(values)
    return int((ordered[1:] == ordered[:-1]).sum())


def _unlikely_types(reading: Reading) -> Iterator[str]:
    for column in reading.table.select([reading.layout.aircraft]):
        counts = column.counts(reading.table.kept & ~column.map(is_missing))
        supers = Counter({text: n for text, n in counts.items() if is_super(text)})
        if supers.total() >= _FEW_ROWS and 2 * supers.total() > counts.total():
            yield (
                f"{column.title!r} makes most aircraft supers: {_listed(supers)}. If it holds "
                "something else, such as a service type, name another --type-column, or none."
            )
        unknown = reading.unknown_types
        if unknown.total() > max(_LARGE_SHARE * counts.total(), 1):
            yield (
                f"{column.title!r} has an unknown type in {unknown.total():,} of "
                f"{counts.total():,} rows, such as {_listed(unknown)}, so the mix may be wrong. "
                "Add them with --types, or name another --type-column."
            )
        guessed = Counter({f"{c} as {t}": counts[c] for c, t in reading.guessed_types.items()})
        if guessed:
            yield (
                f"{column.title!r} has codes that may be an airline's own. They are read by their "
                f"family or their seats, such as {_listed(guessed)}. Overrule that with --types."
            )


def _whole_hours(reading: Reading) -> Iterator[str]:
    written = reading.times.written[reading.table.kept]
    if len(written) >= 2 * _FEW_ROWS and not (written % HOUR).any():
        yield (
            f"The times in {reading.time_title!r} are whole hours, too coarse for a queue. If the "
            "log has finer ones, give --time-column."
        )


def _weekly_pauses(reading: Reading) -> Iterator[str]:
    """Warn of hours that are empty every week: the airport may be closed, or the log not kept."""
    if reading.layout.settings.gaps is not None or not reading.times.calendar:
        return
    gaps, weekly = find_pauses(reading.clock, None)
    if len(weekly):
        longest = weekly[np.diff(reading.clock)[weekly].argmax()]
        start, end = reading.clock[longest : longest + 2]
        when = f"for {(end - start) / HOUR:.0f} hours"
        if not reading.times.calendar.period:  # without a year the weekdays are not known
            when = f"from {_weekday_and_time(start)} to {_weekday_and_time(end)}"
        taken = (
            "The log is taken to be missing then. If there was no traffic, give --no-gaps."
            if longest in gaps
            else "Those hours count as quiet. If the log is missing then, give --gaps."
        )
        yield f"{reading.time_title!r} pauses at the same hours every week, such as {when}. {taken}"


def _unused_entries(reading: Reading) -> Iterator[str]:
    for name in reading.layout.unused_entries[:1]:
        landing = " and the landings as --time-column" * (
            name == reading.layout.settings.time_column
        )
        yield (
            f"{name!r} looks like the time at which flights enter the terminal area. To measure "
            f"the log's own delay and separations, give it as --entry-column{landing}."
        )


def _weekday_and_time(seconds: float) -> str:
    return time.strftime("%A %H:%M", time.gmtime(seconds))
