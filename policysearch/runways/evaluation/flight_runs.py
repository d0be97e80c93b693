"""Runs of flights with real due times, from a log or a simulated day, which policies then land."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from policysearch.logs.aircraft.classifier import Classifier
from policysearch.runtime.streams import Key
from policysearch.runways.evaluation.delay_check import FEWEST_DAYS
from policysearch.runways.evaluation.log_model import LogModel
from policysearch.runways.evaluation.recording import Recording
from policysearch.runways.model.changes import Spans, TimedChange, When, merged
from policysearch.runways.model.pace import PaceClock
from policysearch.runways.model.scenario import Scenario
from policysearch.runways.model.timing import changed_clock, changed_timetable, daily_clock
from policysearch.runways.simulation.arrivals import Arrivals, ArrivalStream, Trace
from policysearch.runways.simulation.tally import Tally
from policysearch.units import DAY, HOUR, HOURS

ADDED = -1
"""The number of a flight that the unchanged run does not have."""
_UNCOUNTED = -1  # the sample of a day that only warms a run up
_DAY_RUNS = 16
_DAYS_AFTER = 7  # the last flight, for which a queue may last and so the changes hold


class DueFlights(NamedTuple):
    """One run's flights, in order of due time."""

    times: np.ndarray
    clock: np.ndarray  # the same on the log's own clock, which tells the hour and the date
    classes: np.ndarray
    coins: np.ndarray
    types: np.ndarray  # the log's codes for them
    numbers: np.ndarray  # their places in the unchanged run

    def part(self, rows: np.ndarray) -> "DueFlights":
        return DueFlights(*(column[rows] for column in self))


