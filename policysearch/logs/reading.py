"""An arrival log, read as times and classes. Every row is either used or counted as left out.

The steps: open the file, find its header, choose its columns, parse the times, clean the rows,
measure the delay if there are entry times, and warn of what is unlikely. Arrivals and departures
that have their own times take these steps as two parts, which are then joined.
"""

import logging
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path

import numpy as np

from policysearch.errors import InputError, error_context
from policysearch.files.rows import open_sheets
from policysearch.logs.aircraft.class_names import DEPARTURE
from policysearch.logs.aircraft.classifier import Classifier
from policysearch.logs.aircraft.type_table import read_type_table
from policysearch.logs.approaches import Approaches, measure_approaches
from policysearch.logs.columns import NO_COLUMN
from policysearch.logs.delay import Flights, measure_delays
from policysearch.logs.doubts import doubts, only_airport, traffic_doubts
from policysearch.logs.entries import EntryNames, EntryRows, read_outer_fix
from policysearch.logs.guesses import guesses
from policysearch.logs.kinds import MovementKinds
from policysearch.logs.movements import PartMovements, read_movements
from policysearch.logs.parts import PartOpener
from policysearch.logs.results import HELICOPTER, NO_TYPE, UNKNOWN, SampleRow
from policysearch.logs.sample_rows import sample_rows
from policysearch.logs.settings import LogSettings
from policysearch.logs.sources import Sources
from policysearch.units import DAY, HOUR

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
    names: EntryNames = field(default_factory=EntryNames)  # of the codes in `flights`
    airport: str | None = None  # where its flights land, if a column names one for all
    next_day: str | None = None  # its first date after those that --to keeps, if it goes on
    delay_doubts: list[str] = field(default_factory=list)  # those warnings that concern its delays
    sample_rows: list[SampleRow] = field(default_factory=list)
    sources: Sources | None = None
    approaches: Approaches | None = None  # with an outer fix
    kinds: MovementKinds | None = None  # if the scenario has departures, and the log tells them

    @property
    def landing_times(self) -> np.ndarray:
        """On the log's clock. With entry times, `clock` has the due times, which are earlier."""
        seconds = self.clock + self.flights.delays if self.flights else self.clock
        return seconds.round().astype("datetime64[s]")


def read_log(
    source: object,
    classes: Sequence[str],
    departures: Sequence[str],
    given: LogSettings,
    remembered: LogSettings,
    most_per_hour: float,
    outer_column: str | None = None,
) -> ArrivalLog:
    """Read a log from a Path or a DataFrame, and sort its aircraft into these wake classes.

    `departures` names those that depart, if the scenario lists them. `remembered` is how a fitted
    scenario's log was read, and serves where `given` is silent. An hour with over `most_per_hour`
    aircraft gets a warning.
    """
    types = given.types or _remembered_types(remembered.types)
    classifier = Classifier(classes, departures=departures)
    if types:
        classifier = Classifier(classes, read_type_table(Path(types), classifier), departures)
    if not classifier.has_departures:
        _refuse_departure_options(given)
    with error_context(source if isinstance(source, Path) else "the log"):
        with open_sheets(source, MAX_MEGABYTES) as book:
            parts, settings = PartOpener(book, classifier, given, remembered, outer_column).parts()
        settings.types = types
        if outer_column and len(parts) > 1:
            raise InputError(
                "an outer fix is one of arrivals alone, and the log has departures with times of "
                "their own; leave out --outer-column"
            )
        found = read_movements(parts, classifier, settings, most_per_hour)
        log = _assemble(found, settings, classifier, classes)
        first, reading = found[0], found[0].reading
        if reading.layout.entries:
            log = _at_due_times(log, first.entries, reading.times.seconds, first.of_any_period)
        if fix := reading.layout.outer:
            outer = read_outer_fix(reading.table, fix, reading.times, first.entries)
            log = _with_approaches(log, outer, first.entries, reading.table.columns[fix.time].title)
    warnings = _sentences(found, [each.reading.table.warnings for each in found])
    warnings += log.delay_doubts
    warnings += _sentences(found, [guesses(each.reading) + doubts(each.reading) for each in found])
    warnings += traffic_doubts(reading, log.clock[log.classes != NO_RUNWAY])
    log = replace(log, warnings=list(dict.fromkeys(warnings)))
    for warning in log.warnings:
        logger.warning("%s", warning)
    return log


