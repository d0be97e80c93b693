"""A log's settings, shared out between its arrivals and its departures, and joined again."""

from collections.abc import Sequence
from typing import NamedTuple

from policysearch.files.text import match_key
from policysearch.logs.aircraft.class_names import ARRIVAL, DEPARTURE
from policysearch.logs.columns import NO_COLUMN
from policysearch.logs.filters import Condition
from policysearch.logs.header import LogSample
from policysearch.logs.layout import Layout, Timing, named_columns
from policysearch.logs.settings import LogSettings
from policysearch.logs.time_pairs import TimePair

_TIMES = "time_column", "departure_time_column"
_SHARED = [k for k in LogSettings.model_fields if k.endswith("_column") and k not in _TIMES]


class NamedTimes(NamedTuple):
    """The columns of times that the user or the scenario names."""

    time: int | None
    departure: int | None
    is_one_column: bool  # whether the departures are said to have no column of their own
    all_depart: bool  # whether the arrivals are said to have no column

    def timings(self, pair: TimePair) -> list[Timing]:
        is_reversed = self.departure is None and self.time not in (None, pair.arrivals)
        return [
            Timing(pair.arrivals, ARRIVAL, self.time is None or is_reversed),
            Timing(pair.departures, DEPARTURE, self.departure is None),
        ]


def named_times(
    arrivals: LogSample, departures: LogSample, given: LogSettings, remembered: LogSettings
) -> NamedTimes:
    """Return the columns that are named. A remembered one holds only beside its own counterpart."""
    time = named_columns(arrivals, given.time_column, remembered.time_column)
    departure = named_columns(departures, given.departure_time_column, None)
    usual_time = named_columns(arrivals, None, remembered.time_column)
    usual_departure = named_columns(departures, None, remembered.departure_time_column)
    if departures is arrivals and usual_departure == usual_time:
        usual_departure = None  # it was that of another sheet
    if departure is None and time is not None and time == usual_time:
        departure = usual_departure
    if departure and usual_departure and departure != usual_departure and not given.time_column:
        time = None
    if departure == [] and time and departures is not arrivals:
        departure = named_columns(departures, arrivals.name_of(time[0]), None)
    return NamedTimes(
        time[0] if time else None, departure[0] if departure else None, departure == [], time == []
    )


def settings_for_sheet(
    settings: LogSettings, samples: Sequence[LogSample], kind: str
) -> tuple[LogSettings, list[str]]:
    """Return the settings without those columns that only the other sheet has.

    Also return the conditions that are left out for that reason. A column's number counts in the
    sheet of arrivals, whose sample is the first.
    """
    own, other = samples if kind == ARRIVAL else reversed(samples)

    def title_of(name: str) -> str:
        is_number = name.isdecimal() and int(name) - 1 in samples[0].columns
        return samples[0].name_of(samples[0].named(name)) if is_number else name

    def is_only_in_other(name: str) -> bool:
        return _has_all(other, name) and not _has_all(own, name)

    update: dict[str, object] = {}
    for key in _SHARED:
        if name := getattr(settings, key):
            name = "+".join(map(title_of, name.split("+")))
            update[key] = None if is_only_in_other(name) else name
    where, unused = [], []
    for text in settings.where or []:
        column = Condition.parse(text).column
        if is_only_in_other(title_of(column)):
            unused.append(text)
        else:
            where.append(title_of(column) + text.removeprefix(column))
    return settings.model_copy(update=update | {"where": where}), unused


def _has_all(sample: LogSample, name: str) -> bool:
    return sample.has(name) or all(map(sample.has, name.replace(",", "+").split("+")))


def joint_settings(
    layouts: Sequence[Layout], given: LogSettings, remembered: LogSettings
) -> LogSettings:
    """Return the settings with which the same log would be read in the same way again."""
    first, last = layouts[0].settings, layouts[-1].settings
    if len(layouts) == 1:
        if layouts[0].kind == DEPARTURE:
            only = {"time_column": NO_COLUMN, "departure_time_column": first.time_column}
            return first.model_copy(update=only)
        return first
    update: dict[str, object] = {"departure_time_column": last.time_column}
    for key in _SHARED:
        found = getattr(first, key), getattr(last, key)
        if found[0] != found[1]:  # guesses that differ are made again, as there is one setting
            usual = match_key(getattr(remembered, key) or "")
            kept = next((name for name in found if name and match_key(name) == usual), None)
            update[key] = getattr(given, key) or kept
    update["where"] = list(dict.fromkeys([*(first.where or ()), *(last.where or ())])) or None
    return first.model_copy(update=update)
