"""Tuning the parameters of a user's own simulator."""

import importlib
import importlib.util
import inspect
import sys
from collections.abc import Mapping
from contextlib import suppress
from functools import cached_property, partial
from pathlib import Path
from typing import Any

import numpy as np

from policysearch.errors import InputError, error_context
from policysearch.files.documents import Number, Schema
from policysearch.files.text import digest
from policysearch.problems.function_oracle import REACH, Bounds, FunctionOracle, Simulator
from policysearch.problems.problem import Scored, SearchSettings
from policysearch.runtime.streams import Key
from policysearch.runtime.workers import Workers
from policysearch.search.protocols import Start, Traits
from policysearch.simulation.intervals import mean_interval

FORMAT_VERSION = 1
_FEWEST_RUNS = 5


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
        dimension, optimizers = self._bounds.dimension, search.optimizers
        with error_context("start"):
            saved = [_Saved.parse(document).parameters for document in search.starts]
            self._starts = [Start(self._bounds.point(each), 0.4) for each in saved]
        self._starts.append(Start(np.zeros(dimension), 1.0))
        self.traits = Traits(dimension, len(self._starts), simulator.noisy, fast=False)
        default = (500 + 200 * dimension) * optimizers
        self.budget = default if search.budget is None else search.budget
        self._final_runs = (
            _FEWEST_RUNS + int(np.clip((self.budget - 400) // 50, 0, 95)) if simulator.noisy else 2
        )
        self.reserved = self._final_runs * (optimizers + 1)

    @cached_property
    def function(self) -> Simulator:
        with error_context("simulator.function"):
            return self._given or _load(self._simulator.function)

    def starts(self, key: Key) -> list[Start]:
        return self._starts

    def oracle(self, workers: Workers) -> FunctionOracle:
        return FunctionOracle(self.function, self._bounds, self.budget, workers)

    def document(self, point: np.ndarray) -> dict[str, Any]:
        return {"format_version": FORMAT_VERSION, "parameters": self.parameters(point)}

    def parameters(self, point: np.ndarray) -> dict[str, float]:
        return self._bounds.parameters(point)

    def score(
        self, points: Mapping[str, np.ndarray], key: Key, workers: Workers, share: float = 1
    ) -> Scored:
        runs = max(int(share * self._final_runs), min(self._final_runs, _FEWEST_RUNS))
        distinct, index = np.unique(list(points.values()), axis=0, return_inverse=True)
        samples, _ = self.oracle(workers).samples(distinct, key, runs)
        scores = {name: _score(samples[n]) for name, n in zip(points, index, strict=True)}
        results = [
            {"file": name, "parameters": self.parameters(point), **scores[name]}
            for name, point in points.items()
        ]
        file_keys = {name: {"scores": [score]} for name, score in scores.items()}
        objectives = {name: score["mean_cost"] for name, score in scores.items()}
        return Scored({"results": results}, file_keys, objectives)


def _score(samples: np.ndarray) -> dict[str, Any]:
    """A mean of only the runs that worked would flatter, so any failure leaves no number."""
    failed = int(np.isnan(samples).sum())
    cost = None if failed else mean_interval(samples)
    counts = {"runs": len(samples), "failed": failed}
    return {"mean_cost": cost and cost.mean, "ci95": cost and cost.ends, **counts}


def identify(function: Simulator) -> dict[str, Any]:
    """The keys by which a run folder knows a function that was given from Python."""
    if not callable(function):
        raise InputError(f"simulator: {function!r} is not a function")
    inner = function.func if isinstance(function, partial) else function
    named = inner if hasattr(inner, "__qualname__") else type(inner)
    keys = {"function": f"{named.__module__}:{named.__qualname__}"}
    with suppress(OSError, TypeError):  # there is no source for what was typed at a prompt
        bound = repr((function.args, function.keywords)) if isinstance(function, partial) else ""
        source = inspect.getsource(named) + ("" if " at 0x" in bound else bound)
        keys["source_digest"] = digest(source.encode())
    return keys


def _load(reference: str) -> Simulator:
    where, _, name = reference.rpartition(":")
    try:
        module = _run_file(Path(where)) if where.endswith(".py") else importlib.import_module(where)
    except (Exception, SystemExit) as error:
        raise InputError(f"loading {where} raised {type(error).__name__}: {error}") from None
    function = getattr(module, name, None)
    if not callable(function):
        raise InputError(f"{where} has no function {name!r}; check its name")
    return function


def _run_file(path: Path) -> Any:
    """The module is then forgotten, so that its functions go to workers by value."""
    name = f"_simulator_{path.stem}"
    spec = importlib.util.spec_from_file_location(name, path)
    assert spec is not None and spec.loader is not None
    module = sys.modules[name] = importlib.util.module_from_spec(spec)
    if str(path.parent) not in sys.path:
        sys.path.append(str(path.parent))  # for the modules beside it
    try:
        spec.loader.exec_module(module)
    finally:
        del sys.modules[name]
    return module
