"""An arrival log, read as times and classes. Every row is either used or counted as left out.

The steps: open the file, find its header, choose its columns, parse the times, clean the rows,
measure the delay if there are entry times, and warn of what is unlikely.
"""

import logging
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from itertools import chain, islice
from pathlib import Path

import numpy as np

from policysearch.errors import InputError, error_context
from policysearch.files.cells import NumberedRow
from policysearch.files.rows import SheetChoice, open_table
from policysearch.files.text import tidy
from policysearch.logs import cleaning
from policysearch.logs.aircraft.classifier import ARRIVAL, DEPARTURE, GROUND, Classifier
from policysearch.logs.aircraft.type_table import read_type_table
from policysearch.logs.airline_codes import guess_types
from policysearch.logs.approaches import Approaches, measure_approaches
from policysearch.logs.cleaning import FlightStatus
from policysearch.logs.delay import Flights, measure_delays
from policysearch.logs.doubts import Reading, doubts
from policysearch.logs.entries import EntryRows, read_entries, read_outer_fix
from policysearch.logs.filters import apply_conditions, outside_window
from policysearch.logs.guesses import guesses
from policysearch.logs.header import LogSample
from policysearch.logs.layout import Layout, find_layout
from policysearch.logs.repeats import leave_out_repeats
from policysearch.logs.results import HELICOPTER, NO_TYPE, UNKNOWN, SampleRow
from policysearch.logs.sample_rows import sample_rows
from policysearch.logs.settings import LogSettings
from policysearch.logs.sources import Sources
from policysearch.logs.table import Column, LogTable
from policysearch.logs.times import Times, read_times
from policysearch.logs.vocabulary import CELLS, titled
from policysearch.units import HOUR

logger = logging.getLogger(__name__)

MAX_MEGABYTES = 500  # room for the most rows that a log may have
NO_CLASS, NO_RUNWAY = -1, -2  # for a missing or unknown type, and for a helicopter


@dataclass(frozen=True)
class ArrivalLog:
    """A log's usable movements in order of time, and the account of how it was read.

    A log with entry times has `flights`. Its `times` are then the due times: each landing's time,
    less its measured delay.
    """

    times: np.ndarray  # seconds, in order
    clock: np.ndarray  # the same on the log's own clock, which tells the hour of the day
    classes: np.ndarray  # indexes, NO_CLASS or NO_RUNWAY
    settings: LogSettings  # with the columns that were found
    rows: int
    left_out: dict[str, int]  # by reason; those without a class are only left out of the mix
    unknown_types: dict[str, int]
    assumed: list[str]
    warnings: list[str]
    has_dates: bool  # with their years, so that `clock` counts from 1970
    flights: Flights | None = None
    runway_names: list[str] = field(default_factory=list)  # by the codes in `flights`
    delay_doubts: list[str] = field(default_factory=list)  # those warnings that concern its delays
    sample_rows: list[SampleRow] = field(default_factory=list)
    sources: Sources | None = None
    approaches: Approaches | None = None  # with an outer fix


def read_log(
    source: object,
    classes: Sequence[str],
    given: LogSettings,
    remembered: LogSettings,
    most_per_hour: float,
    outer_column: str | None = None,
) -> ArrivalLog:
    """Read a log from a Path or a DataFrame, and sort its aircraft into these wake classes.

    `remembered` is how a fitted scenario's log was read, and serves where `given` is silent.
    An hour with over `most_per_hour` aircraft gets a warning.
    """
    types = given.types or _remembered_types(remembered.types)
    classifier = Classifier(classes)
    if types:
        classifier = Classifier(classes, read_type_table(Path(types), classifier))
    suits = partial(_suitability, classifier, remembered.sheet)
    choice = SheetChoice(given.sheet, suits, "with --sheet")
    with error_context(source if isinstance(source, Path) else "the log"):
        with open_table(source, MAX_MEGABYTES, choice) as opened:
            head = list(islice(opened.rows, 1000))  # enough rows to find the columns by
            sample = LogSample([cells for _, cells in head], classifier.recognises)
            layout = find_layout(sample, classifier, given, remembered, outer_column)
            by_column = opened.rest_by_column
            rows = chain(head[sample.first_row :], () if by_column else opened.rows)
            table = LogTable(
                rows, sample.titles, layout.columns(), by_column() if by_column else ()
            )
            other_sheets = opened.other_sheets() if classifier.has_departures else []
        table.assumed += layout.assumed
        if opened.sheet and not given.sheet:
            table.assumed.append(f"Of several sheets, {opened.sheet!r} is the log.")
        layout.settings.sheet, layout.settings.types = opened.sheet, types
        apply_conditions(table, layout.conditions)
        times, departing, status = _clean(table, layout, classifier.has_departures)
        if layout.entries and classifier.has_departures:
            raise InputError(
                "entry times measure the delay of arrivals alone, and the scenario's classes "
                "include departures; give a --scenario without them, or --entry-column none"
            )
        entries, runway_names = read_entries(table, layout.entries, times)
        of_any_period = table.kept.copy()
        _apply_window(table, times, layout)
        cleaning.note_pending_flights(table, layout.markers, status)
        found, unknown, guessed = _classify(table, layout, classifier, departing)
        log, kept = _assemble(table, layout.settings, times, found, unknown)
        by_row = times, entries.transits, departing, status
        of_scenario = classifier.has_departures, other_sheets, most_per_hour
        reading = Reading(sample, table, layout, *by_row, unknown, guessed, *of_scenario)
        shown = sample_rows(reading, kept, log.classes, classes)
        flights = table.select(layout.markers.flights or layout.markers.ids)
        sources = Sources(kept, flights, times.text, classifier, _types(table, layout, guessed))
        log = replace(log, runway_names=runway_names, sample_rows=shown, sources=sources)
        if layout.entries:
            landings = of_any_period & ~np.equal(found, HELICOPTER)
            log = _at_due_times(log, kept, entries, times.seconds, landings)
        if layout.outer:
            outer = read_outer_fix(table, layout.outer, times, entries)
            log = _with_approaches(log, outer, entries, table.columns[layout.outer.time].title)
    log.warnings.extend(guesses(reading) + doubts(reading, log.clock[log.classes != NO_RUNWAY]))
    for warning in log.warnings:
        logger.warning("%s", warning)
    return log


