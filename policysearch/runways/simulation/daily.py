"""Arrivals that follow a day's demand, as a non-homogeneous Poisson process or a schedule.

Slots are placed by inverting the cumulative demand: Poisson slots are an exponential amount of
demand apart, and scheduled ones exactly one aircraft. A scheduled aircraft misses its slot by a
normal error. Each replication begins at a random point of the day's demand, so any run of arrivals
is a fair sample of the day, whether or not it spans whole days.

A day with a pace runs on the model's clock (see model/pace.py), on which a slow hour is shorter.
With timed changes, the gaps count from a midnight, so that a timetable can be read by their sum.
"""

import math
from functools import cache

import numpy as np

from policysearch.errors import InputError
from policysearch.runtime.compiled import compiled
from policysearch.runtime.lazy import lazy_module
from policysearch.runtime.streams import Key, generator
from policysearch.runways.model.scenario import Scenario
from policysearch.runways.simulation.due_times import GapConverter
from policysearch.runways.simulation.random_bits import RandomBits
from policysearch.runways.simulation.steady import class_edges, decode_words
from policysearch.units import DAY, HOURS

special = lazy_module("scipy.special")

# An aircraft is packed into one integer, so that sorting by time takes its hour and class along.
# From the lowest bit up: 4 bits of class, 5 of hour, and the time in ticks.
_HOUR_SHIFT, _TIME_SHIFT = 4, 9
_TICKS = 4096  # in a second; whole ticks make a run the same however it is cut into blocks
_LANES = 64  # a GROUP; loops over a constant vectorise far better
_NORMAL_BITS = 14  # a table of quantiles is far faster than NumPy's normal, and ends at ±4


@cache
def _normal_quantiles() -> np.ndarray:
    return special.ndtri((np.arange(2**_NORMAL_BITS) + 0.5) / 2**_NORMAL_BITS).astype(np.float32)


class DailyTraffic:
    """Fills arrays [arrival, replication], of at most `shape`, with a day's arrivals."""

    def __init__(
        self, scenario: Scenario, key: Key, shape: tuple[int, int], hour: int | None
    ) -> None:
        assert scenario.day and shape[1] == _LANES
        demand, (rows, lanes) = scenario.demand, shape
        self._is_poisson, lateness = scenario.day.lateness_s is None, scenario.day.lateness_s or 0
        self._words = RandomBits((*key, 0))
        self._errors = _normal_quantiles() * np.float32(lateness * _TICKS)
        # Each period's expected aircraft, class edges and hour.
        aircraft, paces = demand.sum(axis=1) * HOURS / len(demand), scenario.day.period_paces
        self._profile = aircraft, class_edges(demand), np.arange(len(demand)) * HOURS // len(demand)
        if scenario.timetable:  # its clock has the day's paces too
            paces = np.ones_like(paces)
        self._to_model = scenario.timetable and GapConverter.to_model(scenario.timetable, lanes)
        self._period_ticks = (DAY * _TICKS / len(demand) / paces).astype(np.int64)

        # No slot further ahead than this can overtake the next arrival.
        self._ahead = math.ceil(
            2 * _normal_quantiles()[-1] * lateness * scenario.rate * paces.max()
        )
        max_ahead = 200_000  # slots, which take 100 MB for a group of replications
        if self._ahead > max_ahead:
            raise InputError("lateness_s: spans too many aircraft at this rate; leave it out")

        self.lead_in = 0 if hour is None else self._ahead // 2 + 1
        """The arrivals before the given `hour`, which are too sparse as nobody precedes them."""
        hours, first = self._profile[2], 0.0
        if hour is not None:
            first = (aircraft[hours < hour].sum() - self.lead_in) % aircraft.sum()
        span = aircraft.sum() if hour is None else aircraft[hours == hour].sum()

        # Each replication's last slot: its period, that period's start, and the demand since.
        midnight = DAY * _TICKS if scenario.timetable else math.ceil(self._errors[-1])
        starts = np.full(lanes, midnight)  # later than 0, so that no first gap is negative
        self.start_s = -midnight / _TICKS  # the time of day from which the first gap counts
        positions = first + generator((*key, 2)).random(lanes) * span
        self._slots = np.zeros(lanes, np.int64), starts, positions
        self._due = np.empty((self._ahead + rows, lanes), np.int64)
        self._draw(self._due[: self._ahead])
        self.hours = self._hours = np.empty(shape, np.uint8)

    def fill(self, gaps: np.ndarray, classes: np.ndarray) -> None:
        due, self.hours = self._due[: self._ahead + len(gaps)], self._hours[: len(gaps)]
        self._draw(due[self._ahead :])
        _sort(due, self._ahead)
        _release(due, self._slots[1], gaps, classes, self.hours)
        if self._to_model:
            gaps[:] = self._to_model(gaps)

    def _draw(self, due: np.ndarray) -> None:
        """Fill `due` with the aircraft of the next slots, unsorted."""
        # A word's high half gives the Poisson spacing or the lateness, as no day has both.
        bits = self._words.draw(due.size).reshape(due.shape)
        spacings = np.ones(due.shape, np.float32)
        if self._is_poisson:
            decode_words(bits, 1, np.empty(0, np.uint32), spacings, np.empty(due.shape, np.uint8))
        ticks = self._period_ticks
        _place_slots(bits, spacings, self._errors, self._profile, ticks, self._slots, due)


