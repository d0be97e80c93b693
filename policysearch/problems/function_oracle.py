"""A user's Python function as an oracle."""

import math
import random
import reprlib
import threading
import time
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from functools import partial
from itertools import pairwise

import numpy as np

from policysearch.errors import InputError
from policysearch.runtime.streams import Key, generator
from policysearch.runtime.workers import Workers
from policysearch.search.protocols import Scores

Parameters = dict[str, float]
Simulator = Callable[[Parameters, int], float]
_Call = tuple[Parameters, int]
_Answer = tuple[float, str | None]

REACH = 2.0
"""Each free parameter's range is searched as ±REACH, so that a large step is a quarter of it."""
_PROBE_S = 0.2  # of calls in this process, to learn how long one takes
_WORTH_PROCESSES_S = 5.0  # of work in all, as starting them takes about a second
_MIN_LOCAL_TASK_S, _MIN_REMOTE_TASK_S = 0.01, 0.2  # well above the time of a task's trip
_FORGIVEN = 0.1  # share of the seeds that a candidate may fail on by bad luck alone
_GLOBAL_GENERATORS = threading.RLock()


class Bounds:
    """Named ranges. A parameter whose ends are equal is fixed, and is not searched."""

    def __init__(self, ranges: Mapping[str, Sequence[float]]) -> None:
        for name, (low, high) in ranges.items():
            if low > high:
                raise InputError(f"bounds.{name}: {low:g} is above {high:g}; give [low, high]")
        self._names = list(ranges)
        self._low, self._high = np.array(list(ranges.values()), dtype=float).reshape(-1, 2).T
        self._free = self._low < self._high
        self.dimension = int(self._free.sum())
        if not self.dimension:
            raise InputError(
                "bounds: nothing to tune; give a parameter whose low is below its high"
            )

    def parameters(self, point: np.ndarray) -> Parameters:
        values = self._low.copy()
        values[self._free] += (point + REACH) / (2 * REACH) * (self._high - self._low)[self._free]
        return dict(zip(self._names, values.clip(self._low, self._high).tolist(), strict=True))

    def point(self, parameters: Mapping[str, float]) -> np.ndarray:
        if set(parameters) != set(self._names):
            raise InputError(f"has the parameters {list(parameters)}; give {self._names}")
        values = np.array([parameters[name] for name in self._names])
        for name, value, low, high in zip(self._names, values, self._low, self._high, strict=True):
            if not low <= value <= high:
                raise InputError(f"{name} = {value:g} is outside its bounds [{low:g}, {high:g}]")
        width = (self._high - self._low)[self._free]
        return (values - self._low)[self._free] / width * 2 * REACH - REACH


class FunctionOracle:
    """One evaluation is one call. All candidates of a round get the same seeds."""

    def __init__(self, function: Simulator, bounds: Bounds, budget: int, workers: Workers) -> None:
        self._function, self._bounds, self._workers = function, bounds, workers
        self._budget, self._calls, self._seconds = budget, 0, 0.0

    def __call__(self, candidates: np.ndarray, key: Key, effort: int) -> Scores:
        costs, failure = self.samples(candidates, key, effort)
        return Scores(mean_costs(costs), failure, int(np.isnan(costs).sum()))

    def samples(self, candidates: np.ndarray, key: Key, runs: int) -> tuple[np.ndarray, str | None]:
        """Costs [candidate, seed], NaN where a call failed, and the first failure's cause."""
        # The low bits are the purpose, so no seed of the final score was used in the search.
        seeds = (4 * generator(key).integers(2**29, size=runs) + key[1] % 4).tolist()
        calls = [(self._bounds.parameters(x), seed) for x in candidates for seed in seeds]
        answers = self._run(calls)
        failure = next((cause for _, cause in answers if cause), None)
        return np.array([cost for cost, _ in answers]).reshape(-1, runs), failure

    def _run(self, calls: list[_Call]) -> list[_Answer]:
        workers, answers = self._workers, []
        while calls and not workers.remote and not self._is_slow():
            size = self._calls + 1  # so that a slow function is found out after one call
            answers += self._dispatch([calls[:size]])
            calls = calls[size:]
        if not calls:
            return answers
        work = len(calls) * self._seconds / self._calls if self._calls else math.inf
        worthwhile = work / (_MIN_REMOTE_TASK_S if workers.remote else _MIN_LOCAL_TASK_S)
        # Long calls go in more tasks than there are workers, which evens out their lengths.
        most = workers.count * (4 if worthwhile > 20 * workers.count else 1)
        count = int(max(min(worthwhile, most, len(calls)), 1))
        cuts = [len(calls) * n // count for n in range(count + 1)]
        return answers + self._dispatch([calls[a:b] for a, b in pairwise(cuts)])

    def _is_slow(self) -> bool:
        expected = self._budget * self._seconds / max(self._calls, 1)
        return self._seconds > _PROBE_S and expected > _WORTH_PROCESSES_S

    def _dispatch(self, batches: list[list[_Call]]) -> list[_Answer]:
        results = self._workers.run([partial(_call_all, self._function, each) for each in batches])
        self._calls += sum(map(len, batches))
        self._seconds += sum(seconds for _, seconds in results)
        return [answer for answers, _ in results for answer in answers]


def mean_costs(costs: np.ndarray) -> np.ndarray:
    """From [candidate, seed], such that a failure never flatters, and a rare one does not ruin.

    A seed that fails everyone says nothing, and is left out. On any other, a failed call counts
    as the worst that worked. A candidate that fails clearly more often than another has no cost.
    """
    usable = costs[:, ~np.isnan(costs).all(axis=0)]
    seeds = usable.shape[1]
    if not seeds:
        return np.full(len(costs), np.nan)
    failures = np.isnan(usable).sum(axis=1)
    allowed = min(failures.min() + math.ceil(_FORGIVEN * seeds), seeds - 1)
    means = np.where(np.isnan(usable), np.nanmax(usable, axis=0), usable).mean(axis=1)
    return np.where(failures <= allowed, means, np.nan)


def _call_all(function: Simulator, calls: list[_Call]) -> tuple[list[_Answer], float]:
    """Global generators are seeded for each call, for simulators that draw from them."""
    answers = []
    with _GLOBAL_GENERATORS:
        started, saved = time.perf_counter(), (random.getstate(), np.random.get_state())
        try:
            for parameters, seed in calls:
                random.seed(seed)
                np.random.seed(seed)
                answers.append(_call(function, parameters, seed))
        finally:
            random.setstate(saved[0])
            np.random.set_state(saved[1])
        return answers, time.perf_counter() - started


def _call(function: Simulator, parameters: Parameters, seed: int) -> _Answer:
    try:
        returned = function(dict(parameters), seed)
    except (Exception, SystemExit) as error:
        cause = f"{type(error).__name__}: {error}"
    else:
        with suppress(TypeError, ValueError, OverflowError):
            if not isinstance(returned, str) and math.isfinite(cost := float(returned)):
                return cost, None
        cause = f"the simulator returned {reprlib.repr(returned)}"
    return math.nan, f"{cause} (parameters {parameters}, seed {seed})"
