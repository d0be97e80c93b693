"""Warnings about a result that is possible but unlikely in the world.

Each names the column in question, and the option that overrules the reading.
"""

import time
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from policysearch.files.text import is_missing
from policysearch.logs.aircraft.class_names import DEPARTURE
from policysearch.logs.aircraft.classifier import GROUND, is_super
from policysearch.logs.cleaning import NO_DIRECTION, airport_name
from policysearch.logs.clock_changes import clock_change
from policysearch.logs.columns import NO_COLUMN
from policysearch.logs.gaps import find_pauses
from policysearch.logs.header import LogSample
from policysearch.logs.layout import Layout
from policysearch.logs.repeats import as_pairs, name_codes
from policysearch.logs.runway_use import busiest_hour
from policysearch.logs.table import LogTable, listed
from policysearch.logs.time_titles import stage_of
from policysearch.logs.times import Times
from policysearch.logs.vocabulary import titled
from policysearch.units import DAY, HOUR

_FEW_ROWS = 5  # a majority among fewer may be chance
_LARGE_SHARE = 0.1  # of the rows


@dataclass(frozen=True)
class Reading:
    """What was made of a log, or of one of its two parts. Every array has an entry for each row."""

    sample: LogSample
    table: LogTable
    layout: Layout
    times: Times
    transits: np.ndarray  # seconds from entry to landing, or NaN
    departing: np.ndarray
    status: np.ndarray
    unknown_types: Counter[str]
    guessed_types: dict[str, str]
    with_departures: bool  # whether the scenario has any
    kind: str | None  # of all the rows, if their sheet or their column of times settles it
    most_per_hour: float  # that its runways could conceivably take

    @property
    def time_title(self) -> str:
        return self.sample.titles[self.layout.time]

    @property
    def time_option(self) -> str:
        return "--departure-time-column" if self.layout.kind == DEPARTURE else "--time-column"

    @property
    def has_actual_times(self) -> bool:
        if self.kind == DEPARTURE:
            return stage_of(self.time_title) == "actual"
        is_plan = titled(self.time_title, "scheduled", "estimated")
        return titled(self.time_title, "landing", "actual") and not is_plan


def doubts(reading: Reading) -> list[str]:
    """Return a warning for each unlikely thing in the rows."""
    checks = _several_airports, _rows_left_out, _repeats_kept, _unlikely_types, _unlikely_times
    return [warning for check in checks for warning in check(reading)]


def traffic_doubts(reading: Reading, clock: np.ndarray) -> list[str]:
    """Return a warning for each unlikely thing in `clock`: all the runways' movements, in order."""
    return [*_too_many_an_hour(reading, clock), *_weekly_pauses(reading, clock)]


def _airports(reading: Reading) -> tuple[str, Counter[str]]:
    """Return the column of destinations that names fewest airports, and its arrivals' counts."""
    rows = reading.table.kept & ~reading.departing
    columns = reading.table.select(reading.layout.markers.destinations)
    found = {each.title: each.keys(airport_name).counts(rows) for each in columns}
    for counts in found.values():
        del counts[""]
    return min(found.items(), key=lambda item: len(item[1]), default=("", Counter()))


def only_airport(reading: Reading) -> str | None:
    """Return the airport at which all the arrivals land, if a column says so."""
    _, counts = _airports(reading)
    return next(iter(counts)) if len(counts) == 1 else None


def _several_airports(reading: Reading) -> Iterator[str]:
    """Warn of several airports. It is no error, as the column may name a flight's other end."""
    if reading.layout.conditions.keys() & reading.layout.markers.destinations:
        return
    title, counts = _airports(reading)
    if len(counts) > 1:
        yield (
            f"{title!r} names {len(counts):,} airports, such as {listed(counts)}, and all count "
            f"as one. To keep one, give --where '{title}={counts.most_common(1)[0][0]}'. If the "
            "flights do not land there, name another --airport-column, or none. If they all start "
            "at your airport, the log is one of departures."
        )


