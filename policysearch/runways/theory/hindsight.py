"""The least total wait of a known list of arrivals, under the limits that every policy keeps.

It is a dynamic program over slots, with labels (Psaraftis, 1980; Balakrishnan and Chandran, 2010).
A node is the set of aircraft that have a slot. A label is the wait so far and each runway's
earliest time for each class, and is dropped if another of its node is no worse in all.

Where a node has too many labels, cutting the least promising gives a schedule, and merging them by
their minima gives a lower bound, as in restricted and relaxed decision diagrams (Bergman, Cire,
van Hoeve and Hooker, 2016).
"""

from itertools import combinations
from typing import NamedTuple

import numpy as np

from policysearch.runtime.compiled import compiled
from policysearch.runtime.side_process import begin_aside
from policysearch.runways.model.pace import EVEN_PACE, PaceClock
from policysearch.runways.model.scenario import Scenario

_ROUNDING_S = 1e-7  # times that differ by less are equal


class TotalWaits(NamedTuple):
    schedule: float  # of the best schedule found
    bound: float  # below which there is none

    @property
    def exact(self) -> bool:
        return self.bound >= self.schedule * (1 - 1e-9)


def least_total_wait(
    scenario: Scenario,
    due: np.ndarray,
    classes: np.ndarray,
    max_work: float = np.inf,
    clock: PaceClock = EVEN_PACE,
) -> TotalWaits | None:
    """Return the best schedule's total wait and a bound, or None if `max_work` allows no schedule.

    Nodes get more and more labels, until none is cut or the work is spent. A unit of work is a
    comparison of two times, or about half a nanosecond. `due` is on the model's `clock`, and
    the waits are in real time.
    """
    instance = _Instance.of(scenario, due, classes, clock)
    found, width = None, 32  # with fewer labels, a cut schedule is often worse than a rule's
    while True:
        schedule, was_cut, work = _search(instance, width, False, max_work / 2)
        if work == np.inf:
            return found
        if not was_cut:
            return TotalWaits(schedule, schedule)
        bound, _, more = _search(instance, width, True, np.inf)  # takes about as long
        earlier = found or TotalWaits(np.inf, 0.0)
        found = TotalWaits(min(schedule, earlier.schedule), max(bound, earlier.bound))
        max_work, width = max_work - work - more, 4 * width
        if found.exact:
            return TotalWaits(found.schedule, found.schedule)
        if max_work < 3 * (work + more):  # the next width takes about that much
            return found


def compile_ahead() -> None:
    """Have the dynamic program compiled in another process, and loaded where it will run."""
    _search.compile_elsewhere(_solve_one_aircraft)
    begin_aside(_solve_one_aircraft)()


def await_compiler() -> None:
    """Return once `compile_ahead` has ended, if a thread is running it."""
    with _search.lock:
        pass


def _solve_one_aircraft() -> None:
    least_total_wait(Scenario(("any",), (1,), ((60,),)), np.zeros(1), np.zeros(1, int))


class _Instance(NamedTuple):
    due: np.ndarray  # it ends with an aircraft that never comes
    next_of_class: np.ndarray  # [a, k]: the first aircraft of class k from a on
    separations: np.ndarray  # [r, q, k, j]
    is_open: np.ndarray
    swaps: np.ndarray  # pairs of runways that are alike in every respect
    shares: np.ndarray  # of the classes
    first: np.ndarray  # the one label before any slot
    max_shift: int
    knots: np.ndarray  # of the pace's clock, counted as `due` is
    lags: np.ndarray

    @classmethod
    def of(
        cls, scenario: Scenario, due: np.ndarray, classes: np.ndarray, clock: PaceClock
    ) -> "_Instance":
        used, own = np.unique(classes, return_inverse=True)
        count, is_open = len(own), scenario.is_open[:, used].copy()
        separations = scenario.separations[:, :, used][:, :, :, used].copy()
        numbers = np.where(own[:, None] == np.arange(len(used)), np.arange(count)[:, None], count)
        numbers = np.vstack([numbers, np.full(len(used), count)])

        def are_alike(r: int, q: int) -> bool:
            order = np.arange(scenario.runways)
            order[[r, q]] = q, r
            same_tables = np.array_equal(separations[order][:, order], separations)
            return same_tables and np.array_equal(is_open[order], is_open)

        pairs = combinations(range(scenario.runways), 2)
        knots, due = clock.knots - due[0], np.append(due - due[0], np.inf)
        next_of_class = np.minimum.accumulate(numbers[::-1])[::-1].copy()
        earliest = np.where(is_open, due[next_of_class[0]], np.inf)
        return cls(
            due,
            next_of_class,
            separations,
            is_open,
            np.array([(r, q) for r, q in pairs if are_alike(r, q)], int).reshape(-1, 2),
            np.bincount(own) / count,
            np.append([2**scenario.max_shift - 1, 0, 0], earliest)[None],
            scenario.max_shift,
            knots,
            clock.lags,
        )


