"""The best schedule for a known list of arrivals, under the limits that every policy keeps.

It runs the dynamic program of model/planning.py over the whole list. Where a node has too many
labels, cutting the least promising gives a schedule, and merging them by their minima gives a lower
bound, as in restricted and relaxed decision diagrams (Bergman, Cire, van Hoeve and Hooker, 2016).
"""

from math import comb, inf
from typing import NamedTuple

import numpy as np

from policysearch.runtime.compiled import compiled_in_place
from policysearch.runways.model.pace import EVEN_PACE, PaceClock
from policysearch.runways.model.planning import (
    COST,
    MOVE,
    NODE,
    PARENT,
    STEEP,
    SWAPPED,
    TIMES,
    InSight,
    Program,
    WorkingMemory,
    add_price,
    begin,
    bucket,
    extend,
    is_dominated,
    new_memory,
    rank,
    store,
)
from policysearch.runways.model.programs import program_of, separations_by_move, weight_unit
from policysearch.runways.model.scenario import Scenario
from policysearch.runways.model.timetable import Timetable

_MOST_TRAIL = 2**26  # labels whose moves are remembered, in 270 MB
_MOST_LABELS = 2**14  # in a turn


class BestSchedule(NamedTuple):
    """Totals are of the waits, weighted if the scenario has a weighting."""

    total: float  # of the best schedule found
    bound: float  # below which there is none
    moves: np.ndarray  # of that schedule, in the order of its slots: runway * classes + class

    @property
    def exact(self) -> bool:
        return self.bound >= self.total * (1 - 1e-9)


def best_schedule(
    scenario: Scenario,
    due: np.ndarray,
    classes: np.ndarray,
    max_work: float = inf,
    clock: PaceClock = EVEN_PACE,
    timetable: Timetable | None = None,
) -> BestSchedule | None:
    """Return the best schedule and a bound, or None if `max_work` allows no schedule.

    Nodes get more and more labels, until none is cut or the work is spent. A unit of work is about
    half a nanosecond. `due` is on the model's `clock`, and the waits are in real time. The
    separations of a `timetable` must not change, or a later slot could be the better one.
    """
    timetable = timetable or Timetable.unchanging(scenario.runways)
    assert timetable.separations is None
    search = _Passes(scenario, due, classes, timetable.with_clock(clock))
    best, bound, width = None, 0.0, 32  # with fewer labels, a schedule is often worse than a rule's
    while True:
        total, was_cut, work = search.run(width, merges=False, max_work=max_work / 2)
        if work == inf:
            return best
        if best is None or total < best.total:
            best = BestSchedule(total, bound, search.moves())
        if was_cut:
            lower, _, more = search.run(width, merges=True, max_work=inf)  # takes about as long
            bound, work = max(bound, lower), work + more
        best = best._replace(bound=bound)
        if best.exact or not was_cut:
            return best._replace(bound=best.total)
        max_work, width = max_work - work, 4 * width
        if max_work < 3 * work:  # the next pass takes about that much
            return best


