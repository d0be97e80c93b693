"""Sets policies beside the best schedule in hindsight, on the same arrivals."""

import logging
from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial
from itertools import takewhile
from typing import TYPE_CHECKING, cast

import numpy as np

from policysearch.errors import InputError
from policysearch.runtime.intervals import ratio_interval
from policysearch.runtime.side_process import begin_aside
from policysearch.runtime.streams import Key, generator
from policysearch.runtime.workers import Workers
from policysearch.runways.evaluation.results import (
    Comparison,
    ComparisonRow,
    Hindsight,
    add_warnings,
    objective_wait,
)
from policysearch.runways.evaluation.rows import as_wait, positive_ends
from policysearch.runways.model.families.plan import is_planner
from policysearch.runways.model.pace import EVEN_PACE, PaceClock
from policysearch.runways.model.policy import Policy
from policysearch.runways.model.scenario import Scenario
from policysearch.runways.model.timetable import Timetable
from policysearch.runways.simulation.arrivals import GROUP, Arrivals, ArrivalStream
from policysearch.runways.simulation.long_run import RESOLUTION_S
from policysearch.runways.simulation.planner_effort import affordable_arrivals
from policysearch.runways.simulation.recorded import run_recorded
from policysearch.runways.theory.hindsight import BestSchedule, best_schedule

if TYPE_CHECKING:  # it imports all that reads a log, which a study does not need
    from policysearch.runways.evaluation.recording import Recording

logger = logging.getLogger(__name__)

_WORK = 4e9  # of the dynamic program, for all the runs together: a second or two
_RUNS = 16  # of a long run, whose beginnings are solved