def _remembered_types(types: str | None) -> str | None:
    """Return the path of the scenario's table of types, or warn if the file is gone."""
    if types and not Path(types.partition("#")[0]).exists():
        logger.warning("The scenario's table of types, %s, is gone; give --types.", types)
        return None
    return types


def _suitability(
    classifier: Classifier, remembered: str | None, name: str, head: list[NumberedRow]
) -> int:
    """Score how likely a sheet is to be the log.

    Times matter most, then a name such as "Arrivals", then types. A sheet with dates alone, or
    only the times at which a feed's pages were fetched, scores 1 at most.
    """
    try:
        sample = LogSample([cells for _, cells in head], classifier.recognises)
    except InputError:
        return 0
    timed = [sample.titles[c] for c in sample.columns if sample.holds_times(c)]
    if all(titled(title, "record") for title in timed):
        return any(sample.kinds) or any(titled(each, "landing", "time") for each in sample.titles)
    typed = any(sample.mostly(c, classifier.recognises) for c in sample.columns)
    says = CELLS["arrival"].occur_in(name) - CELLS["departure"].occur_in(name)
    # The scenario's own sheet beats any other, which scores from 2 to 7.
    return 9 if name == remembered else 4 + typed + 2 * says


def _clean(
    table: LogTable, layout: Layout, with_departures: bool
) -> tuple[Times, np.ndarray, np.ndarray]:
    """Keep one row for each movement. Return each row's time, if it departs, and its status."""
    markers, settings, time = layout.markers, layout.settings, table.columns[layout.time]
    dates = table.select(layout.dates)
    anchor = None if layout.anchor is None else table.columns[layout.anchor]
    status = cleaning.row_statuses(table, markers, time)
    departing = cleaning.departures(table, markers, status, bool(settings.direction_column))
    if not with_departures:
        table.leave_out(departing, DEPARTURE)
    with error_context(f"column {time.title!r}"):
        times = read_times(table, time, dates, anchor, settings.day_first)
    aircraft = table.select([layout.aircraft])
    leave_out_repeats(table, markers, times.seconds, dates, aircraft, status, departing)
    table.leave_out(status == FlightStatus.CANCELLED, "cancelled")
    table.leave_out(status == FlightStatus.DIVERTED, "diverted")
    table.leave_out(status == FlightStatus.GROUND_TRANSPORT, GROUND)
    cleaning.leave_out_untimed(table, time, dates, times)
    cleaning.leave_out_placeholders(table, markers, time, times)
    return times, departing, status


def _apply_window(table: LogTable, times: Times, layout: Layout) -> None:
    """Apply --from and --to. A remembered period with none of this log's rows is ignored."""
    settings = layout.settings
    try:
        outside = outside_window(times, settings.since, settings.until)
        if not layout.window_remembered or (table.kept & ~outside).any():
            table.leave_out(outside, "outside --from and --to")
            return
    except InputError:
        if not layout.window_remembered:
            raise
    table.assumed.append("The scenario's --from and --to hold none of this log, and are ignored.")
    settings.since = settings.until = None


def _classify(
    table: LogTable, layout: Layout, classifier: Classifier, departing: np.ndarray
) -> tuple[np.ndarray, Counter[str], dict[str, str]]:
    """Return each row's class or the reason for none, the unknown types, and the guessed ones."""
    if layout.aircraft is None:
        return np.full(len(departing), NO_CLASS, object), Counter(), {}
    column = table.columns[layout.aircraft]
    seats = next(iter(table.select(layout.markers.seats)), None)
    guessed = guess_types(column, seats, table.kept, classifier)
    column = _types(table, layout, guessed) or column
    arrivals, departures = (
        column.map(partial(classifier.classify, movement=each), object)
        for each in (ARRIVAL, DEPARTURE)
    )
    classes = np.where(departing, departures, arrivals)
    table.leave_out(np.equal(classes, GROUND), GROUND)
    table.assumed += classifier.model_labelled(column.counts(table.kept))
    unknown = table.kept & np.equal(classes, UNKNOWN)
    return classes, column.keys(lambda text: tidy(text).upper()).counts(unknown), guessed


