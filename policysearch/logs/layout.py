"""A log's columns, settled from what is given, what a scenario remembers, and the log itself."""

from dataclasses import dataclass, replace
from typing import NamedTuple

from policysearch.errors import InputError
from policysearch.logs.aircraft.class_names import DEPARTURE
from policysearch.logs.aircraft.classifier import Classifier
from policysearch.logs.columns import (
    NO_COLUMN,
    bearing_beside,
    date_columns,
    is_fix_title,
    time_column,
    type_column,
    way_in_column,
)
from policysearch.logs.entries import EntryColumns
from policysearch.logs.filters import Condition
from policysearch.logs.header import LogSample
from policysearch.logs.markers import Markers, are_carrier_codes, find_markers, markers_of_kind
from policysearch.logs.moments import MomentKind
from policysearch.logs.settings import LogSettings
from policysearch.logs.time_titles import OTHER_KIND, is_of_kind, stage_of
from policysearch.logs.vocabulary import is_about_departure, titled


class Timing(NamedTuple):
    """The column that times some rows, where the scenario has arrivals and departures."""

    column: int
    kind: str | None  # of those rows, or None if they may be of both
    is_guess: bool
    is_for_all: bool = False  # whether the user or the scenario says that it times both kinds


@dataclass(frozen=True)
class Layout:
    """Which columns of a log hold what, by their numbers, and which rows the user wants."""

    time: int
    dates: list[int]
    aircraft: int | None
    anchor: int | None  # the column of times that the date belongs to, if not `time`
    entries: EntryColumns | None
    outer: EntryColumns | None  # of a fix further out, for a shadow trial
    markers: Markers
    conditions: dict[int, list[Condition]]  # by the column that they test
    settings: LogSettings  # all of this, as a scenario remembers it
    window_remembered: bool  # whether --from and --to are the scenario's, not the user's
    time_is_guess: bool  # whether neither the user nor the scenario has named its column
    type_is_guess: bool
    assumed: list[str]
    kind: str | None = None  # of the rows that it is for, if the other kind has its own

    def dated_by_schedule(self) -> "Layout":
        """Return the layout in which no date is taken to be that of an earlier departure."""
        if self.anchor not in self.markers.departure_times:
            return self
        return replace(self, anchor=next(iter(self.markers.schedules), None))

    def columns(self) -> set[int]:
        """Return every column that has to be read."""
        own = {self.time, *self.dates, self.aircraft, self.anchor}
        own |= {*(self.entries or ()), *(self.outer or ())}
        return {c for c in own if c is not None} | set(self.conditions) | self.markers.columns()