@compiled
def _place_slots(
    bits: np.ndarray,
    spacings: np.ndarray,
    errors: np.ndarray,
    profile: tuple[np.ndarray, np.ndarray, np.ndarray],
    period_ticks: np.ndarray,
    slots: tuple[np.ndarray, np.ndarray, np.ndarray],
    due: np.ndarray,
) -> None:
    """Advance `slots` by `spacings`, and pack each slot's aircraft into `due`."""
    (aircraft, edges, hours), (periods, starts, positions) = profile, slots
    per_day, day_ticks = aircraft.sum(), period_ticks.sum()
    ends, ticks_apart, labels = np.zeros(_LANES), np.zeros(_LANES), periods.copy()
    own_edges = np.empty((edges.shape[1], _LANES), np.int64)
    for n in range(len(due)):
        for r in range(_LANES):
            positions[r] += spacings[n, r]
        for r in range(_LANES):
            if positions[r] >= ends[r]:  # a new period; the only loop that does not vectorise
                days, positions[r] = divmod(positions[r], per_day)
                starts[r] += int(days) * day_ticks
                while positions[r] >= aircraft[periods[r]]:
                    positions[r] -= aircraft[periods[r]]
                    starts[r] += period_ticks[periods[r]]
                    periods[r] = (periods[r] + 1) % len(aircraft)
                p = periods[r]
                ends[r], ticks_apart[r] = aircraft[p], period_ticks[p] / aircraft[p]
                labels[r] = hours[p] << _HOUR_SHIFT
                for k in range(len(own_edges)):
                    own_edges[k, r] = edges[p, k]
        for r in range(_LANES):
            error = errors[bits[n, r] >> np.uint64(64 - _NORMAL_BITS)]
            time = starts[r] + int(positions[r] * ticks_apart[r] + error)
            due[n, r] = (time << _TIME_SHIFT) | labels[r]
        for k in range(len(own_edges)):
            for r in range(_LANES):
                due[n, r] += np.int64(np.uint32(bits[n, r])) >= own_edges[k, r]


@compiled
def _sort(due: np.ndarray, disorder: int) -> None:
    """Shellsort each column, in which no entry is more than `disorder` rows out of place.

    Sorting all the columns at once is three times as fast as NumPy's sort.
    """
    step = disorder and max(disorder // 8, 1)
    while step:
        for n in range(step, len(due)):
            for m in range(n, step - 1, -step):
                earlier, later, moved = np.uintp(m - step), np.uintp(m), 0
                for r in range(_LANES):
                    a, b = due[earlier, r], due[later, r]
                    swap = (b - a) & ((b - a) >> 63)  # min(b - a, 0), which AVX2 lacks for 64 bits
                    due[earlier, r], due[later, r], moved = a + swap, b - swap, moved | swap
                if not moved:
                    break
        step = (step + 1) // 3


@compiled
def _release(
    due: np.ndarray, starts: np.ndarray, gaps: np.ndarray, classes: np.ndarray, hours: np.ndarray
) -> None:
    """Unpack the earliest aircraft, move the rest up, and count time from the last unpacked."""
    before = np.zeros(_LANES, np.int64)
    for n in range(len(gaps)):
        for r in range(_LANES):
            time = due[n, r] >> _TIME_SHIFT
            gaps[n, r], before[r] = (time - before[r]) / _TICKS, time
        for r in range(_LANES):
            hours[n, r] = (due[n, r] & ((1 << _TIME_SHIFT) - 1)) >> _HOUR_SHIFT
            classes[n, r] = due[n, r] & ((1 << _HOUR_SHIFT) - 1)
    for n in range(len(due) - len(gaps)):
        for r in range(_LANES):
            due[n, r] = due[len(gaps) + n, r] - (before[r] << _TIME_SHIFT)
    starts -= before
