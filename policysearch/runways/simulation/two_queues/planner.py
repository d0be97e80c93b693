"""Runs planners on two queues, one replication at a time."""

from typing import Any, cast

import numpy as np

from policysearch.runtime.compiled import compiled_in_place
from policysearch.runways.model.families.plan import Planner
from policysearch.runways.model.planning import InSight, Program, WorkingMemory, move_origin
from policysearch.runways.model.scenario import Scenario
from policysearch.runways.model.timetable import Timetable
from policysearch.runways.simulation.arrivals import Trace
from policysearch.runways.simulation.batch import Population
from policysearch.runways.simulation.planner_batch import Planners, serve_best
from policysearch.runways.simulation.two_queues.batch import GivenSlots, QueuesBatch
from policysearch.runways.simulation.two_queues.traffic import (
    NO_ROW,
    QueuedTraffic,
    Rows,
    rows_to_next,
)


class PlannersBatch(QueuesBatch):
    """A `QueuesBatch` of planners, on the first `lanes` replications of a group."""

    def __init__(
        self,
        scenario: Scenario,
        population: Population,
        traffic: QueuedTraffic,
        trace: Trace | None,
        timetable: Timetable | None,
        lanes: int,
    ) -> None:
        super().__init__(scenario, population, traffic, trace, timetable)
        self._sights = np.array(cast(Planner, population.rule).sights(scenario))
        self.planners = Planners(scenario, population, self._sights.sum(), lanes, timetable)
        self._rows = np.zeros_like(self.planners.aircraft.classes)  # of the aircraft in sight
        self._sizes = np.zeros((population.size, lanes, 2), int)  # in sight, of each queue
        self._next = np.zeros((population.size, lanes, 2), int)  # each queue's next row

    @property
    def _state(self) -> list[np.ndarray]:
        return [
            *self.planners.aircraft,
            self.planners.earliest,
            self._rows,
            self._sizes,
            self._next,
        ]

    def _begin(self) -> None:
        self._next[:] = self._traffic.first_rows.T[: self._next.shape[1]]

    def _keep_time(self, gaps: np.ndarray) -> None:
        self.planners.keep_time(gaps)

    def _run(self, count: int) -> None:
        planners, traffic = self.planners, self._traffic
        block = traffic.held, traffic.first, self._given, count, planners.times
        for n, (program, price, _) in enumerate(planners.settings):
            in_sight = InSight(*(each[n] for each in planners.aircraft))
            state = in_sight, planners.earliest[n], self._rows[n], self._sizes[n], self._next[n]
            results = self._slots, planners.weighting, self.totals_by_kind[n]
            planners.work += _give_slots(
                program, planners.memory, price, self._sights, state, block, results
            )

    def _next_rows(self) -> np.ndarray:
        return self._next.transpose(0, 2, 1)

    def _oldest(self) -> int:
        has_aircraft = self._sizes.any(axis=2)
        in_sight = np.where(has_aircraft, self._rows[..., 0], NO_ROW)
        return int(min(in_sight.min(), self._next.min()))


@compiled_in_place
def _give_slots(
    program: Program,
    memory: WorkingMemory,
    price: np.ndarray,
    sights: np.ndarray,
    state: tuple[Any, ...],
    block: tuple[Rows, int, int, int, np.ndarray],
    results: tuple[GivenSlots, Any, np.ndarray],
) -> tuple[int, int]:
    """Fill each queue's sight and give out a slot, `count` times. Return the labels that were made,
    and the steps with a cut."""
    in_sight, all_earliest, all_rows, all_sizes, all_next = state
    (traffic, first, given, count, times), (slots, weighting, totals) = block, results
    all_made, all_cut, end = 0, 0, first + len(traffic.gaps) - 1
    for lane in range(len(all_earliest)):
        aircraft = InSight(in_sight.classes[lane], in_sight.due[lane], in_sight.shifts[lane])
        earliest, rows = all_earliest[lane], all_rows[lane]
        sizes, next_rows = all_sizes[lane], all_next[lane]
        for t in range(count):
            own = given + t - first
            move_origin(aircraft, sizes[0] + sizes[1], earliest, traffic.gaps[own, lane])
            for q in range(2):
                while sizes[q] < sights[q] and next_rows[q] < end:
                    at = next_rows[q] - first
                    due = traffic.due[at, lane] - traffic.due[own, lane]
                    new = traffic.classes[at, lane], due, -sizes[q], next_rows[q]
                    _insert(aircraft, rows, sizes[0] + sizes[1], new)
                    sizes[q] += 1
                    next_rows[q] += rows_to_next(traffic, at, lane)
            size, memory.now[0] = sizes[0] + sizes[1], times[t, lane]
            served, made, was_cut = serve_best(
                program, memory, price, aircraft, earliest, size, weighting
            )
            place, k, runway, shift, wait, cost = served
            all_made, all_cut = all_made + made, all_cut + was_cut
            slots.waits[t, lane], slots.runways[t, lane] = wait, runway
            slots.shifts[t, lane], slots.served[t, lane] = shift, rows[place] - (given + t)
            totals[program.queue_of[k], lane] += cost
            sizes[program.queue_of[k]] -= 1
            for a in range(place, size - 1):
                rows[a] = rows[a + 1]
    return all_made, all_cut


@compiled_in_place
def _insert(aircraft: InSight, rows: np.ndarray, size: int, new: tuple[Any, ...]) -> None:
    """Put an aircraft's class, due time, shift and row at its place by age."""
    (classes, due, shifts), a = aircraft, size
    while a and rows[a - 1] > new[3]:
        classes[a] = classes[a - 1]
        due[a] = due[a - 1]
        shifts[a] = shifts[a - 1]
        rows[a] = rows[a - 1]
        a -= 1
    classes[a], due[a], shifts[a], rows[a] = new