# The compiled code spells out its loops, as NumPy's functions would take ten seconds to compile.
# A label is a row of numbers: these, and then earliest[runway][class].
_NODE, _WAIT, _PROMISE, _TIMES = range(4)


@compiled
def _search(
    instance: _Instance, width: int, merge: bool, max_work: float
) -> tuple[float, bool, float]:
    """Return the least total wait, whether any node overflowed, and the work done.

    Bit b of a node says that aircraft n - max_shift + b has a slot, when n aircraft have one.
    If the work runs out, the wait is 0 and the work is infinite.
    """
    labels = instance.first
    overflowed, work = False, 0.0
    for n in range(len(instance.due) - 1):
        successors = _successors(instance, labels, n)
        prices = _prices(instance, successors[0], n)
        _assess(successors, prices, instance.swaps)
        labels, cut, comparisons = _survivors(successors, prices.ravel(), width, merge)
        overflowed |= cut
        work += 500 + (20 * len(successors) + comparisons) * labels.shape[1]
        if work > max_work * min(0.1 + 2 * n / len(instance.due), 1):  # or is sure to be too much
            return 0.0, True, np.inf
    return labels[0, _WAIT], overflowed, work  # all times are then never, so one label is left


@compiled
def _successors(instance: _Instance, labels: np.ndarray, n: int) -> np.ndarray:
    """Return the labels that follow from each allowed move, where n aircraft have slots."""
    due, next_of_class, separations, is_open, _, _, _, max_shift, knots, lags = instance
    runways, class_count = is_open.shape
    found = np.empty((len(labels) * min(max_shift + 1, class_count) * runways, labels.shape[1]))
    count, base, never = 0, n - max_shift, len(due) - 1
    heads, node = np.empty(class_count, np.int64), -1
    for label in range(len(labels)):
        if labels[label, _NODE] != node:
            node = int(labels[label, _NODE])
            for k in range(class_count):  # the oldest of each class without a slot
                a = next_of_class[max(base, 0), k]
                while a < never and a - base < 2 * max_shift and node >> a - base & 1:
                    a = next_of_class[a + 1, k]
                heads[k] = a
        for k in range(class_count):
            a = heads[k]
            if a == never or a > n + max_shift or (a != base and max_shift and not node & 1):
                continue
            for r in range(runways):
                if not is_open[r, k]:
                    continue
                slot = labels[label, _TIMES + r * class_count + k]
                found[count, _NODE] = (node | 1 << a - base) >> 1
                found[count, _WAIT] = labels[label, _WAIT] + slot - due[a]
                if len(knots) > 1:
                    found[count, _WAIT] += _lag(knots, lags, slot) - _lag(knots, lags, due[a])
                for q in range(runways):
                    for j in range(class_count):
                        # Only the next of its class reads a time, so its due time is a floor.
                        floor = due[next_of_class[a + 1, k]] if j == k else 0.0
                        column = _TIMES + q * class_count + j
                        time = max(labels[label, column], slot + separations[r, q, k, j])
                        found[count, column] = max(time, floor)
                count += 1
    return found[:count]


@compiled
def _lag(knots: np.ndarray, lags: np.ndarray, time: float) -> float:
    """Return np.interp(time, knots, lags)."""
    low, high = 0, len(knots) - 1
    while high - low > 1:
        middle = (low + high) // 2
        low, high = (middle, high) if knots[middle] <= time else (low, middle)
    share = min(max((time - knots[low]) / (knots[high] - knots[low]), 0.0), 1.0)
    return lags[low] + share * (lags[high] - lags[low])


