"""The problem of tuning the parameters of a user's function."""

import logging
import math
from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager
from functools import partial
from pathlib import Path
from typing import Annotated, Any, Literal

import numpy as np
import pydantic

from policysearch.blackbox.call import Parameters
from policysearch.blackbox.call_log import CallLog, read_calls
from policysearch.blackbox.caller import Caller, calls_for_checks
from policysearch.blackbox.dispatcher import Dispatcher
from policysearch.blackbox.final_score import Scoring
from policysearch.blackbox.function_source import FunctionSource
from policysearch.blackbox.oracle import FunctionOracle
from policysearch.blackbox.parameters import REACH, Bounds, RangeOrPair
from policysearch.errors import error_context
from policysearch.files.documents import LowerCase, Positive, Schema
from policysearch.runtime.deadline import Deadline
from policysearch.runtime.streams import Key
from policysearch.runtime.workers import Workers
from policysearch.search.settings import COSTLY, Traits
from policysearch.search.space import Space, Start
from policysearch.studies.problem import Problem, Scorer
from policysearch.studies.study_file import Study

logger = logging.getLogger(__name__)

FORMAT_VERSION = 1
_SPELLINGS = {"minimise": "minimize", "maximise": "maximize"}


class SimulatorSettings(Schema):
    """The table [simulator] of a study file."""

    function: str  # "file.py:name" or "module:name"
    bounds: dict[str, RangeOrPair]
    noisy: bool = True
    direction: Annotated[
        Literal["minimize", "maximize"] | None,
        pydantic.BeforeValidator(lambda word: _SPELLINGS.get(str(word), word)),
        LowerCase,
        pydantic.AfterValidator(lambda word: None if word == "minimize" else word),
    ] = None
    timeout_s: Positive | None = None
    source_digest: str | None = None


class _SavedPoint(Schema):
    parameters: dict[str, Any]


class FunctionProblem(Problem):
    objective = "mean_cost"

    def __init__(self, simulator: SimulatorSettings, study: Study, source: FunctionSource) -> None:
        self._simulator, self.source = simulator, source
        self.timeout_s = simulator.timeout_s or math.inf
        self.maximises = simulator.direction == "maximize"
        self.sign = -1 if self.maximises else 1
        self.bounds = Bounds(simulator.bounds)
        self.ranges = {name: each.model_dump() for name, each in simulator.bounds.items()}
        ranges = list(self.bounds.free.values())
        choices = tuple(n for n, each in enumerate(ranges) if each.choices)
        values = {
            n: each.shares() * 2 * REACH - REACH
            for n, each in enumerate(ranges)
            if each.count <= 1000 or each.choices  # with more values, it is searched as a real
        }
        edge = np.full(len(ranges), REACH)
        self.space = Space(-edge, edge, (), values, choices)

        with error_context("start"):
            saved = [_SavedPoint.parse(document).parameters for document in study.start]
            own = [self.bounds.point(each) for each in saved]
        near, whole_box = 0.6, 1.4  # step sizes, in a box that is 4 wide
        centre = Start(self.space.snap(0 * edge), whole_box)
        self._starts = [*(Start(point, near) for point in own), centre]
        combinations = math.prod(len(values[n]) for n in choices)
        self.traits = Traits(len(ranges), len(self._starts), simulator.noisy, COSTLY, combinations)
        self.default_budget = (500 + 200 * len(ranges)) * len(study.optimizers)
        self.budget = self.default_budget if study.budget is None else study.budget
        baseline = own[0] if own else None
        checks = calls_for_checks(self.budget)
        self._scoring = Scoring(
            self.bounds, study, simulator.noisy, self.maximises, baseline, checks
        )

    def check(self) -> None:
        _ = self.source.function  # loading it may fail

    def starts(self, key: Key, workers: Workers) -> list[Start]:
        return self._starts

    def score_evaluations(self, budget: int) -> int:
        return self._scoring.calls(budget)

    def caller(
        self,
        workers: Workers,
        deadline: Deadline,
        note: Callable[[str], object],
        longest_s: float = 0,
    ) -> Caller:
        dispatcher = Dispatcher(self.timeout_s, deadline, longest_s, note)
        return Caller(self.source, self.budget, workers, dispatcher)

    @contextmanager
    def opened(self, workers: Workers, folder: Path, deadline: Deadline) -> Iterator[Scorer]:
        simulator, names = self._simulator, list(self.bounds.ranges)
        earlier = list(read_calls(folder, len(names)))
        longest_s = max((outcome.seconds for _, _, outcome in earlier), default=0.0)
        caller = self.caller(workers, deadline, logger.warning, longest_s)
        with closing(caller), CallLog(folder, names) as log:
            oracle = FunctionOracle(caller, log, self.bounds, simulator.noisy, self.sign)
            for call in earlier:
                oracle.remember(*call)
            yield Scorer(oracle, partial(self._scoring.score, oracle))

    def document(self, point: np.ndarray) -> dict[str, Any]:
        return {"format_version": FORMAT_VERSION, "parameters": self.parameters(point)}

    def parameters(self, point: np.ndarray) -> Parameters:
        return self.bounds.parameters(point)
