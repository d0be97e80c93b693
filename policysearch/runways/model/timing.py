"""Turns timed changes into a clock and a timetable, on which the simulator then runs."""

from collections.abc import Callable, Sequence

import numpy as np

from policysearch.runways.model.changes import SpanFinder, Spans, TimedChange, When, within
from policysearch.runways.model.pace import EVEN_PACE, PaceClock
from policysearch.runways.model.timetable import Timetable
from policysearch.units import DAY, HOURS

_MARGIN_S = 0.1

Separations = Callable[[np.ndarray], np.ndarray]
"""Gives an airport's separations [r, q, k, j], with some seconds [k, j] added to its table."""


def changed_clock(clock: PaceClock, changes: Sequence[TimedChange], spans: SpanFinder) -> PaceClock:
    for change in changes:
        if change.factor != 1:
            clock = clock.slowed(*spans(change.when), change.factor)
    return clock


def changed_timetable(
    changes: Sequence[TimedChange],
    spans: SpanFinder,
    clock: PaceClock,
    separations: Separations,
    whole_seconds: bool = False,
) -> Timetable | None:
    """Return the closures and separations on the changed `clock`, or None if there are none.

    Unless all times are `whole_seconds`, each change gets a margin for the kernel's rounding.
    """
    changes = [each for each in changes if each.closed or each.added_s]
    if not changes:
        return None
    margin, all_spans = 0 if whole_seconds else _MARGIN_S, []
    for change in changes:
        starts, ends = map(clock.to_model, spans(change.when))
        all_spans.append((starts - margin, ends + margin))
    edges = np.unique(np.concatenate(all_spans, axis=None))
    runways, _, *table_shape = separations(np.zeros(())).shape
    is_closed = np.zeros((runways, len(edges) + 1), bool)
    added = np.zeros((len(edges) + 1, *table_shape))
    for change, own in zip(changes, all_spans, strict=True):
        holds = np.append(False, within(own, edges))
        is_closed[list(change.closed)] |= holds
        added[holds] += change.added_s or 0
    tables = np.array(list(map(separations, added))) if added.any() else None
    return Timetable.of(edges, is_closed, tables)


def daily_clock(paces: Sequence[float] | None, days: int) -> PaceClock:
    """Return the clock of so many days from time 0, each with these paces by hour."""
    if paces is None:
        return EVEN_PACE
    return PaceClock.of_hours(np.arange(HOURS * days), np.tile(paces, days))


def daily_timetable(
    changes: Sequence[TimedChange], paces: Sequence[float] | None, separations: Separations
) -> Timetable:
    """Return the timetable of a day that repeats, from its midnight."""

    def spans(when: When) -> Spans:
        return when.spans(-1, 3)

    clock = changed_clock(daily_clock(paces, 4), changes, spans).from_time(0)
    runways = len(separations(np.zeros(())))
    timetable = changed_timetable(changes, spans, clock, separations)
    timetable = timetable or Timetable.unchanging(runways)
    # A closure of today that lasts until the fourth day never ends.
    opens = np.where(timetable.opens > clock.to_model(np.array(3 * DAY)), np.inf, timetable.opens)
    return timetable._replace(opens=opens).with_clock(clock).first_day_repeated(clock)
