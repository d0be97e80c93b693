"""Runs planners. Their search branches, so it takes one replication at a time."""

from math import inf
from typing import Any, cast

import numpy as np

from policysearch.runtime.compiled import compiled_in_place
from policysearch.runways.model.families.plan import Planner
from policysearch.runways.model.planning import (
    InSight,
    Program,
    WorkingMemory,
    best_move,
    move_origin,
    new_memory,
    opened,
    real_wait,
    table_at,
)
from policysearch.runways.model.programs import PlannerSettings
from policysearch.runways.model.scenario import Scenario
from policysearch.runways.model.timetable import Timetable
from policysearch.runways.simulation.arrival_order import ArrivalOrder
from policysearch.runways.simulation.arrivals import BLOCK, GROUP, Arrivals, Trace
from policysearch.runways.simulation.batch import Population
from policysearch.runways.simulation.due_times import DueTimes


class Planners:
    """A population of planners, with the aircraft that each has in sight in each replication."""

    def __init__(
        self,
        scenario: Scenario,
        population: Population,
        sight: int,
        lanes: int,
        timetable: Timetable | None,
    ) -> None:
        size, (weights, *late) = population.size, scenario.weighting_or_plain
        self.weighting = np.array(weights, float), *map(float, late)  # of the totals
        tables = [{key: t[n] for key, t in population.tables.items()} for n in range(size)]
        self.settings = [PlannerSettings.of(scenario, each, timetable) for each in tables]
        program, _, most_labels = self.settings[0]
        self.memory = new_memory(program, int(sight), most_labels, np.zeros)
        self.due = timetable and DueTimes(timetable, GROUP)
        self.times = np.zeros((BLOCK, GROUP))  # each step's origin, on the timetable
        self.aircraft = InSight(*(np.zeros((size, lanes, sight), x) for x in (int, float, int)))
        self.earliest = np.tile(np.where(scenario.is_open, 0, inf).ravel(), (size, lanes, 1))
        self.work = np.zeros(2, int)  # the labels made, and the steps with a cut

    def keep_time(self, gaps: np.ndarray) -> None:
        if self.due:
            self.due.advance(gaps, self.times)


class PlannerBatch:
    """Like a `WindowBatch`, for planners, on the first `lanes` replications of a group."""

    def __init__(
        self,
        scenario: Scenario,
        population: Population,
        trace: Trace | None,
        lanes: int,
        timetable: Timetable | None = None,
    ) -> None:
        sight = cast(Planner, population.rule).sight(scenario)
        (self._max_shift,) = scenario.max_shifts
        self.ahead, self.late, self._rows = sight - 1, sight - 1 + self._max_shift, 0
        self.planners = Planners(scenario, population, sight, lanes, timetable)
        # The wait, runway and shift of the slot that is given at each row.
        kinds = np.float32, np.uint8, np.float32
        self._slots = tuple(np.zeros((BLOCK, GROUP), kind) for kind in kinds)
        self._order = None if trace is None else ArrivalOrder(self._max_shift, self.ahead, trace)
        self.totals = np.zeros((population.size, GROUP))

    def clear_totals(self) -> None:
        self.totals.fill(0)

    def advance(self, block: Arrivals) -> None:
        self.planners.keep_time(block.gaps)
        self._run(block.gaps, block.classes, admits=True)
        self._rows += len(block.gaps)
        if self._order:
            due = self.planners.due
            self._order.write(due.real_gaps(block.gaps) if due else block.gaps, self._slots)

    def finish(self, coins: np.ndarray) -> None:
        """Give a slot to the aircraft that are left, and trace the last arrivals."""
        assert self._order
        gaps = np.zeros((self.late, GROUP), np.float32)
        if self.planners.due:
            self.planners.times[: self.ahead] = self.planners.due.last
        self._run(gaps[: self.ahead], np.zeros((0, GROUP), np.uint8), admits=False)
        self._order.write(gaps, self._slots)

    def _run(self, gaps: np.ndarray, classes: np.ndarray, admits: bool) -> None:
        for column in self._slots:
            column[: len(gaps) + self._max_shift] = 0
        planners = self.planners
        block = gaps, classes, planners.times, self._rows, admits
        for n, (program, price, _) in enumerate(planners.settings):
            state = InSight(*(each[n] for each in planners.aircraft)), planners.earliest[n]
            results = self._slots, planners.weighting, self.totals[n]
            planners.work += _give_slots(program, planners.memory, price, state, block, results)


@compiled_in_place
def _give_slots(
    program: Program,
    memory: WorkingMemory,
    price: np.ndarray,
    state: tuple[InSight, np.ndarray],
    block: tuple[np.ndarray, np.ndarray, np.ndarray, int, bool],
    results: tuple[Any, ...],
) -> tuple[int, int]:
    """Admit each row of a block and give out a slot. Count the labels, and the steps with a cut.

    Times count from the due time of the newest aircraft.
    """
    (in_sight, all_earliest), (gaps, arriving, times, rows_before, admits) = state, block
    (waits, runways, slot_shifts), weighting, totals = results
    ahead, all_made, all_cut = in_sight.due.shape[1] - 1, 0, 0
    for lane in range(len(all_earliest)):
        aircraft = InSight(in_sight.classes[lane], in_sight.due[lane], in_sight.shifts[lane])
        (classes, due, shifts), earliest = aircraft, all_earliest[lane]
        size = min(rows_before, ahead)
        for t in range(len(gaps)):
            if admits:
                move_origin(aircraft, size, earliest, gaps[t, lane])
                classes[size], due[size], shifts[size] = arriving[t, lane], 0, -size
                size += 1
            if rows_before + t < ahead:
                continue
            memory.now[0] = times[t, lane]
            served, made, was_cut = serve_best(
                program, memory, price, aircraft, earliest, size, weighting
            )
            _, _, runways[t, lane], slot_shifts[t, lane], waits[t, lane], cost = served
            all_made, all_cut, size = all_made + made, all_cut + was_cut, size - 1
            totals[lane] += cost
    return all_made, all_cut


@compiled_in_place
def serve_best(
    program: Program,
    memory: WorkingMemory,
    price: np.ndarray,
    aircraft: InSight,
    earliest: np.ndarray,
    size: int,
    weighting: tuple[np.ndarray, float, float],
) -> tuple[tuple[int, int, int, int, float, float], int, bool]:
    """Make the best move, and take its aircraft out of sight.

    Return that one's place, class, runway, shift, wait and weighted wait, and what `best_move`
    tells of its work.
    """
    (classes, due, shifts), (weights, late_weight, late_after_s) = aircraft, weighting
    move, made, was_cut = best_move(program, memory, aircraft, earliest, price, size)
    (runway, k), place, now = divmod(move, program.class_count), 0, memory.now[0]
    while classes[place] != k:
        place += 1
    slot = opened(program, runway, now, max(due[place], earliest[move]))
    wait = real_wait(program, now, due[place], slot)
    cost = weights[k] * (wait + late_weight * max(wait - late_after_s, 0.0))
    served = place, k, runway, shifts[place], wait, cost

    behind = program.separations[table_at(program, now + slot) + move]
    for later in range(len(earliest)):
        earliest[later] = max(earliest[later], slot + behind[later])
    is_one_line = len(program.max_shifts) == 1
    for a in range(size - 1):
        old = a if a < place else a + 1
        is_same_queue = is_one_line or program.queue_of[classes[old]] == program.queue_of[k]
        classes[a], due[a], shifts[a] = classes[old], due[old], shifts[old] + is_same_queue
    return served, made, was_cut
