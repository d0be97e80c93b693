"""From the rows of a log's parts to their movements: one row for each, with a time and a class."""

from collections import Counter
from collections.abc import Sequence
from functools import partial
from typing import NamedTuple

import numpy as np

from policysearch.errors import InputError
from policysearch.files.text import tidy
from policysearch.logs import cleaning
from policysearch.logs.aircraft.class_names import ARRIVAL, DEPARTURE
from policysearch.logs.aircraft.classifier import GROUND, Classifier
from policysearch.logs.airline_codes import guess_types
from policysearch.logs.cleaning import FlightStatus
from policysearch.logs.doubts import Reading
from policysearch.logs.entries import EntryNames, EntryRows, read_entries
from policysearch.logs.filters import outside_window
from policysearch.logs.guesses import untimed_kind
from policysearch.logs.part_times import period_warnings, times_of
from policysearch.logs.parts import LogPart
from policysearch.logs.repeats import leave_out_repeats
from policysearch.logs.results import HELICOPTER, NO_TYPE, UNKNOWN
from policysearch.logs.settings import LogSettings
from policysearch.logs.sources import Sources
from policysearch.logs.table import Column
from policysearch.logs.time_titles import is_of_kind
from policysearch.logs.times import Times


class PartMovements(NamedTuple):
    """The rows of a part that are kept, in the log's own order."""

    seconds: np.ndarray
    written: np.ndarray
    departing: np.ndarray
    classes: np.ndarray  # each an index, or the reason why there is none
    sources: Sources
    tells_kinds: bool  # whether anything but their types says which of them depart
    reading: Reading
    entries: EntryRows  # for all rows
    names: EntryNames
    of_any_period: np.ndarray  # which of all rows need a runway, whatever --from and --to say


def read_movements(
    parts: Sequence[LogPart], classifier: Classifier, settings: LogSettings, most_per_hour: float
) -> list[PartMovements]:
    """Clean and classify the rows of each part."""
    for part in parts:
        for kind, rows in ((ARRIVAL, ~part.departing), (DEPARTURE, part.departing)):
            if kind not in classifier.kinds:
                part.table.leave_out(rows, kind)
    times = times_of(parts, settings.day_first)
    for part, own in zip(parts, times, strict=True):
        _clean(part, own)
    if len(parts) == 2:
        _note_times(parts)
    entries = [
        read_entries(x.table, x.layout.entries, own) for x, own in zip(parts, times, strict=True)
    ]
    of_any_period = [part.table.kept.copy() for part in parts]
    _apply_window(parts, times, settings)
    parts[0].table.warnings += period_warnings(parts, times)
    return [
        _movements(*own, classifier, most_per_hour)
        for own in zip(parts, times, entries, of_any_period, strict=True)
    ]


def _clean(part: LogPart, times: Times) -> None:
    """Keep one row for each movement."""
    table, layout, status, departing = part.table, part.layout, part.status, part.departing
    markers, time, dates = layout.markers, table.columns[layout.time], table.select(layout.dates)
    # A flight that is diverted has left here all the same, unless it never came.
    has_left = departing & (status == FlightStatus.DEPARTED)
    if not part.are_turnarounds:
        has_left |= departing & (status == FlightStatus.DIVERTED)
    status = np.where(has_left, FlightStatus.LANDED, status)  # the final status of a movement
    aircraft = table.select([layout.aircraft])
    leave_out_repeats(table, markers, times.seconds, dates, aircraft, status, departing)
    table.leave_out(status == FlightStatus.CANCELLED, "cancelled")
    table.leave_out(status == FlightStatus.DIVERTED, "diverted")
    table.leave_out(status == FlightStatus.GROUND_TRANSPORT, GROUND)
    cleaning.leave_out_untimed(table, time, dates, times)
    cleaning.leave_out_placeholders(table, markers, time, times)


