"""A log's columns, settled from what is given, what a scenario remembers, and the log itself."""

from dataclasses import dataclass

from policysearch.airports.aircraft import Classifier
from policysearch.airports.logs.columns import (
    NO_COLUMN,
    date_columns,
    of_departure,
    time_column,
    time_kinds,
    type_column,
)
from policysearch.airports.logs.filters import Condition
from policysearch.airports.logs.header import Sample
from policysearch.airports.logs.markers import Markers, find_markers
from policysearch.airports.logs.moments import Kind
from policysearch.airports.logs.settings import LogSettings
from policysearch.airports.logs.table import LogTable
from policysearch.airports.logs.times import Anchor
from policysearch.airports.logs.vocabulary import titled
from policysearch.errors import InputError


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
    def named(key: str) -> list[int] | None:
        """[] for "none", and None if it is to be found. Parts of a date are joined by +."""
        for settings in (given, remembered):
            if name := getattr(settings, key):
                parts = [name] if sample.has(name) else name.replace(",", "+").split("+")
                if parts == [name] and name.lower() == NO_COLUMN and not sample.has(name):
                    return [] if key != "time_column" else None
                if settings is given or all(sample.has(part) or part.isdecimal() for part in parts):
                    return list(map(sample.named, parts if key == "date_column" else [name]))
        return None

    kinds, assumed = time_kinds(sample), []
    times, dates, types = map(named, ("time_column", "date_column", "type_column"))
    time = times[0] if times else time_column(sample, kinds)
    dates = date_columns(sample, kinds, time) if dates is None else dates
    aircraft = type_column(sample, classifier) if types is None else next(iter(types), None)
    if aircraft is not None and classifier.misreads(sample.values[aircraft]):
        raise InputError(
            f"the wake categories in column {sample.titles[aircraft]!r} belong to another scheme "
            "than the scenario's classes; name a column of type designators, or give --types"
        )
    if not given.time_column and titled(sample.titles[time], "scheduled", "estimated"):
        assumed.append(f"The times in {sample.titles[time]!r} stand in for actual ones.")

    where = list(given.where or [])
    filtered = {sample.named(Condition.parse(text).column) for text in where}
    for text in remembered.where or []:
        name = Condition.parse(text).column
        if not sample.has(name):
            assumed.append(f"The scenario's --where {text} is ignored, as there is no such column.")
        elif sample.named(name) not in filtered:
            assumed.append(f"Only rows with {text} count, as when the scenario was fitted.")
            where.append(text)
    window = given if given.since or given.until else remembered
    if window is remembered and (window.since or window.until):
        period = f"{window.since or 'the start'} to {window.until or 'the end'}"
        assumed.append(f"The period is from {period}, as when the scenario was fitted.")

    markers, conditions = (
        find_markers(sample, kinds, time, aircraft),
        list(map(Condition.parse, where)),
    )
    settings = LogSettings(
        time_column=sample.name_of(time),
        date_column="+".join(map(sample.name_of, dates)) or None,
        type_column=(NO_COLUMN if types == [] else None)
        if aircraft is None
        else sample.name_of(aircraft),
        where=where or None,
        since=window.since,
        until=window.until,
        day_first=remembered.day_first if given.day_first is None else given.day_first,
    )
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
        assumed,
    )


def _anchor(
    sample: Sample, kinds: list[Kind | None], time: int, dates: list[int], markers: Markers
) -> int | None:
    """A flight's date is that of its departure or else its schedule, unless its title says not."""
    title = sample.titles[dates[0]] if dates else ""
    if dates and kinds[dates[0]] in (Kind.LOCAL, Kind.ZONED):
        return dates[0]
    if not dates or (titled(title, "landing") and not titled(title, "scheduled")):
        return None
    of_flight = len(dates) > 1 or titled(title, "flight_date") or of_departure(title)
    return next(iter(markers.departure_times * of_flight + markers.schedules), None)
