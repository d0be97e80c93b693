"""A log's columns, settled from what is given, what a scenario remembers, and the log itself."""

from collections import Counter
from dataclasses import dataclass, replace

from policysearch.errors import InputError
from policysearch.logs.aircraft.classifier import Classifier
from policysearch.logs.columns import (
    NO_COLUMN,
    date_columns,
    of_departure,
    time_column,
    time_kinds,
    type_column,
)
from policysearch.logs.filters import Condition
from policysearch.logs.header import Sample
from policysearch.logs.markers import Markers, are_carrier_codes, find_markers
from policysearch.logs.moments import MomentKind
from policysearch.logs.settings import LogSettings
from policysearch.logs.table import LogTable
from policysearch.logs.times import Anchor
from policysearch.logs.vocabulary import titled


@dataclass(frozen=True)
class Layout:
    """Columns are numbers."""

    time: int
    dates: list[int]
    aircraft: int | None
    anchored_to: int | None  # the time that the date belongs to, if not `time`
    markers: Markers
    conditions: list[Condition]
    filtered: set[int]
    settings: LogSettings  # all of this, as a scenario remembers it
    window_remembered: bool
    is_polled: bool  # whether a column says when each row was fetched
    assumed: list[str]

    def columns(self) -> set[int]:
        own = {self.time, *self.dates, self.aircraft, self.anchored_to}
        return {c for c in own if c is not None} | self.filtered | self.markers.columns()

    def anchor(self, table: LogTable) -> Anchor | None:
        column = None if self.anchored_to is None else table.columns[self.anchored_to]
        return column and Anchor(column, of_departure(column.title))


def find_layout(
    sample: Sample, classifier: Classifier, given: LogSettings, remembered: LogSettings
) -> Layout:
    kinds, assumed = time_kinds(sample), list[str]()
    times = _named(sample, given.time_column, remembered.time_column)
    dates = _named(sample, given.date_column, remembered.date_column, in_parts=True)
    types = _named(sample, given.type_column, remembered.type_column)
    no_date, no_type = (NO_COLUMN if named == [] else None for named in (dates, types))

    time = times[0] if times else time_column(sample, kinds)
    if not given.time_column and titled(sample.titles[time], "scheduled", "estimated"):
        assumed.append(f"The times in {sample.titles[time]!r} stand in for actual ones.")
    dates = date_columns(sample, kinds, time) if dates is None else dates
    aircraft = type_column(sample, classifier) if types is None else next(iter(types), None)
    if aircraft is not None and classifier.misreads(sample.values[aircraft]):
        raise InputError(
            f"the wake categories in column {sample.titles[aircraft]!r} belong to another scheme "
            "than the scenario's classes; name a column of type designators, or give --types"
        )

    where = _where(sample, given.where or [], remembered.where or [], assumed)
    window = given if given.since or given.until else remembered
    if window is remembered and (window.since or window.until):
        period = f"{window.since or 'the start'} to {window.until or 'the end'}"
        assumed.append(f"The period is from {period}, as when the scenario was fitted.")

    markers, named = _overruled(
        find_markers(sample, kinds, time, aircraft), sample, given, remembered, assumed
    )
    if given.gaps is None and remembered.gaps is not None:
        flag = "--gaps" if remembered.gaps else "--no-gaps"
        assumed.append(f"The log is read with {flag}, as when the scenario was fitted.")
    conditions = list(map(Condition.parse, where))
    settings = LogSettings(
        time_column=sample.name_of(time),
        date_column="+".join(map(sample.name_of, dates)) or no_date,
        type_column=no_type if aircraft is None else sample.name_of(aircraft),
        where=where or None,
        since=window.since,
        until=window.until,
        day_first=remembered.day_first if given.day_first is None else given.day_first,
        gaps=remembered.gaps if given.gaps is None else given.gaps,
    ).model_copy(update=named)
    return Layout(
        time,
        dates,
        aircraft,
        _anchor(sample, kinds, time, dates, markers),
        markers,
        conditions,
        {sample.named(each.column) for each in conditions},
        settings,
        window is remembered,
        any(titled(sample.titles[c], "record") for c in sample.columns if c not in (time, *dates)),
        assumed,
    )


def _overruled(
    markers: Markers,
    sample: Sample,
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
        "airport_column": ("destinations", "airports"),
        "status_column": ("statuses",),
        "direction_column": ("directions", "unclear_directions"),
        "flight_column": ("flights", "registrations"),
        "code_share_column": ("code_shares",),
    }.items():
        several = marker in ("statuses", "flights", "code_shares")
        columns = _named(sample, getattr(given, key), getattr(remembered, key), several)
        if columns is None:
            continue
        named[key] = "+".join(map(sample.name_of, columns)) or NO_COLUMN
        if not getattr(given, key):
            option = f"--{key.replace('_', '-')} {named[key]}"
            assumed.append(f"The log is read with {option}, as when the scenario was fitted.")
        markers = replace(markers, **{marker: columns}, **{other: [] for other in others})
    carriers = [c for c in markers.flights if are_carrier_codes(Counter(sample.values[c]))]
    if carriers and (numbers := [c for c in markers.flights if c not in carriers]):
        markers = replace(markers, carriers=carriers, flights=numbers)
    return markers, named


def _named(
    sample: Sample, given: str | None, remembered: str | None, in_parts: bool = False
) -> list[int] | None:
    """[] for "none", and None if it is to be found. With `in_parts`, + joins several."""
    if not (name := given or remembered):
        return None
    if name.lower() == NO_COLUMN and not sample.has(name):
        return []
    parts = name.replace(",", "+").split("+") if in_parts and not sample.has(name) else [name]
    if given or all(sample.has(part) or part.isdecimal() for part in parts):
        return list(map(sample.named, parts))
    return None  # it was another log's


def _where(
    sample: Sample, given: list[str], remembered: list[str], assumed: list[str]
) -> list[str]:
    """The given conditions, and those remembered for the log's other columns."""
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


def _anchor(
    sample: Sample, kinds: list[MomentKind | None], time: int, dates: list[int], markers: Markers
) -> int | None:
    """A flight's date is that of its departure or else its schedule, unless its title says not."""
    title = sample.titles[dates[0]] if dates else ""
    if dates and kinds[dates[0]] in (MomentKind.LOCAL, MomentKind.ZONED):
        return dates[0]
    if not dates or (titled(title, "landing") and not titled(title, "scheduled")):
        return None
    of_flight = len(dates) > 1 or titled(title, "flight_date") or of_departure(title)
    return next(iter(markers.departure_times * of_flight + markers.schedules), None)