def _rows_left_out(reading: Reading) -> Iterator[str]:
    """Warn of a step that leaves out most of its rows, or any repeat that a guess shows."""
    layout, markers, settings = reading.layout, reading.layout.markers, reading.layout.settings
    guesses: dict[str, tuple[Sequence[int | None], str]] = {
        "no time": ([layout.time], reading.time_option),
        GROUND: ([layout.aircraft, *markers.statuses], "--type-column or --status-column"),
    }
    if not settings.direction_column:
        shown_by = markers.directions or markers.origins + markers.destinations + markers.statuses
        guesses[DEPARTURE] = guesses[NO_DIRECTION] = shown_by, "--direction-column"
    if not settings.status_column:
        guesses["cancelled"] = guesses["diverted"] = markers.statuses, "--status-column"
    other_titles = set(reading.sample.titles) - {reading.time_title}
    is_polled = any(titled(title, "record") for title in other_titles)
    explained = reading.times.calendar and (is_polled or markers.code_shares)
    if not (settings.flight_column or explained):
        options = "--date-column, --flight-column or --code-share-column"
        guesses["repeat"] = markers.identifiers or markers.ids, options
    rows = reading.table.row_count
    for reason, count in reading.table.left_out.items():  # in the order of the steps
        usual = 0.75 if reason == DEPARTURE else 0.5  # half of all movements are departures
        numbers, options = guesses.get(reason, ([], ""))
        is_most = count >= max(_FEW_ROWS, usual * rows)
        if numbers and (is_most or (reason == "repeat" and set(numbers) & set(markers.guessed))):
            yield (
                f"{count:,} of {rows:,} rows are left out ({reason}), going by "
                f"{reading.table.quoted_titles(numbers)}. If that is wrong, give {options}."
            )
        rows -= count


def _repeats_kept(reading: Reading) -> Iterator[str]:
    """Warn of many rows that look like repeats, though no flight or registration shows it."""
    settings, rows = reading.layout.settings, reading.table.kept.sum()
    if not rows or NO_COLUMN in (settings.flight_column, settings.code_share_column):
        return
    if (count := _retimed(reading)) > _LARGE_SHARE / 5 * rows:
        yield (
            f"{count:,} of the rows repeat a flight within four hours, going by "
            f"{reading.table.quoted_titles(reading.layout.markers.flights)}. They may be one "
            "flight that was retimed, and all count. Keep only each flight's last row, or if they "
            "are several, confirm the --flight-column."
        )
    for count, how in _lookalikes(reading):
        if count > max(_LARGE_SHARE * rows, 1):
            yield (
                f"{count:,} rows {how}, so they may be repeats or code shares, and all count. "
                "Name the columns that show it with --flight-column or --code-share-column, or "
                "give none."
            )
            return


def _retimed(reading: Reading) -> int:
    """Return how many planned times come within hours of another for the same flight."""
    table, markers, kept = reading.table, reading.layout.markers, reading.table.kept
    if reading.has_actual_times or reading.layout.settings.flight_column or not markers.flights:
        return 0
    flights, carriers, origins = (
        name_codes(table.select(columns), len(kept))
        for columns in (markers.flights, markers.carriers, markers.origins)
    )
    keys = (flights * (carriers.max() + 1) + carriers) * (origins.max() + 1) + origins
    rows = kept & (flights > 0) & ~reading.departing
    steps = np.diff(np.sort(as_pairs(keys[rows], reading.times.seconds[rows])))
    return int(((steps.real == 0) & (steps.imag < 4 * HOUR)).sum())


