"""Which column times the arrivals and which the departures, for a scenario that has both."""

from typing import NamedTuple

from policysearch.errors import InputError
from policysearch.files.text import is_missing
from policysearch.logs.aircraft.class_names import ARRIVAL, DEPARTURE
from policysearch.logs.columns import NO_COLUMN, TimeOf, time_column, time_of
from policysearch.logs.contents import Content
from policysearch.logs.header import LogSample
from policysearch.logs.time_titles import OTHER_KIND, is_of_kind, kinds_in, likeness, stage_of
from policysearch.logs.vocabulary import about_other, titled

_OPTIONS = {ARRIVAL: "--time-column", DEPARTURE: "--departure-time-column"}


class TimePair(NamedTuple):
    """The numbers of the two columns. In one sheet they are equal if one column times all."""

    arrivals: int
    departures: int


def pair_in_one_sheet(sample: LogSample, time: int | None, departure: int | None) -> TimePair:
    """Return the two columns, of which the user may have named either or both."""
    of_arrivals, of_departures = (_times_of(sample, kind) for kind in (ARRIVAL, DEPARTURE))
    if time is None and departure is not None:
        time = _arrivals_beside(sample, departure)
    if time is None:
        time = first_time_column(sample)
    if departure is not None:
        return TimePair(time, departure)
    title = sample.titles[time]
    if time in of_departures:
        arrival = _counterpart(sample, title, of_arrivals, ARRIVAL) if of_arrivals else time
        return TimePair(arrival, time)
    if is_of_kind(title, ARRIVAL) and of_departures:
        return TimePair(time, _counterpart(sample, title, of_departures, DEPARTURE))
    if apart := [c for c in of_departures if _fills_blanks(sample, c, time)]:
        return TimePair(time, _counterpart(sample, title, apart, DEPARTURE))
    rivals = [c for c in of_departures if stage_of(title) in (None, stage_of(sample.titles[c]))]
    is_for_both = kinds_in(title) or titled(title, "direction") or of_arrivals
    if rivals and not is_for_both:
        raise _question(sample, time, rivals)
    return TimePair(time, time)


def pair_in_two_sheets(
    arrivals: LogSample, departures: LogSample, time: int | None, departure: int | None
) -> TimePair:
    """Return each sheet's column, of which the user may have named either or both."""
    if time is None and departure is not None:
        time = _counterpart_in_sheet(arrivals, departures.titles[departure], ARRIVAL)
    if time is None:
        time = time_column(arrivals, _times_of(arrivals, DEPARTURE))
    if departure is None:
        departure = _counterpart_in_sheet(departures, arrivals.titles[time], DEPARTURE)
    return TimePair(time, departure)


def first_time_column(sample: LogSample) -> int:
    """Return the column of the arrivals' times, or the departures' if the log shows no others."""
    of_departures = [c for c in _times_of(sample, DEPARTURE) if sample.values[c]]
    filled = [c for c in _event_times(sample) if sample.values[c]]
    if len(of_departures) == 1 and filled == of_departures:
        return of_departures[0]
    return time_column(sample, of_departures if filled != of_departures else ())


def check_one_column(sample: LogSample, time: int, has_departures: bool) -> None:
    """Refuse to time all rows by one column, if another may hold the departures' own times."""
    title = sample.titles[time]
    others = [c for c in _event_times(sample) if c != time and sample.values[c]]
    others = [c for c in others if not kinds_in(sample.titles[c])]
    # An estimate may fill the blanks of flights that have yet to land.
    alike = [c for c in others if stage_of(sample.titles[c]) in (None, stage_of(title))]
    rivals = [c for c in alike if _fills_blanks(sample, c, time)]
    if not has_departures:
        unknown = [c for c in alike if time_of(sample.titles[c]) == TimeOf.UNKNOWN]
        rivals = rivals or [c for c in unknown if sample.contents[c] != Content.STATUSES]
    elif time_of(title) != TimeOf.EITHER and DEPARTURE not in kinds_in(title):
        rivals = others
    if rivals:
        raise _question(sample, time, rivals)


