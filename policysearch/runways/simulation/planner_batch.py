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
        sight, size = cast(Planner, population.rule).sight(scenario), population.size
        self.ahead, self._rows = sight - 1, 0
        self._max_shift, (weights, *late) = scenario.max_shift, scenario.weighting_or_plain
        self._weighting = np.array(weights, float), *map(float, late)  # of the totals
        tables = [{key: t[n] for key, t in population.tables.items()} for n in range(size)]
        self._settings = [PlannerSettings.of(scenario, each, timetable) for each in tables]
        self._due = timetable and DueTimes(timetable, GROUP)
        self._times = np.zeros((BLOCK, GROUP))  # of the newest aircraft, on the timetable
        program, _, most_labels = self._settings[0]
        self._memory = new_memory(program, sight, most_labels, np.zeros)
        # Times count from the due time of the newest aircraft.
        self._aircraft = [np.zeros((size, lanes, sight), kind) for kind in (int, float, int)]
        self._earliest = np.tile(np.where(scenario.is_open, 0, inf).ravel(), (size, lanes, 1))
        # The wait, runway and shift of the slot that is given at each row.
        kinds = np.float32, np.uint8, np.float32
        self._slots = tuple(np.zeros((BLOCK, GROUP), kind) for kind in kinds)
        self._order = None if trace is None else ArrivalOrder(scenario.max_shift, self.ahead, trace)
        self.totals = np.zeros((size, GROUP))
        self.labels_made = self.steps_cut = 0

    def advance(self, block: Arrivals) -> None:
        if self._due:
            self._due.advance(block.gaps, self._times)
        self._run(block.gaps, block.classes, admits=True)
        self._rows += len(block.gaps)
        if self._order:
            gaps = self._due.real_gaps(block.gaps) if self._due else block.gaps
            self._order.write(gaps, self._slots)

    def finish(self, coins: np.ndarray) -> None:
        """Give a slot to the aircraft that are left, and trace the last arrivals."""
        assert self._order
        gaps = np.zeros((self.ahead + self._max_shift, GROUP), np.float32)
        if self._due:
            self._times[: self.ahead] = self._due.last
        self._run(gaps[: self.ahead], np.zeros((0, GROUP), np.uint8), admits=False)
        self._order.write(gaps, self._slots)

    def _run(self, gaps: np.ndarray, classes: np.ndarray, admits: bool) -> None:
        for column in self._slots:
            column[: len(gaps) + self._max_shift] = 0
        block = gaps, classes, self._times, self._rows, admits
        for n, (program, price, _) in enumerate(self._settings):
            state = InSight(*(each[n] for each in self._aircraft)), self._earliest[n]
            results = *self._weighting, self.totals[n]
            made, cut = _give_slots(
                program, self._memory, price, state, block, self._slots, results
            )
            self.labels_made, self.steps_cut = self.labels_made + made, self.steps_cut + cut


@compiled_in_place
def _give_slots(
    program: Program,
    memory: WorkingMemory,
    price: np.ndarray,
    state: tuple[InSight, np.ndarray],
    block: tuple[np.ndarray, np.ndarray, np.ndarray, int, bool],
    slots: tuple[np.ndarray, ...],
    results: tuple[Any, ...],
) -> tuple[int, int]:
    """Admit each row of a block and give out a slot. Count the labels, and the steps with a cut."""
    (in_sight, all_earliest), (gaps, arriving, times, rows_before, admits) = state, block
    (waits, runways, slot_shifts), (weights, late_weight, late_after_s, totals) = slots, results
    ahead, all_made, all_cut = in_sight.due.shape[1] - 1, 0, 0
    for lane in range(len(all_earliest)):
        aircraft = InSight(in_sight.classes[lane], in_sight.due[lane], in_sight.shifts[lane])
        (classes, due, shifts), earliest = aircraft, all_earliest[lane]
        size = min(rows_before, ahead)
        for t in range(len(gaps)):
            if admits:
                for a in range(size):
                    due[a] -= gaps[t, lane]
                for move in range(len(earliest)):
                    earliest[move] -= gaps[t, lane]
                classes[size], due[size], shifts[size] = arriving[t, lane], 0, -size
                size += 1
            if rows_before + t < ahead:
                continue
            now = memory.now[0] = times[t, lane]
            move, made, was_cut = best_move(program, memory, aircraft, earliest, price, size)
            all_made, all_cut = all_made + made, all_cut + was_cut
            (runway, k), place = divmod(move, program.class_count), 0
            while classes[place] != k:
                place += 1
            slot = opened(program, runway, now, max(due[place], earliest[move]))
            wait = real_wait(program, now, due[place], slot)
            waits[t, lane], runways[t, lane], slot_shifts[t, lane] = wait, runway, shifts[place]
            totals[lane] += weights[k] * (wait + late_weight * max(wait - late_after_s, 0.0))

            behind = program.separations[table_at(program, now + slot) + move]
            for later in range(len(earliest)):
                earliest[later] = max(earliest[later], slot + behind[later])
            size -= 1
            for a in range(size):
                old = a + (a >= place)
                classes[a], due[a], shifts[a] = classes[old], due[old], shifts[old] + 1
    return all_made, all_cut