def _lookalikes(reading: Reading) -> Iterator[tuple[int, str]]:
    """Yield the count of rows that are like an earlier one, for each way of being so."""
    table, markers, kept = reading.table, reading.layout.markers, reading.table.kept
    yield _duplicates(table.row_hashes[kept]), "equal another in every cell"
    times, title = reading.times.seconds[kept], reading.time_title
    if _duplicates(times) <= _LARGE_SHARE * len(times):
        return
    origins, destinations, types = (
        name_codes(table.select(columns), len(kept))[kept]
        for columns in (markers.origins, markers.destinations, [reading.layout.aircraft])
    )
    routes = origins + (origins.max() + 1) * destinations
    marks, name = (routes, "origin") if origins.any() else (types, "type")
    # Flights meet by chance too: as often as when they are shuffled within a part of the day.
    part = times % DAY // (3 * HOUR)
    order = np.lexsort((marks, times, part))
    shuffled = order[np.lexsort((np.random.default_rng(0).random(len(part)), part[order]))]
    alike, by_chance = (_duplicates(as_pairs(times[order], marks[o])) for o in (order, shuffled))
    if alike - by_chance > max(_LARGE_SHARE / 2 * len(times), 2 * by_chance**0.5):
        yield alike, f"share time and {name}, going by {title!r}"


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
                f"{column.title!r} makes most aircraft supers: {listed(supers)}. If it holds "
                "something else, such as a service type, name another --type-column, or none."
            )
        is_unconfirmed = reading.layout.type_is_guess and not titled(column.title, "type", "wake")
        if is_unconfirmed and counts and all(len(text.strip()) == 1 for text in counts):
            yield (
                f"{column.title!r} is taken for wake categories, as it has {listed(counts)}. If "
                "it holds something else, such as terminals, name another --type-column, or none."
            )
        unknown = reading.unknown_types
        if unknown.total() > max(_LARGE_SHARE * counts.total(), 1):
            yield (
                f"{column.title!r} has an unknown type in {unknown.total():,} of "
                f"{counts.total():,} rows, such as {listed(unknown)}, so the mix may be wrong. "
                "Add them with --types, or name another --type-column."
            )
        guessed = Counter({f"{c} as {t}": counts[c] for c, t in reading.guessed_types.items()})
        if guessed:
            yield (
                f"{column.title!r} has codes that may be an airline's own. They are read by their "
                f"family or their seats, such as {listed(guessed)}. Overrule that with --types."
            )


def _unlikely_times(reading: Reading) -> Iterator[str]:
    times, kept, title = reading.times, reading.table.kept, reading.time_title
    if kept.sum() >= 2 * _FEW_ROWS and not (times.written[kept] % HOUR).any():
        yield (
            f"The times in {title!r} are whole hours, too coarse for a queue. If the log has "
            f"finer ones, give {reading.time_option}."
        )
    may_be_local = times.has_dates and not times.has_zones and not titled(title, "utc")
    if may_be_local and (hour := clock_change(times.written[kept], reading.transits[kept])):
        yield (
            f"The times in {title!r} name no zone, and the clocks seem to change at "
            f"{hour:%H:%M on %Y-%m-%d}. That day's waits and delays are then wrong. Write the "
            "times in UTC or with their offsets, or leave the day out with --from or --to."
        )


def _too_many_an_hour(reading: Reading, clock: np.ndarray) -> Iterator[str]:
    if (count := busiest_hour(clock)) > reading.most_per_hour:
        yield (
            f"The busiest hour of {reading.time_title!r} has {count:,} aircraft, far more than the "
            "scenario's runways can take. Days may be folded into one, the times misread, or the "
            "rows be repeats or of several airports. Check --time-column, --date-column, --where "
            "and the number of runways."
        )


def _weekly_pauses(reading: Reading, clock: np.ndarray) -> Iterator[str]:
    """Warn of hours that are empty every week: the airport may be closed, or the log not kept."""
    if reading.layout.settings.gaps is not None or not reading.times.calendar:
        return
    gaps, weekly = find_pauses(clock, None)
    if len(weekly):
        longest = weekly[np.diff(clock)[weekly].argmax()]
        start, end = clock[longest : longest + 2]
        when = f"for {(end - start) / HOUR:.0f} hours"
        if reading.times.has_dates:  # without a year the weekdays are not known
            when = f"from {_weekday_and_time(start)} to {_weekday_and_time(end)}"
        taken = (
            "The log is taken to be missing then. If there was no traffic, give --no-gaps."
            if longest in gaps
            else "Those hours count as quiet. If the log is missing then, give --gaps."
        )
        yield f"{reading.time_title!r} pauses at the same hours every week, such as {when}. {taken}"


def _weekday_and_time(seconds: float) -> str:
    return time.strftime("%A %H:%M", time.gmtime(seconds))