def find_layout(
    sample: LogSample,
    classifier: Classifier,
    given: LogSettings,
    remembered: LogSettings,
    outer_column: str | None = None,
    timing: Timing | None = None,
) -> Layout:
    """Choose the columns and filters: those given, else those remembered, else by guessing."""
    assumed: list[str] = []
    kind = timing.kind if timing else None
    if timing:
        times: list[int] | None = [timing.column]
    else:
        times = named_columns(sample, given.time_column, remembered.time_column)
    dates = named_columns(sample, given.date_column, remembered.date_column, in_parts=True)
    types = named_columns(sample, given.type_column, remembered.type_column)
    entry = named_columns(sample, given.entry_column, remembered.entry_column)
    no_date, no_type = (NO_COLUMN if named == [] else None for named in (dates, types))

    outer_time = named_columns(sample, outer_column, None) or []
    earlier = [*(entry or ()), *outer_time]
    if earlier:  # then the times at any other fix are no landings either
        earlier += [c for c in sample.columns if is_fix_title(sample.titles[c])]
    time = times[0] if times else time_column(sample, earlier)
    if kind == DEPARTURE:
        is_plan = stage_of(sample.titles[time]) in ("scheduled", "estimated")
        stands_in = is_plan and not given.departure_time_column
    else:
        stands_in = titled(sample.titles[time], "scheduled", "estimated") and not given.time_column
    if stands_in:
        assumed.append(f"The times in {sample.titles[time]!r} stand in for actual ones.")
    if dates is None:
        dates = date_columns(sample, time, kind == DEPARTURE)
    elif kind and dates and is_of_kind(sample.titles[dates[0]], OTHER_KIND[kind]):
        dates = date_columns(sample, time, kind == DEPARTURE) or dates
    if kind and types and is_of_kind(sample.titles[types[0]], OTHER_KIND[kind]):
        types = None
    aircraft = type_column(sample, classifier, kind) if types is None else next(iter(types), None)
    if aircraft is not None and classifier.misreads(sample.values[aircraft]):
        raise InputError(
            f"the wake categories in column {sample.titles[aircraft]!r} belong to another scheme "
            "than the scenario's classes; name a column of type designators, or give --types"
        )

    where = _merge_conditions(sample, given.where or [], remembered.where or [], assumed)
    window = given if given.since or given.until else remembered
    if window is remembered and (window.since or window.until):
        period = f"{window.since or 'the start'} to {window.until or 'the end'}"
        assumed.append(f"The period is from {period}, as when the scenario was fitted.")

    entries, entry_names = _entry_columns(sample, time, entry, given, remembered, assumed)
    outer = _outer_columns(sample, outer_time[0], time, entries) if outer_time else None
    markers = find_markers(sample, time, {aircraft, *(entries or ()), *(outer or ())})
    if kind:
        markers = markers_of_kind(markers, sample, time, kind)
    is_for_all = timing is not None and timing.is_for_all
    if is_for_all and not given.departure_time_column:
        option = f"--departure-time-column {NO_COLUMN}"
        assumed.append(f"The log is read with {option}, as when the scenario was fitted.")
    markers, named = _apply_named_markers(markers, sample, given, remembered, assumed)
    if given.gaps is None and remembered.gaps is not None:
        flag = "--gaps" if remembered.gaps else "--no-gaps"
        assumed.append(f"The log is read with {flag}, as when the scenario was fitted.")
    conditions: dict[int, list[Condition]] = {}
    for condition in map(Condition.parse, where):
        conditions.setdefault(sample.named(condition.column), []).append(condition)
    settings = LogSettings(
        time_column=sample.name_of(time),
        departure_time_column=NO_COLUMN if is_for_all else None,
        date_column="+".join(map(sample.name_of, dates)) or no_date,
        type_column=no_type if aircraft is None else sample.name_of(aircraft),
        where=where or None,
        since=window.since,
        until=window.until,
        day_first=remembered.day_first if given.day_first is None else given.day_first,
        gaps=remembered.gaps if given.gaps is None else given.gaps,
    ).model_copy(update=named | entry_names)
    return Layout(
        time,
        dates,
        aircraft,
        _anchor_column(sample, time, dates, markers),
        entries,
        outer,
        markers,
        conditions,
        settings,
        window is remembered,
        timing.is_guess if timing else not times,
        not types,
        assumed,
        kind,
    )


def _entry_columns(
    sample: LogSample,
    time: int,
    entry: list[int] | None,
    given: LogSettings,
    remembered: LogSettings,
    assumed: list[str],
) -> tuple[EntryColumns | None, dict[str, str]]:
    """Return the columns that measure the delay, if there is one of entry, and those settings."""
    if not entry:
        if (given.bearing_column or given.runway_column or NO_COLUMN).lower() != NO_COLUMN:
            raise InputError("--bearing-column and --runway-column need --entry-column")
        if entry is None and remembered.entry_column:
            assumed.append(
                f"The log has no column {remembered.entry_column!r}, so its delay is not measured. "
                "If it has entry times, give --entry-column."
            )
        return None, {} if entry is None else {"entry_column": NO_COLUMN}
    if entry[0] == time:
        raise InputError(
            f"column {sample.titles[time]!r} cannot give both the entry and the landing; name "
            "the landing with --time-column, or give --entry-column none"
        )
    columns, names = [], {"entry_column": sample.name_of(entry[0])}
    for what in ("bearing", "runway"):
        key = f"{what}_column"
        named = named_columns(sample, getattr(given, key), getattr(remembered, key))
        column = way_in_column(sample, what, entry[0]) if named is None else next(iter(named), None)
        columns.append(column)
        if column is not None or named == []:
            names[key] = NO_COLUMN if column is None else sample.name_of(column)
    return EntryColumns(entry[0], *columns), names