def slots_of(
    scenario: Scenario,
    due: np.ndarray,
    classes: np.ndarray,
    moves: np.ndarray,
    timetable: Timetable | None = None,
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Return each aircraft's wait, runway and shift under a schedule's moves."""
    separations = separations_by_move(scenario)
    timetable = (timetable or Timetable.unchanging(scenario.runways)).padded()
    runways, landing = np.divmod(moves, len(scenario.classes))
    turns = np.empty(len(due), int)  # of each aircraft; those of one class keep their order
    turns[np.argsort(classes, kind="stable")] = np.argsort(landing, kind="stable")
    slots, earliest = due[turns.argsort()].astype(float), np.full(len(separations), -inf)
    for turn, move in enumerate(moves.tolist()):
        slots[turn] = timetable.opened(runways[turn], max(slots[turn], earliest[move]))
        earliest = np.maximum(earliest, slots[turn] + separations[move])
    served = _places_in_queue(scenario.queue_of[landing])
    shifts = served[turns] - _places_in_queue(scenario.queue_of[classes])
    return slots[turns] - due, runways[turns], shifts


def _places_in_queue(queues: np.ndarray) -> np.ndarray:
    """Return how many aircraft of its own queue stand before each."""
    return np.where(queues, queues.cumsum(), (1 - queues).cumsum()) - 1


def load_solver() -> None:
    """Compile the dynamic program, or load its code, by solving one aircraft."""
    best_schedule(Scenario(("any",), (1,), ((60,),)), np.zeros(1), np.zeros(1, int))


class _Passes:
    """Passes of the dynamic program over one list of arrivals."""

    def __init__(
        self, scenario: Scenario, due: np.ndarray, classes: np.ndarray, timetable: Timetable | None
    ) -> None:
        weighting, count = scenario.weighting_or_plain, len(due)
        self._program, self._start = program_of(scenario, weighting, timetable), float(due[0])
        self._unit, self._runways = weight_unit(weighting), scenario.runways
        shifts = -_places_in_queue(scenario.queue_of[classes])
        self._aircraft = InSight(classes.astype(int), due - self._start, shifts)
        self._earliest = np.where(scenario.is_open, 0, inf).ravel()
        mix = np.bincount(classes, minlength=len(scenario.classes)) / count
        self._mix_weights = mix * (mix @ self._program.weights)
        self._turn_starts = np.zeros(count, int)  # in the trail

    def run(self, width: int, merges: bool, max_work: float) -> tuple[float, bool, float]:
        """Return the least total, whether any label was cut or merged, and the work done."""
        program, count = self._program, len(self._turn_starts)
        shift, *others = program.max_shifts
        # Two queues have a node for each way to share the slots between them.
        most = _MOST_LABELS if others else min(width * comb(2 * shift, shift), _MOST_LABELS)
        memory = new_memory(program, count, most, np.zeros)
        memory.now[0] = self._start
        self._trail = np.empty(0 if merges else min(count * most, _MOST_TRAIL), np.int32)
        no_price = np.zeros(program.class_count)
        start = self._earliest, no_price, self._mix_weights
        limits, trail = (width, merges, float(max_work)), (self._trail, self._turn_starts)
        total, was_cut, work = _search(program, memory, self._aircraft, start, limits, trail)
        return total * self._unit, was_cut, work

    def moves(self) -> np.ndarray:
        """Return the moves of the last pass's schedule, on the scenario's own runways."""
        steps, label = [], 0
        for start in self._turn_starts[::-1].tolist():
            label, step = divmod(int(self._trail[start + label]), 64 * 64)
            steps.append(divmod(step, 64))
        classes, pairs = self._program.class_count, self._program.alike.tolist()
        runways, moves = list(range(self._runways)), []
        for move, swapped in reversed(steps):
            moves.append(runways[move // classes] * classes + move % classes)
            for n, (r, q) in enumerate(pairs):
                if (swapped >> n) & 1:
                    runways[r], runways[q] = runways[q], runways[r]
        return np.array(moves)


@compiled_in_place
def _search(
    program: Program,
    memory: WorkingMemory,
    aircraft: InSight,
    start: tuple[np.ndarray, np.ndarray, np.ndarray],
    limits: tuple[int, bool, float],
    trails: tuple[np.ndarray, np.ndarray],
) -> tuple[float, bool, float]:
    """Return what `_Passes.run` does, or 0 and infinite work if work or memory runs out.

    Unless labels are merged, the trail gets each one's parent, move and swaps, in base 64.
    """
    (earliest, no_price, mix_weights), (width, merges, max_work) = start, limits
    (trail, turn_starts), size = trails, len(aircraft.due)
    begin(program, memory, aircraft, size, earliest, no_price)
    count, written, was_cut, work = 1, 0, False, 0.0
    for turn in range(size):
        found = extend(program, memory, aircraft, turn, count)
        _set_prices(program, memory, aircraft, turn, mix_weights)
        rank(program, memory, found, aircraft.due[turn])
        count, overflows, compared = _keep_by_node(program, memory, found, width, merges)
        was_cut |= overflows > 0
        work += 300 + (17 * found + 0.6 * compared) * (len(earliest) + 3)
        is_full = count < 0 or (not merges and written + count > len(trail))
        if is_full or work > max_work * min(0.1 + 2 * turn / size, 1):  # or will be too much
            return 0.0, True, inf
        if not merges:
            turn_starts[turn] = written
            for n in range(count):
                label = memory.labels[n]
                trail[written + n] = (label[PARENT] * 64 + label[MOVE]) * 64 + label[SWAPPED]
            written += count
    return memory.labels[0, COST], was_cut, work  # all times are then never, so one label is left


@compiled_in_place
def _set_prices(
    program: Program, memory: WorkingMemory, aircraft: InSight, turn: int, mix_weights: np.ndarray
) -> None:
    """Estimate the cost that each second of an earliest time adds, from the best label's queue."""
    soonest, queue = inf, 0
    for move in range(len(memory.prices)):
        soonest, memory.prices[move] = min(soonest, memory.labels[0, TIMES + move]), 0
    while queue < min(64, len(aircraft.due) - turn) and aircraft.due[turn + queue] < soonest:
        queue += 1
    delayed = 20 + 4 * queue  # aircraft, until the queue clears; the result hardly depends on it
    for k in range(program.class_count):
        add_price(program, memory, k, delayed * mix_weights[k])


@compiled_in_place
def _keep_by_node(
    program: Program, memory: WorkingMemory, found: int, width: int, merges: bool
) -> tuple[int, int, int]:
    """Make up to `width` undominated successors of each node the labels.

    Return their number, or -1 if the memory is too small; how many more there were; and about
    how many pairs were compared.
    """
    count = overflows = compared = 0
    for n in range(found):
        new = memory.successors[memory.order[n]]
        size = memory.size_of_node[bucket(program, memory, new)]
        compared += size
        # A second can delay any number of later aircraft.
        if is_dominated(program, memory, new, STEEP):
            continue
        if size >= width:
            overflows += 1
            compared += 2 * width if merges else 0
            if not merges or _merge(program, memory, new):
                continue
        if count == len(memory.labels):
            return -1, 0, 0
        store(program, memory, new, count)
        count += 1
    return count, overflows, compared


@compiled_in_place
def _merge(program: Program, memory: WorkingMemory, new: np.ndarray) -> bool:
    """Merge a successor with the label of its node that makes the least promising label.

    Return False if its node has none.
    """
    n, partner, highest = memory.last_of_node[bucket(program, memory, new)], -1, -inf
    while n >= 0:
        promise = min(memory.labels[n, COST], new[COST])
        for move in range(len(memory.prices)):
            time = min(memory.labels[n, TIMES + move], new[TIMES + move])
            promise += memory.prices[move] * time if time < inf else 0
        if promise > highest and memory.labels[n, NODE] == new[NODE]:
            partner, highest = n, promise
        n = memory.earlier_of_node[n]
    if partner < 0:
        return False
    label = memory.labels[partner]
    label[COST] = min(label[COST], new[COST])
    for column in range(TIMES, len(new)):
        label[column] = min(label[column], new[column])
    return True