def _refuse_departure_options(given: LogSettings) -> None:
    options = {
        "--departure-time-column": given.departure_time_column,
        "--departure-sheet": given.departure_sheet,
    }
    for option, value in options.items():
        if value and value.lower() != NO_COLUMN:
            raise InputError(
                f"{option} needs a scenario with departures, such as mixed-mode; this one has "
                "arrivals alone, so name its `departures` or leave the option out"
            )


def _remembered_types(types: str | None) -> str | None:
    """Return the path of the scenario's table of types, or warn if the file is gone."""
    if types and not Path(types.partition("#")[0]).exists():
        logger.warning("The scenario's table of types, %s, is gone; give --types.", types)
        return None
    return types


def _assemble(
    parts: Sequence[PartMovements],
    settings: LogSettings,
    classifier: Classifier,
    names: Sequence[str],
) -> ArrivalLog:
    """Return the rows that are kept as an ArrivalLog. Refuse too few of them."""
    tables, first = [each.reading.table for each in parts], parts[0].reading
    found = np.concatenate([each.classes for each in parts]).tolist()
    left_out = sum((table.left_out for table in tables), Counter[str]())
    left_out += Counter({k: n for k, n in Counter(found).items() if isinstance(k, str)})
    codes = {HELICOPTER: NO_RUNWAY, NO_TYPE: NO_CLASS, UNKNOWN: NO_CLASS}
    classes = np.fromiter(map(codes.get, found, found), int)
    if not (classes >= 0).any():
        del left_out[NO_TYPE]  # there is no mix to be left out of
    unknown = sum((each.reading.unknown_types for each in parts), Counter[str]())
    commonest = sorted(unknown.items(), key=lambda item: (-item[1], item[0]))
    _check_enough(parts, classes, left_out, commonest)
    most_listed = 20  # unknown types
    if rest := sum(count for _, count in commonest[most_listed:]):
        commonest[most_listed:] = [("others", rest)]
    times = np.concatenate([each.seconds for each in parts])
    written = np.concatenate([each.written for each in parts])
    departing = np.concatenate([each.departing for each in parts])
    order = _landing_order(times, classes, departing)
    sources = Sources.joined([each.sources for each in parts]).part(order)
    part_of = np.repeat(range(len(parts)), [len(each.classes) for each in parts])[order]
    shown = []
    for n, part in enumerate(parts):
        own = part_of == n
        shown += sample_rows(part.reading, sources.rows[own], classes[order][own], names)
    kinds = _kinds(parts, classifier, classes, departing)
    return ArrivalLog(
        times[order],
        _local_clock(times[order], written[order]),
        classes[order],
        settings,
        sum(table.row_count for table in tables),
        dict(sorted(left_out.items())),
        dict(commonest),
        _sentences(parts, [table.assumed for table in tables]) + _kind_notes(kinds, classifier),
        [],
        first.times.has_dates,
        names=parts[0].names,
        airport=only_airport(first),
        next_day=_next_day(parts[0]),
        sample_rows=shown,
        sources=sources,
        kinds=kinds.part(order) if kinds else None,
    )


