"""Tuning the parameters of a user's own simulator."""

from collections.abc import Mapping
from functools import cached_property
from typing import Any

import numpy as np

from policysearch.errors import error_context
from policysearch.files.documents import Number, Schema
from policysearch.problems.function_oracle import REACH, Bounds, FunctionOracle, Simulator
from policysearch.problems.function_source import load_function
from policysearch.problems.problem import FinalScore, SearchSettings
from policysearch.problems.results import Cost, CostRow
from policysearch.runtime.streams import Key
from policysearch.runtime.workers import Workers
from policysearch.search.protocols import Start, Traits
from policysearch.simulation.intervals import skewed_interval

FORMAT_VERSION = 1
# Calls for one point's final score. An interval needs the fewest, and gains little past the most.
_RUNS = (5, 100)
_RUNS_WITHOUT_NOISE = (2, 2)  # the second shows whether the function really ignores its seed
_NEAR, _WHOLE_BOX = 0.4, 1.0  # spreads: a tenth of each range, and a quarter
_CALLS, _CALLS_A_PARAMETER = 500, 200  # an optimizer's default: enough for a heat and refinements


class SimulatorSettings(Schema):
    function: str  # "file.py:name" or "module:name"
    bounds: dict[str, tuple[Number, Number]]
    noisy: bool = True
    source_digest: str | None = None


class _Saved(Schema):
    parameters: dict[str, Number]


class FunctionProblem:
    reach, objective, maximises, in_processes = REACH, "mean_cost", False, True
    arrivals: int | None = None

    def __init__(
        self, simulator: SimulatorSettings, search: SearchSettings, function: Simulator | None
    ) -> None:
        self._simulator, self._given = simulator, function
        self._bounds = Bounds(simulator.bounds)
        dimension = self._bounds.dimension
        with error_context("start"):
            saved = [_Saved.parse(document).parameters for document in search.starts]
            self._starts = [Start(self._bounds.point(each), _NEAR) for each in saved]
        self._starts.append(Start(np.zeros(dimension), _WHOLE_BOX))
        self._runs = fewest, most = _RUNS if simulator.noisy else _RUNS_WITHOUT_NOISE
        points = search.optimizers + 1  # each one's best, and a start that may beat them all
        final_score = (fewest * points, most * points)
        self.traits = Traits(
            dimension, len(self._starts), simulator.noisy, fast=False, final_score=final_score
        )
        default = (_CALLS + _CALLS_A_PARAMETER * dimension) * search.optimizers
        self.budget = default if search.budget is None else search.budget

    @cached_property
    def function(self) -> Simulator:
        with error_context("simulator.function"):
            return load_function(self._simulator.function) if self._given is None else self._given

    def starts(self, key: Key) -> list[Start]:
        return self._starts

    def oracle(self, workers: Workers) -> FunctionOracle:
        return FunctionOracle(self.function, self._bounds, self.budget, workers)

    def document(self, point: np.ndarray) -> dict[str, Any]:
        return {"format_version": FORMAT_VERSION, "parameters": self.parameters(point)}

    def parameters(self, point: np.ndarray) -> dict[str, float]:
        return self._bounds.parameters(point)

    def score(
        self, points: Mapping[str, np.ndarray], key: Key, workers: Workers, evaluations: int
    ) -> FinalScore:
        distinct = list(dict.fromkeys(tuple(point) for point in points.values()))
        runs = int(np.clip(evaluations // len(distinct), *self._runs))
        samples, _ = self.oracle(workers).samples(np.array(distinct), key, runs)
        costs = {name: _cost(samples[distinct.index(tuple(x))]) for name, x in points.items()}
        results: list[CostRow] = [
            {"file": name, "parameters": self.parameters(point), **costs[name]}
            for name, point in points.items()
        ]
        scores = {name: [cost] for name, cost in costs.items()}
        objectives = {name: cost["mean_cost"] for name, cost in costs.items()}
        return FinalScore({"results": results}, scores, objectives)


def _cost(samples: np.ndarray) -> Cost:
    worked = samples[~np.isnan(samples)]
    return {
        "mean_cost": float(worked.mean()) if len(worked) > 1 else None,
        "ci95": skewed_interval(worked) if len(worked) > 1 else None,
        "runs": len(samples),
        "failed": len(samples) - len(worked),
    }