@dataclass(frozen=True)
class HindsightFinder:
    """Adds the hindsight at the scenario's rate to a comparison, and to its `rows` at that rate.

    If that would take more than seconds it adds a warning, or if `required` works longer and
    then raises an InputError.
    """

    comparison: Comparison
    scenario: Scenario
    rows: Sequence[ComparisonRow]
    workers: Workers
    required: bool

    def add_for_log(self, recording: "Recording") -> BestSchedule | None:
        """Return the schedule that was found, if any. Unless it is exact, a policy may beat it."""
        run = Arrivals(*(column[:, None] for column in recording.arrivals))
        work = 3 * _WORK  # more, as a log cannot be shortened
        if self._has_timed_gaps(recording.timetable):
            return None
        if not (solved := self._solve(run, work, recording.clock, recording.timetable)):
            self._leave_out()
            return None
        totals = [np.array([(row["mean_wait_s"] or 0) * len(run.gaps)]) for row in self.rows]
        self._add(solved, self.rows, totals, len(run.gaps))
        return solved[0]

    def add_for_long_run(self, policies: Sequence[Policy], key: Key, briefly: bool) -> None:
        """Solve the beginnings of some runs of the stream `key`: shorter ones, if they are hard.

        `briefly` takes a quarter of the arrivals and the work, unless the hindsight is required.
        """
        stable = [pair for pair in zip(self.rows, policies, strict=True) if pair[0]["stable"]]
        if not stable or self._has_timed_gaps(self.scenario.timetable):
            return None
        best, policy = min(stable, key=lambda pair: _objective(pair[0]))
        longest = int(np.clip(self.scenario.arrivals_in_days(2), 2**12, 2**14))
        share = 4 if briefly and not self.required else 1
        choices = GROUP // 2 if is_planner(policy) else GROUP
        if is_planner(policy) and choices * longest > affordable_arrivals(self.scenario, [policy]):
            longest = min(longest, max(self.scenario.arrivals_in_days(2), 1024))
        for length in dict.fromkeys([longest // share, 1024, 256]):
            arrivals = ArrivalStream(self.scenario, key).take(length, slice(choices))
            work, times = _WORK / share, (EVEN_PACE, self.scenario.timetable)
            # A planner is slow to choose the runs, so one of them first shows if they are too long.
            first = Arrivals(*(column[:, :1] for column in arrivals))
            if (
                is_planner(policy)
                and length > 1024
                and not self._solve(first, work / _RUNS, *times)
            ):
                continue
            halves = zip(*(np.hsplit(column, 2) for column in arrivals), strict=True)
            parts = self.workers.run([partial(self._totals, policy, Arrivals(*x)) for x in halves])
            runs = _typical_runs(np.concatenate(parts) / length, _objective(best), key)
            sample = Arrivals(*(column[:, runs] for column in arrivals))
            if solved := self._solve(sample, work, *times):
                totals = self.workers.run([partial(self._totals, x, sample) for _, x in stable])
                return self._add(solved, [row for row, _ in stable], totals, length)
        return self._leave_out()

    def _has_timed_gaps(self, timetable: Timetable | None) -> bool:
        """Return whether the table changes with the time, so that no hindsight can be found."""
        if not timetable or timetable.separations is None:
            return False
        cause = "The best schedule in hindsight cannot be found if separation_add_s has hours"
        if self.required:
            raise InputError(f"{self.scenario.name}: {cause}; leave out --optimum")
        add_warnings(self.comparison, [f"{cause}, so it is left out."])
        return True

    def _totals(self, policy: Policy, arrivals: Arrivals) -> np.ndarray:
        waits = run_recorded(self.scenario, policy, arrivals).waits
        weighting = self.scenario.weighting_or_plain.as_arrays()
        return weighting.weighted(waits, arrivals.classes).sum(axis=0)

    def _solve(
        self, arrivals: Arrivals, work: float, clock: PaceClock, timetable: Timetable | None
    ) -> list[BestSchedule]:
        """Return each run's best schedule, or nothing as soon as one takes too much work."""
        runs = list(
            zip(arrivals.gaps.cumsum(axis=0, dtype=float).T, arrivals.classes.T, strict=True)
        )
        each = work * (6 if self.required else 1) / len(runs)
        logger.info("finding the best schedule in hindsight")
        times, jobs = (clock, timetable), self.workers.count
        return begin_aside(_best_schedules, self.scenario, runs, each, times, jobs)()

    def _add(
        self,
        solved: list[BestSchedule],
        rows: Sequence[ComparisonRow],
        totals: Sequence[np.ndarray],
        length: int,
    ) -> None:
        rounding = 1e-5  # of a total wait from the kernel's float32
        schedules, count = np.array([each.total for each in solved]), len(solved) * length
        of_policies = np.min(totals, axis=0)  # each policy's landings are a schedule too
        schedules = np.where(of_policies < schedules * (1 - rounding), of_policies, schedules)
        wait = as_wait(ratio_interval(schedules, np.full(len(solved), length)))
        if wait["mean_wait_s"] > RESOLUTION_S:  # where hardly anyone waits, a ratio would be noise
            for row, total in zip(rows, totals, strict=True):
                excess = np.where(total > schedules * (1 + rounding), total - schedules, 0)
                above = ratio_interval(excess, schedules)
                row["above_hindsight"] = above.mean
                row["above_hindsight_ci95"] = positive_ends(above)
        hindsight: Hindsight = {
            "arrivals_per_hour": self.scenario.per_hour,
            **wait,
            "bound_s": sum(each.bound for each in solved) / count,
            "exact": all(each.exact for each in solved),
            "arrivals": count,
        }
        if self.scenario.weighting:
            hindsight["weighted"] = True
        self.comparison["hindsight"].append(hindsight)

    def _leave_out(self) -> None:
        if self.required:
            raise InputError(
                f"{self.scenario.name}: the best schedule in hindsight would take minutes to find; "
                "give a lower --max-shift or fewer arrivals, or leave out --optimum"
            )
        note = "The best schedule in hindsight is left out, as it is slow to find; try --optimum."
        add_warnings(self.comparison, [note])


def _best_schedules(
    scenario: Scenario,
    runs: Sequence[tuple[np.ndarray, np.ndarray]],
    work: float,
    times: tuple[PaceClock, Timetable | None],
    jobs: int,
) -> list[BestSchedule]:
    tasks = [partial(best_schedule, scenario, *run, work, *times) for run in runs]
    with Workers(jobs) as workers:
        solved = list(takewhile(bool, workers.each(tasks)))
    return cast(list[BestSchedule], solved) if len(solved) == len(runs) else []


def _objective(row: ComparisonRow) -> float:
    wait = objective_wait(row)
    return wait["mean_wait_s"] if wait else 0.0


def _typical_runs(waits: np.ndarray, long_run_wait: float, key: Key) -> np.ndarray:
    """Return a few of the runs, whose mean wait is that of the long run (balanced sampling).

    Any few might be calmer or busier by several percent. These are the nearest from below, so that
    no long-run wait lies under their bound by chance.
    """
    subsets = generator((*key, 3)).random((2000, len(waits))).argsort()[:, :_RUNS]
    shortfalls = long_run_wait - waits[subsets].mean(axis=1)
    return subsets[np.lexsort((np.abs(shortfalls), shortfalls < 0))[0]]