def _note_times(parts: Sequence[LogPart]) -> None:
    """Say which column times each kind, and warn of one that times none of its rows."""
    arrivals, departures = parts
    arrivals.table.assumed.append(
        f"Arrivals take their times from {arrivals.time_title!r}, and departures from "
        f"{departures.time_title!r}."
    )
    for part in parts:
        if part.table.left_out["no time"] and not part.table.kept.any():
            part.table.warnings.append(untimed_kind(str(part.kind), part.time_title))


def _apply_window(parts: Sequence[LogPart], times: Sequence[Times], settings: LogSettings) -> None:
    """Apply --from and --to. A remembered period with none of this log's rows is ignored."""
    is_remembered, tables = parts[0].layout.window_remembered, [part.table for part in parts]
    try:
        outside = [outside_window(own, settings.since, settings.until) for own in times]
        pairs = list(zip(tables, outside, strict=True))
        if not is_remembered or any((table.kept & ~rows).any() for table, rows in pairs):
            for table, rows in pairs:
                table.leave_out(rows, "outside --from and --to")
            return
    except InputError:
        if not is_remembered:
            raise
    tables[0].assumed.append(
        "The scenario's --from and --to hold none of this log, and are ignored."
    )
    settings.since = settings.until = None


def _movements(
    part: LogPart,
    times: Times,
    entries: tuple[EntryRows, EntryNames],
    of_any_period: np.ndarray,
    classifier: Classifier,
    most_per_hour: float,
) -> PartMovements:
    table, layout, markers = part.table, part.layout, part.layout.markers
    cleaning.note_pending_flights(table, markers, part.status)
    types, guessed = _types(part, classifier)
    classes, unknown = _classify(part, types, classifier)
    by_row = times, entries[0].transits, part.departing, part.status
    of_scenario = classifier.has_departures, part.kind, most_per_hour
    reading = Reading(part.sample, table, layout, *by_row, unknown, guessed, *of_scenario)
    flights = table.select(markers.flights or markers.ids)
    sources = Sources(np.arange(len(table.kept)), flights, times.text, classifier, types)
    kept = table.kept
    return PartMovements(
        times.seconds[kept],
        times.written[kept],
        part.departing[kept],
        classes[kept],
        sources.part(kept),
        classifier.has_departures and _tells_kinds(part),
        reading,
        *entries,
        of_any_period & ~np.equal(classes, HELICOPTER),
    )


def _tells_kinds(part: LogPart) -> bool:
    markers = part.layout.markers
    is_marked = markers.directions or markers.origins or part.layout.settings.direction_column
    is_titled = part.kind or is_of_kind(part.time_title, ARRIVAL)
    return bool(is_marked or is_titled or part.departing.any())


def _types(part: LogPart, classifier: Classifier) -> tuple[Column | None, dict[str, str]]:
    """Return the column of types with the guessed ones in place of what it says, and those."""
    table, layout = part.table, part.layout
    if layout.aircraft is None:
        return None, {}
    column = table.columns[layout.aircraft]
    seats = next(iter(table.select(layout.markers.seats)), None)
    guessed = guess_types(column, seats, table.kept, classifier)
    return column._replace(texts=[guessed.get(text, text) for text in column.texts]), guessed


def _classify(
    part: LogPart, types: Column | None, classifier: Classifier
) -> tuple[np.ndarray, Counter[str]]:
    """Return each row's class or the reason for none, and the unknown types."""
    table = part.table
    column = types or Column("", [""], np.zeros(len(table.kept), int))
    if types is None and not _tells_kinds(part):
        return np.full(len(table.kept), NO_TYPE, object), Counter()
    arrivals, departures = (
        column.map(partial(classifier.classify, movement=each), object)
        for each in (ARRIVAL, DEPARTURE)
    )
    classes = np.where(part.departing, departures, arrivals)
    table.leave_out(np.equal(classes, GROUND), GROUND)
    table.assumed += classifier.model_labelled(column.counts(table.kept))
    unknown = table.kept & np.equal(classes, UNKNOWN)
    return classes, column.keys(lambda text: tidy(text).upper()).counts(unknown)