def kind_of_times(sample: LogSample) -> str | None:
    """Return the kind that a sheet's titles of times name, if they name just one."""
    kinds = [kind for kind in (ARRIVAL, DEPARTURE) if _times_of(sample, kind)]
    return kinds[0] if len(kinds) == 1 else None


def _event_times(sample: LogSample) -> list[int]:
    """Return the columns that may time a movement. An empty one may be filled further down."""
    found = []
    for c, title in enumerate(sample.titles):
        is_announced = kinds_in(title) and not about_other(title, "departure date")
        is_timed = titled(title, "time") or not titled(title, "date")
        holds_times = sample.holds_times(c) if sample.values[c] else is_announced and is_timed
        if holds_times and not titled(title, "record", "entry", "duration"):
            found.append(c)
    return found


def _times_of(sample: LogSample, kind: str) -> list[int]:
    return [c for c in _event_times(sample) if is_of_kind(sample.titles[c], kind)]


def _fills_blanks(sample: LogSample, c: int, time: int) -> bool:
    """Return whether a column has values, and only on rows that have none in that of the times."""
    rows = zip(sample.cells[c], sample.cells[time], strict=True)
    return bool(sample.values[c]) and all(is_missing(a) or is_missing(b) for a, b in rows)


def _arrivals_beside(sample: LogSample, departure: int) -> int:
    """Return the arrivals' column beside the departures', or that itself if there is no other."""
    title = sample.titles[departure]
    others = [c for c in _event_times(sample) if c != departure]
    others = [c for c in others if not is_of_kind(sample.titles[c], DEPARTURE)]
    of_arrivals = [c for c in others if is_of_kind(sample.titles[c], ARRIVAL)]
    if likely := of_arrivals or [c for c in others if _fills_blanks(sample, c, departure)]:
        return _counterpart(sample, title, likely, ARRIVAL)
    if others:
        raise InputError(
            f"the arrivals' times may be in {_listed(sample, others)}; name their column with "
            f"{_OPTIONS[ARRIVAL]}, or give {NO_COLUMN} if all rows depart"
        )
    return departure


def _counterpart_in_sheet(sample: LogSample, title: str, kind: str) -> int:
    """Return the column of a sheet of one kind that is most like the other sheet's `title`."""
    times = [c for c in _event_times(sample) if sample.values[c]]
    possible = [c for c in times if kinds_in(sample.titles[c]) != [OTHER_KIND[kind]]]
    if not possible:
        listed = ", ".join(map(repr, sample.titles[:12]))
        raise InputError(f"found no time of {kind} among {listed}; name one with {_OPTIONS[kind]}")

    def is_likely(own: str) -> bool:
        return own == title or bool(kinds_in(own)) or time_of(own) == TimeOf.EITHER

    likely = [c for c in possible if is_likely(sample.titles[c])]
    return _counterpart(sample, title, likely or possible, kind)


def _counterpart(sample: LogSample, title: str, columns: list[int], kind: str) -> int:
    """Return the one of these columns that is most like `title`, or else ask for one."""
    ranks = {c: (sample.titles[c] == title, likeness(title, sample.titles[c])) for c in columns}
    best = [c for c in columns if ranks[c] == max(ranks.values())]
    best = [c for c in best if sample.values[c]] or best
    if len(best) > 1:
        raise InputError(
            f"several columns could give the time of {kind} that goes with {title!r}: "
            f"{_listed(sample, best)}; name one with {_OPTIONS[kind]}"
        )
    return best[0]


def _question(sample: LogSample, time: int, rivals: list[int]) -> InputError:
    return InputError(
        f"the scenario has departures, whose times may be in {_listed(sample, rivals)}; name "
        f"their column with {_OPTIONS[DEPARTURE]}, or give {NO_COLUMN} if "
        f"{sample.titles[time]!r} has every row's time at this airport"
    )


def _listed(sample: LogSample, columns: list[int]) -> str:
    return ", ".join(repr(sample.name_of(c)) for c in columns)