def _next_day(part: PartMovements) -> str | None:
    times = part.reading.times
    if not (times.has_dates and len(part.written)):
        return None
    days = times.written[part.of_any_period] // DAY
    later = days[days > part.written.max() // DAY]
    return str(np.datetime64(int(later.min()), "D")) if len(later) else None


def _check_enough(
    parts: Sequence[PartMovements],
    classes: np.ndarray,
    left_out: Counter[str],
    unknown: list[tuple[str, int]],
) -> None:
    """Refuse a log with under two movements, or with more unknown types than known ones."""
    typed, usable = int((classes >= 0).sum()), int((classes != NO_RUNWAY).sum())
    if usable >= 2 and typed >= sum(count for _, count in unknown):
        return
    reasons = ", ".join(f"{count} {why}" for why, count in left_out.most_common())
    names = ", ".join(repr(name) for name, _ in unknown[:5])
    remedy = "check the columns and --where"
    if names:
        worst = max((each.reading for each in parts), key=lambda x: x.unknown_types.total())
        column = worst.layout.settings.type_column
        remedy = f"add {names} with --types, or give --type-column if {column!r} has no types"
    cause = f"only {typed if names else usable} rows are usable (left out: {reasons or 'none'})"
    warnings = _sentences(parts, [each.reading.table.warnings for each in parts])
    raise InputError(" ".join([f"{cause}; {remedy}.", *warnings]))


def _sentences(parts: Sequence[PartMovements], by_part: Sequence[list[str]]) -> list[str]:
    """Return what is said of the parts, each thing once. A count is told with its kind."""
    if len(parts) == 1:
        return by_part[0]
    sentences = [
        f"{each.removesuffix('.')} ({part.reading.kind}s)." if each[0].isdigit() else each
        for part, own in zip(parts, by_part, strict=True)
        for each in own
    ]
    return list(dict.fromkeys(sentences))


def _kinds(
    parts: Sequence[PartMovements],
    classifier: Classifier,
    classes: np.ndarray,
    departing: np.ndarray,
) -> MovementKinds | None:
    """Return the movements' kinds, unless the scenario has no departures or nothing tells them."""
    is_told = (classes >= 0).any() or any(each.tells_kinds for each in parts)
    if not (classifier.has_departures and is_told):
        return None
    departure_classes = np.array(classifier.kinds) == DEPARTURE
    by_class = departure_classes[classes.clip(0)]  # a type such as "heavy-departure" tells too
    return MovementKinds(np.where(classes >= 0, by_class, departing), departure_classes)


def _kind_notes(kinds: MovementKinds | None, classifier: Classifier) -> list[str]:
    if kinds and not kinds.departing.any():
        return ["No row is found to be a departure, so the scenario's departures have no traffic."]
    if classifier.has_departures and not kinds:
        return ["Nothing tells arrivals from departures, so their shares are the scenario's."]
    return []


def _at_due_times(
    log: ArrivalLog, entries: EntryRows, landed: np.ndarray, landings: np.ndarray
) -> ArrivalLog:
    """Return the log in order of due time. Flights that are due together stay as they landed.

    The arrays have a value for each of the table's rows.
    """
    assert log.sources
    rows = log.sources.rows
    wanted = landings & np.isin(np.arange(len(landed)), rows)
    measured = measure_delays(entries, landed, landings, wanted, str(log.settings.entry_column))
    delays = measured.seconds[rows]
    flights = Flights(log.times, delays, entries.runways[rows], entries.sectors[rows])
    order = np.argsort(log.times - delays, kind="stable")
    return replace(
        log,
        times=(log.times - delays)[order],
        clock=np.maximum.accumulate((log.clock - delays)[order]),
        classes=log.classes[order],
        assumed=log.assumed + measured.assumed,
        flights=flights.part(order),
        sources=log.sources.part(order),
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


def _landing_order(times: np.ndarray, classes: np.ndarray, departing: np.ndarray) -> np.ndarray:
    """Return the order of time, with ties shuffled in a fixed way.

    The rows' order must not matter, and sorting ties by class would always put heavies first.
    """
    by_class = np.lexsort((departing, classes, times))
    shuffle = np.random.default_rng(0).random(len(times))
    return by_class[np.lexsort((shuffle, times[by_class]))]