def _outer_columns(
    sample: LogSample, outer: int, time: int, entries: EntryColumns | None
) -> EntryColumns:
    """Return the outer fix's time, and its bearing if a title says that one is of that fix."""
    if outer in (time, entries and entries.time):
        raise InputError(
            f"column {sample.titles[outer]!r} gives the landing or the entry, so it cannot be the "
            "--outer-column too; name a column of earlier times"
        )
    return EntryColumns(outer, bearing_beside(sample, outer), None)


def _apply_named_markers(
    markers: Markers,
    sample: LogSample,
    given: LogSettings,
    remembered: LogSettings,
    assumed: list[str],
) -> tuple[Markers, dict[str, str]]:
    """Return the markers with the user's columns in place of the guesses, and those settings.

    Guesses are not remembered, so that the next log is judged, and doubted, by itself.
    """
    named = {}
    # Each setting fills the first of its markers, and empties the others.
    for key, (marker, *others) in {
        "airport_column": ("destinations",),
        "status_column": ("statuses", "possible_statuses"),
        "direction_column": ("directions", "unclear_directions"),
        "flight_column": ("flights", "registrations", "ids"),
        "code_share_column": ("code_shares",),
    }.items():
        several = marker in ("statuses", "flights", "code_shares")
        columns = named_columns(sample, getattr(given, key), getattr(remembered, key), several)
        if columns is None:
            continue
        named[key] = "+".join(map(sample.name_of, columns)) or NO_COLUMN
        if not getattr(given, key):
            option = f"--{key.replace('_', '-')} {named[key]}"
            assumed.append(f"The log is read with {option}, as when the scenario was fitted.")
        is_guessed_origin = columns == markers.origins and set(columns) & set(markers.guessed)
        if marker == "destinations" and is_guessed_origin:
            markers = replace(markers, origins=markers.destinations[:1])  # the guess was reversed
        guessed = [c for c in markers.guessed if c not in columns]
        emptied: dict[str, list[int]] = {other: [] for other in others}
        markers = replace(markers, guessed=guessed, **{marker: columns}, **emptied)
    carriers = [c for c in markers.flights if are_carrier_codes(sample.counts[c])]
    if carriers and (numbers := [c for c in markers.flights if c not in carriers]):
        markers = replace(markers, carriers=carriers, flights=numbers)
    return markers, named


def named_columns(
    sample: LogSample, given: str | None, remembered: str | None, in_parts: bool = False
) -> list[int] | None:
    """Return the columns that a setting names: [] for "none", and None if it is to be guessed.

    With `in_parts`, a + or a comma joins several names.
    """
    if not (name := given or remembered):
        return None
    if name.lower() == NO_COLUMN and not sample.has(name):
        return []
    parts = name.replace(",", "+").split("+") if in_parts and not sample.has(name) else [name]
    if given or all(sample.has(part) or part.isdecimal() for part in parts):
        return list(map(sample.named, parts))
    return None  # it was another log's


def _merge_conditions(
    sample: LogSample, given: list[str], remembered: list[str], assumed: list[str]
) -> list[str]:
    """Return the given conditions, and those remembered for the log's other columns."""
    where = list(given)
    filtered = {sample.named(Condition.parse(text).column) for text in given}
    for text in remembered:
        name = Condition.parse(text).column
        if not sample.has(name):
            assumed.append(f"The scenario's --where {text} is ignored, as there is no such column.")
        elif sample.named(name) not in filtered:
            assumed.append(f"Only rows with {text} count, as when the scenario was fitted.")
            where.append(text)
    return where


def _anchor_column(sample: LogSample, time: int, dates: list[int], markers: Markers) -> int | None:
    """Return the column of times to which a row's date belongs, or None for the landing's own.

    A flight's date is that of its departure or else its schedule, unless its title says otherwise.
    """
    title = sample.titles[dates[0]] if dates else ""
    if dates and sample.kinds[dates[0]] in (MomentKind.LOCAL, MomentKind.ZONED):
        return dates[0]
    if not dates or (titled(title, "landing", "actual") and not titled(title, "scheduled")):
        return None
    of_flight = len(dates) > 1 or titled(title, "flight_date") or is_about_departure(title)
    return next(iter((markers.departure_times if of_flight else []) + markers.schedules), None)
