"""The times of a log's parts, put on one clock."""

from collections.abc import Sequence

import numpy as np

from policysearch.errors import InputError, error_context
from policysearch.logs.aircraft.class_names import DEPARTURE
from policysearch.logs.dates import Calendar
from policysearch.logs.parts import LogPart
from policysearch.logs.time_titles import is_of_kind
from policysearch.logs.times import ParsedTimes, Times, parse_times, placed_times
from policysearch.logs.vocabulary import EVENTS, titled
from policysearch.units import DAY, HOUR


def times_of(parts: Sequence[LogPart], day_first: bool | None) -> list[Times]:
    """Return each part's times. The dates of all settle the order of day and month."""
    parsed = []
    for part in parts:
        table, layout = part.table, part.layout
        with error_context(f"column {part.time_title!r}"):
            time, dates = table.columns[layout.time], table.select(layout.dates)
            parsed.append(parse_times(table, time, dates))
    timed = [(part, own) for part, own in zip(parts, parsed, strict=True) if own.has_times]
    if len(timed) == 2:
        _check_alike(parts, parsed)
    calendar = None
    if dated := [own for _, own in timed or zip(parts, parsed, strict=True) if own.is_dated]:
        examples = {date: text for own in dated for date, text in own.dates.examples.items()}
        with error_context(f"column {parts[0].time_title!r}"):
            calendar = Calendar(examples, day_first)
    elif len(timed) == 2 and parts[0].are_turnarounds:
        return _as_stays(parts, parsed, _undated_stays(parts, parsed))
    times = []
    for part, own in zip(parts, parsed, strict=True):
        anchor = next(iter(part.table.select([part.layout.anchor])), None)
        with error_context(f"column {part.time_title!r}"):
            times.append(placed_times(part.table, own, calendar, anchor, part.kind == DEPARTURE))
    if len(timed) < 2:
        return times
    if calendar is None:
        return _on_one_night(*times)
    if parts[0].are_turnarounds:
        return _as_stays(parts, parsed, times)
    return times


def _check_alike(parts: Sequence[LogPart], parsed: Sequence[ParsedTimes]) -> None:
    """Refuse times that cannot be put on one clock."""
    titles = [part.time_title for part in parts]
    for own, other in ((0, 1), (1, 0)):
        one, two = (f"the {parts[n].kind}s' times in {titles[n]!r}" for n in (own, other))
        if parsed[own].is_dated and not parsed[other].is_dated:
            raise InputError(
                f"{one} have dates, and {two} have none; add a column of dates, or name it with "
                "--date-column"
            )
        if parsed[own].has_zones and not parsed[other].has_zones:
            raise InputError(f"{one} name a time zone, and {two} do not; write them all one way")
        is_two_clocks = titled(titles[own], "utc") and EVENTS["local"].occur_in(titles[other])
        if is_two_clocks and not parsed[own].has_zones:
            raise InputError(
                f"{one} are in UTC, and {two} are local; name two columns on one clock with "
                "--time-column and --departure-time-column"
            )


def _later(times: Times, seconds: np.ndarray | float) -> Times:
    return times._replace(seconds=times.seconds + seconds, written=times.written + seconds)


def _on_one_night(arrivals: Times, departures: Times) -> list[Times]:
    """If one kind's clock times run past midnight, the other's may all lie after that midnight."""
    choices = [[arrivals, departures]]
    for_arrivals, for_departures = (np.nanmax(each.written) > DAY for each in choices[0])
    if for_arrivals and not for_departures:
        choices.append([arrivals, _later(departures, DAY)])
    if for_departures and not for_arrivals:
        choices.append([_later(arrivals, DAY), departures])

    def span(times: list[Times]) -> float:
        written = np.concatenate([each.written for each in times])
        return float(np.nanmax(written) - np.nanmin(written))

    return min(choices, key=span)


def _undated_stays(parts: Sequence[LogPart], parsed: Sequence[ParsedTimes]) -> list[Times]:
    """Place the arrivals by the order of the rows, which tells nothing of a departure's day."""
    arrivals = placed_times(parts[0].table, parsed[0], None, None, False)
    departures = parsed[1].on_one_day()
    first, last = np.nanmin(arrivals.written), np.nanmax(arrivals.written)
    # A departure without an arrival goes to the end of the log that it is nearer to.
    is_nearer_the_end = departures.written + DAY - last < first - departures.written
    is_later = (last > DAY) & is_nearer_the_end & np.isnan(arrivals.written)
    return [arrivals, _later(departures, DAY * is_later)]


def _as_stays(
    parts: Sequence[LogPart], parsed: Sequence[ParsedTimes], times: list[Times]
) -> list[Times]:
    """Put each departure within a day after its arrival, unless both have dates of their own."""
    arrivals, departures = parts
    titles = [departures.sample.titles[c] for c in departures.layout.dates]
    is_dated = parsed[1].has_own_dates or any(is_of_kind(each, DEPARTURE) for each in titles)
    shared = arrivals.layout.dates in (departures.layout.dates, [departures.layout.time])
    if is_dated and (parsed[0].has_own_dates or not shared):
        return times
    days = np.nan_to_num((times[1].seconds - times[0].seconds) // DAY)
    if moved := np.count_nonzero(days):
        arrivals.table.assumed.append(
            f"In {moved:,} of the turnarounds, the departure is taken to come within a day after "
            "the arrival, across midnight."
        )
    if is_dated:
        return [_later(times[0], DAY * days), times[1]]
    return [times[0], _later(times[1], -DAY * days)]


def period_warnings(parts: Sequence[LogPart], times: Sequence[Times]) -> list[str]:
    """Warn if the two kinds were not logged for the same days, which would lower the rates."""
    kept = [own.written[part.table.kept] for part, own in zip(parts, times, strict=True)]
    if len(parts) < 2 or parts[0].are_turnarounds or not all(map(len, kept)):
        return []
    ends = np.array([[own.min(), own.max()] for own in kept])
    usual_pause = max(np.ptp(own) / len(own) for own in kept)
    if np.abs(ends[0] - ends[1]).max() < max(18 * HOUR, 5 * usual_pause):
        return []
    arrivals, departures = (" to ".join(map(times[0].text, own)) for own in ends)
    return [
        f"The arrivals run from {arrivals}, and the departures from {departures}. If one kind is "
        "missing for some days, the rates and the mix are wrong: keep the days that have both "
        "with --from and --to."
    ]