@compiled
def _prices(instance: _Instance, label: np.ndarray, n: int) -> np.ndarray:
    """Estimate the wait that each second of earliest[runway][class] adds, from a label's queue."""
    runways, class_count = instance.is_open.shape
    soonest, queue = np.inf, 0
    for column in range(_TIMES, len(label)):
        soonest = min(soonest, label[column])
    while queue < 64 and instance.due[n + queue] < soonest:
        queue += 1
    delayed = 20 + 4 * queue  # aircraft, until the queue clears; the result hardly depends on it
    prices = np.empty((runways, class_count))
    for r in range(runways):
        for k in range(class_count):
            prices[r, k] = delayed * instance.shares[k] / runways
    return prices


@compiled
def _assess(labels: np.ndarray, prices: np.ndarray, swaps: np.ndarray) -> None:
    """Set each label's promise, which is its wait plus its priced times, and lower is better.

    Runways that are alike are put in the order of their loads, so that mirror images are equal.
    """
    runways, class_count = prices.shape
    loads = np.empty(runways)
    for label in range(len(labels)):
        labels[label, _PROMISE] = labels[label, _WAIT]
        for r in range(runways):
            loads[r] = 0
            for k in range(class_count):
                time = labels[label, _TIMES + r * class_count + k]
                loads[r] += prices[r, k] * time if time < np.inf else 0
            labels[label, _PROMISE] += loads[r]
        for swap in range(len(swaps)):
            r, q = swaps[swap, 0], swaps[swap, 1]
            if loads[q] < loads[r]:
                loads[r], loads[q] = loads[q], loads[r]
                for k in range(class_count):
                    x, y = _TIMES + r * class_count + k, _TIMES + q * class_count + k
                    labels[label, x], labels[label, y] = labels[label, y], labels[label, x]


@compiled
def _by_node_and_promise(labels: np.ndarray) -> np.ndarray:
    """Return the labels' numbers in that order, by Shellsort."""
    order, step = np.arange(len(labels)), len(labels)
    while step > 1:
        step = max(step * 5 // 11, 1)
        for end in range(step, len(order)):
            own, at = order[end], end
            key = labels[own, _NODE], labels[own, _PROMISE]
            while at >= step:
                other = order[at - step]
                if key >= (labels[other, _NODE], labels[other, _PROMISE]):
                    break
                order[at], at = other, at - step
            order[at] = own
    return order


@compiled
def _survivors(
    labels: np.ndarray, prices: np.ndarray, width: int, merge: bool
) -> tuple[np.ndarray, bool, int]:
    """Return up to `width` undominated labels of each node, whether any had more, and the number
    of comparisons. A label can only be dominated by one with a lower promise."""
    kept = np.empty(labels.shape)
    first = count = comparisons = 0
    overflowed = False
    for label in _by_node_and_promise(labels):
        if count and kept[first, _NODE] != labels[label, _NODE]:
            first = count
        dominated = False
        for other in range(first, count):
            comparisons += 1
            dominated = kept[other, _WAIT] <= labels[label, _WAIT] + _ROUNDING_S
            for column in range(_TIMES, labels.shape[1]):
                dominated &= kept[other, column] <= labels[label, column] + _ROUNDING_S
            if dominated:
                break
        if dominated:
            continue
        if count - first < width:
            for column in range(labels.shape[1]):
                kept[count, column] = labels[label, column]
            count += 1
            continue
        overflowed = True
        if merge:
            _merge(kept[first:count], labels[label], prices)
            comparisons += 2 * width
    return kept[:count], overflowed, comparisons


@compiled
def _merge(kept: np.ndarray, label: np.ndarray, prices: np.ndarray) -> None:
    """Merge the label with the kept one that makes the least promising label."""
    partner, highest = 0, -np.inf
    for other in range(len(kept)):
        promise = min(kept[other, _WAIT], label[_WAIT])
        for column in range(len(prices)):
            time = min(kept[other, _TIMES + column], label[_TIMES + column])
            promise += prices[column] * time if time < np.inf else 0
        if promise > highest:
            partner, highest = other, promise
    for column in range(_WAIT, len(label)):
        kept[partner, column] = min(kept[partner, column], label[column])