def _types(table: LogTable, layout: Layout, guessed: dict[str, str]) -> Column | None:
    """Return the column of types, with the guessed ones in place of what it says."""
    for column in table.select([layout.aircraft]):
        return column._replace(texts=[guessed.get(text, text) for text in column.texts])
    return None


def _assemble(
    table: LogTable,
    settings: LogSettings,
    moments: Times,
    classes: np.ndarray,
    unknown: Counter[str],
) -> tuple[ArrivalLog, np.ndarray]:
    """Return the rows that are kept as an ArrivalLog, and their numbers. Refuse too few of them."""
    times, found = moments.seconds[table.kept], classes[table.kept].tolist()
    counts = Counter(found)
    left_out = table.left_out + Counter({k: n for k, n in counts.items() if isinstance(k, str)})
    codes = {HELICOPTER: NO_RUNWAY, NO_TYPE: NO_CLASS, UNKNOWN: NO_CLASS}
    classes = np.fromiter(map(codes.get, found, found), int)
    typed, usable = int((classes >= 0).sum()), int((classes != NO_RUNWAY).sum())
    if not typed:
        del left_out[NO_TYPE]  # there is no mix to be left out of
    commonest = sorted(unknown.items(), key=lambda item: (-item[1], item[0]))
    if usable < 2 or typed < unknown.total():
        reasons = ", ".join(f"{count} {why}" for why, count in left_out.most_common())
        names = ", ".join(repr(name) for name, _ in commonest[:5])
        remedy = "check the columns and --where"
        if names:
            column = settings.type_column
            remedy = f"add {names} with --types, or give --type-column if {column!r} has no types"
        cause = f"only {typed if names else usable} rows are usable (left out: {reasons or 'none'})"
        raise InputError(" ".join([f"{cause}; {remedy}.", *table.warnings]))
    most_listed = 20  # unknown types
    if rest := sum(count for _, count in commonest[most_listed:]):
        commonest[most_listed:] = [("others", rest)]
    order = _landing_order(times, classes)
    log = ArrivalLog(
        times[order],
        _local_clock(times[order], moments.written[table.kept][order]),
        classes[order],
        settings,
        len(table.kept),
        dict(sorted(left_out.items())),
        dict(commonest),
        table.assumed,
        table.warnings,
        moments.has_dates,
    )
    return log, np.flatnonzero(table.kept)[order]


def _at_due_times(
    log: ArrivalLog, rows: np.ndarray, entries: EntryRows, landed: np.ndarray, landings: np.ndarray
) -> ArrivalLog:
    """Return the log in order of due time. Flights that are due together stay as they landed.

    `rows` are the log's among all of the table's, for which the other arrays have a value.
    """
    wanted = landings & np.isin(np.arange(len(landed)), rows)
    measured = measure_delays(entries, landed, landings, wanted, str(log.settings.entry_column))
    delays = measured.seconds[rows]
    flights = Flights(log.times, delays, entries.runways[rows])
    order = np.argsort(log.times - delays, kind="stable")
    return replace(
        log,
        times=(log.times - delays)[order],
        clock=np.maximum.accumulate((log.clock - delays)[order]),
        classes=log.classes[order],
        assumed=log.assumed + measured.assumed,
        warnings=log.warnings + measured.doubts,
        flights=flights.part(order),
        sources=log.sources and log.sources.part(order),
        delay_doubts=measured.doubts,
    )


def _with_approaches(
    log: ArrivalLog, outer: EntryRows, entries: EntryRows, title: str
) -> ArrivalLog:
    """Return the log with the approach of each of its landings that needs a runway."""
    assert log.sources
    lands = log.classes != NO_RUNWAY
    rows, delays = log.sources.rows[lands], log.flights.delays[lands] if log.flights else 0
    found, assumed = measure_approaches(
        outer.part(rows), entries.part(rows), np.broadcast_to(delays, len(rows)), title
    )
    return replace(log, approaches=found, assumed=log.assumed + assumed)


def _local_clock(times: np.ndarray, written: np.ndarray) -> np.ndarray:
    """Return the times on the log's own clock, which follows summer time but never runs back.

    If the log has several zones, it is the clock of the median one.
    """
    offsets = written - times
    if np.ptp(offsets) > HOUR + 1:
        return times + np.quantile(offsets, 0.5, method="lower")
    return np.maximum.accumulate(written)


def _landing_order(times: np.ndarray, classes: np.ndarray) -> np.ndarray:
    """Return the order of time, with ties shuffled in a fixed way.

    The rows' order must not matter, and sorting ties by class would always put heavies first.
    """
    by_class = np.lexsort((classes, times))
    shuffle = np.random.default_rng(0).random(len(times))
    return by_class[np.lexsort((shuffle, times[by_class]))]