@dataclass(frozen=True)
class FlightRuns:
    """Runs over the same days. A log is one run, or as many as its changes were drawn."""

    runs: Sequence[DueFlights]
    covered: Spans  # the times on the clock for which the runs have the traffic
    pace: PaceClock
    samples: np.ndarray  # [run, day from the first]: the independent sample that it belongs to
    days: float | None  # that count, in all runs together; None for a log of less than a day
    is_poisson: bool = False
    classifier: Classifier | None = None  # of a log's types

    @classmethod
    def of_log(cls, model: LogModel) -> "FlightRuns":
        landings, (_, classes, coins) = model.landings, model.recording.arrivals
        count, types = len(classes), model.names.types
        codes = types.codes if types and len(types.codes) else np.zeros(count, int)
        run = DueFlights(landings.times, landings.clock, classes, coins, codes, np.arange(count))
        midnights = DAY * np.arange(landings.clock[0] // DAY, landings.clock[-1] // DAY + 1)
        samples = landings.samples(FEWEST_DAYS)[np.searchsorted(landings.clock, midnights)]
        days = count / landings.per_day if landings.cover_a_day else None
        classifier = types.classifier if types else None
        return cls([run], landings.spells, model.pace, samples[None], days, classifier=classifier)

    @classmethod
    def of_day(cls, scenario: Scenario, key: Key, arrivals: float) -> "FlightRuns":
        """Simulate about so many arrivals. The first quarter of each run does not count."""
        assert scenario.day
        days = int(np.clip(arrivals / _DAY_RUNS / scenario.per_day, 8, 512))
        stream = ArrivalStream(
            replace(scenario, day=replace(scenario.day, pace=None), changes=()), key
        )
        enough = scenario.arrivals_in_days(days + 1)
        gaps, classes, coins = stream.take(enough + int(6 * enough**0.5), slice(_DAY_RUNS))
        runs = []
        for n, times in enumerate(stream.start_s + gaps.cumsum(axis=0, dtype=float).T):
            numbers = np.arange(len(times))
            run = DueFlights(
                times, times, classes[:, n].astype(int), coins[:, n], 0 * numbers, numbers
            )
            run = run.part((times >= 0) & (times < days * DAY))
            runs.append(run._replace(numbers=np.arange(len(run.times))))
        first = max(days // 4, 2)  # a run begins somewhere in its first day
        samples = np.where(np.arange(days) < first, _UNCOUNTED, np.arange(_DAY_RUNS)[:, None])
        covered = np.zeros(1), np.full(1, days * DAY - 1e-3)
        pace = daily_clock(scenario.day.pace, days + _DAYS_AFTER)
        is_poisson = scenario.day.lateness_s is None
        return cls(runs, covered, pace, samples, _DAY_RUNS * (days - first), is_poisson)

    @property
    def first_day(self) -> int:
        return int(self.covered[0][0] // DAY)

    def clock_spans(self, when: When) -> Spans:
        return when.spans(self.first_day - 1, self.first_day + self.samples.shape[1] + _DAYS_AFTER)

    def real_times(self, clock: np.ndarray) -> np.ndarray:
        """Return the times at which the log's clock, which may follow summer time, shows these."""
        run = self.runs[0]
        following = np.searchsorted(run.clock, clock).clip(max=len(run.clock) - 1)
        return clock + (run.times - run.clock)[following].round()

    def spans(self, when: When) -> Spans:
        return merged(*map(self.real_times, self.clock_spans(when)))

    def samples_at(self, run: int, clock: np.ndarray) -> np.ndarray:
        days = (clock // DAY).astype(int) - self.first_day
        return self.samples[run, days.clip(0, self.samples.shape[1] - 1)]

    def recording(self, airport: Scenario, changes: Sequence[TimedChange]) -> Recording:
        """Return the runs side by side, as arrays [arrival, run], with these timed changes."""
        times, classes, coins = (self._padded(name) for name in ("times", "classes", "coins"))
        # The flights that fill up a shorter run have landed long before its first is due.
        ahead = 2 * airport.separations.max() * (~self._is_real[::-1]).cumsum(axis=0)[::-1] + DAY
        times = np.where(self._is_real, times, min(run.times[0] for run in self.runs) - ahead)
        clock = changed_clock(self.pace, changes, self.spans)
        due = clock.to_model(times)
        start = due[0].min()
        clock = PaceClock(clock.knots - start, clock.lags + start)
        is_whole = not np.ptp(clock.lags) and not (times % 1).any()
        timetable = changed_timetable(
            changes, self.spans, clock, airport.separations_with, is_whole
        )
        arrivals = Arrivals(np.diff(due, axis=0, prepend=start), classes, coins)
        return Recording(arrivals, clock._replace(lags=clock.lags - start), timetable)

    @cached_property
    def _is_real(self) -> np.ndarray:
        lengths = np.array([len(run.times) for run in self.runs])
        return np.arange(lengths.max())[::-1, None] < lengths

    def _padded(self, name: str) -> np.ndarray:
        columns = [getattr(run, name) for run in self.runs]
        rows = len(self._is_real)
        return np.transpose([np.pad(each, (rows - len(each), 0), "edge") for each in columns])

    def by_run(self, column: np.ndarray) -> list[np.ndarray]:
        """Return each run's part of an array [arrival, run] from its `recording`."""
        return [column[-len(run.times) :, n] for n, run in enumerate(self.runs)]

    @cached_property
    def _labels(self) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray]:
        """Whether each entry of a recording counts, and the classes, hours and samples of those."""
        clock = self._padded("clock")
        samples = np.transpose([self.samples_at(n, own) for n, own in enumerate(clock.T)])
        counts = self._is_real & (samples != _UNCOUNTED)
        hours = (clock[counts] // HOUR % HOURS).astype(int)
        return counts, self._padded("classes")[counts], hours, samples[counts]

    def counted(self, column: np.ndarray) -> np.ndarray:
        return column[self._labels[0]]

    def tally(self, airport: Scenario, trace: Trace) -> Tally:
        """Return the sums over all runs of a trace of its `recording`."""
        size = int(self.samples.max()) + 1
        return Tally.of_run(airport, Trace(*map(self.counted, trace)), *self._labels[1:], size)
