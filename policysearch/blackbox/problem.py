"""The problem of tuning the parameters of a user's function."""

import logging
import math
from collections.abc import Callable, Iterator, Sequence
from contextlib import closing, contextmanager
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Annotated, Any, Literal

import numpy as np
import pydantic

from policysearch.blackbox.bounds import Bounds
from policysearch.blackbox.call import Parameters, with_lists
from policysearch.blackbox.call_log import CallLog, read_calls
from policysearch.blackbox.caller import Caller, calls_for_checks
from policysearch.blackbox.constraints import parse_constraints
from policysearch.blackbox.dispatcher import Dispatcher
from policysearch.blackbox.final_score import Scoring
from policysearch.blackbox.function_source import FunctionSource
from policysearch.blackbox.oracle import FunctionOracle
from policysearch.blackbox.outputs import Limit, Outputs
from policysearch.blackbox.parameters import ParameterOrPair
from policysearch.blackbox.region import AllowedRegion, FunctionConstraint
from policysearch.errors import InputError, error_context
from policysearch.files.documents import LowerCase, Number, OneOrMany, Positive, Schema
from policysearch.runtime.deadline import Deadline
from policysearch.runtime.streams import Key
from policysearch.runtime.workers import Workers
from policysearch.search.optimizers import DEFAULT_OPTIMIZERS, FIRST_DEFAULT_OPTIMIZERS
from policysearch.search.settings import COSTLY, Traits
from policysearch.search.space import Start
from policysearch.studies.problem import Problem, Scorer
from policysearch.studies.study_file import Study

logger = logging.getLogger(__name__)

FORMAT_VERSION = 1
_SPELLINGS = {"minimise": "minimize", "maximise": "maximize"}
_NoneIfEmpty = pydantic.AfterValidator(lambda given: given or None)
_TOO_FEW_FOR_OTHERS, _VERY_FEW_CALLS, _FEW_CALLS = 80, 150, 300
_FEW_PARAMETERS = 10  # with more, few calls tell a Gaussian process less than they tell CMA-ES


class SimulatorSettings(Schema):
    """The table [simulator] of a study file."""

    function: str  # "file.py:name" or "module:name"
    bounds: dict[str, ParameterOrPair]
    noisy: bool = True
    direction: Annotated[
        Literal["minimize", "maximize"] | None,
        pydantic.BeforeValidator(lambda word: _SPELLINGS.get(str(word), word)),
        LowerCase,
        pydantic.AfterValidator(lambda word: None if word == "minimize" else word),
    ] = None
    objective: str | None = None
    limits: Annotated[dict[str, Limit] | None, _NoneIfEmpty] = None
    constraints: Annotated[Annotated[list[str], OneOrMany] | None, _NoneIfEmpty] = None
    target: Number | None = None
    timeout_s: Positive | None = None
    source_digest: str | None = None
    function_constraints: list[str] | None = None  # of `minimize`, each with a digest


class _SavedPoint(Schema):
    parameters: dict[str, Any]


class FunctionProblem(Problem):
    objective = "mean_cost"

    def __init__(
        self,
        simulator: SimulatorSettings,
        study: Study,
        source: FunctionSource,
        conditions: Sequence[FunctionConstraint] = (),
    ) -> None:
        self._simulator, self._study, self.source = simulator, study, source
        self.timeout_s = simulator.timeout_s or math.inf
        self.maximises = simulator.direction == "maximize"
        self.sign = -1 if self.maximises else 1
        self.bounds = bounds = Bounds(simulator.bounds)
        self.outputs = Outputs(simulator.objective, simulator.limits or {}, self.sign)
        self.ranges = {name: each.model_dump() for name, each in bounds.ranges.items()}
        linear = parse_constraints(simulator.constraints or [], bounds)
        self.region = AllowedRegion(bounds, linear, conditions)
        self.space = replace(bounds.space, region=self.region)
        with error_context("start"):
            saved = [_SavedPoint.parse(document).parameters for document in study.start]
            self._given = [self.region.start(each) for each in saved]

        dimension, space = self.space.dimension, self.space
        self.default_budget = (500 + 200 * dimension) * study.budget_shares
        self.budget = self.default_budget if study.budget is None else study.budget
        self.traits = Traits(
            dimension,
            len(self._given) + 1,
            simulator.noisy,
            COSTLY,
            math.prod(len(space.values[n]) for n in space.choices),
            limits=self.outputs.sides,
            target=None if simulator.target is None else self.sign * simulator.target,
            bayesian_shares=tuple(
                map(self._bayesian_share, [*(study.earlier_budgets or ()), self.budget])
            ),
        )
        self._scoring = Scoring(
            bounds,
            study,
            simulator.noisy,
            self.outputs,
            next(iter(self._given), None),
            calls_for_checks(self.budget),
            simulator.target,
        )

    def _bayesian_share(self, budget: int) -> float:
        """Return the share of a budget for Bayesian optimization, which needs few coordinates.

        Optimizers that the user chose get it only to place their result against the limits.
        """
        defaults = [list(DEFAULT_OPTIMIZERS)], [list(FIRST_DEFAULT_OPTIMIZERS)]
        is_default = self._study.portfolios in defaults and not self._study.sweep
        is_small = self.space.dimension <= _FEW_PARAMETERS
        if self.outputs.limits:
            return 1 if is_default and (is_small or budget < _VERY_FEW_CALLS) else 0.5
        if is_default and budget < (_VERY_FEW_CALLS if is_small else _TOO_FEW_FOR_OTHERS):
            return 1
        return 0.25 if is_default and is_small and budget < _FEW_CALLS else 0

    def check(self) -> None:
        if self._simulator.function_constraints and self.source.given is None:
            raise InputError("constraints: some are functions, so call `minimize` with them again")
        self.region.check()
        _ = self.source.function  # loading it may fail

    def starts(self, key: Key, workers: Workers) -> list[Start]:
        near, whole_box = 0.6, 1.4  # step sizes, in a box that is 4 wide
        centre = Start(self.space.allowed(np.zeros(self.space.dimension)), whole_box)
        return [*(Start(point, near) for point in self._given), centre]

    def score_evaluations(self, budget: int) -> int:
        return self._scoring.calls(budget, alone=self._bayesian_share(budget) == 1)

    def caller(
        self,
        workers: Workers,
        deadline: Deadline,
        note: Callable[[str], object],
        longest_s: float = 0,
    ) -> Caller:
        dispatcher = Dispatcher(self.outputs, self.timeout_s, deadline, longest_s, note)
        return Caller(self.source, self.budget, workers, dispatcher)

    @contextmanager
    def opened(self, workers: Workers, folder: Path, deadline: Deadline) -> Iterator[Scorer]:
        earlier = list(read_calls(folder, self.bounds, self.outputs))
        longest_s = max((outcome.seconds for _, _, outcome in earlier), default=0.0)
        caller = self.caller(workers, deadline, logger.warning, longest_s)
        with closing(caller), CallLog(folder, self.bounds) as log:
            oracle = FunctionOracle(caller, log, self.bounds, self._simulator.noisy, self.outputs)
            for call in earlier:
                oracle.remember(*call)
            scoring = replace(self._scoring, cautions=self.region.warnings())
            for warning in scoring.cautions:
                logger.warning(warning)
            yield Scorer(oracle, partial(scoring.score, oracle, folder))

    def document(self, point: np.ndarray) -> dict[str, Any]:
        return {
            "format_version": FORMAT_VERSION,
            "parameters": with_lists(self.bounds.parameters(point)),
        }

    def parameters(self, point: np.ndarray) -> Parameters:
        return self.bounds.values(point)
