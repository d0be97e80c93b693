"""The problem of tuning a policy family for an airport."""

import logging
import statistics
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any, cast

import numpy as np

from policysearch.errors import InputError
from policysearch.files.display.figure import load_matplotlib
from policysearch.runtime.deadline import Deadline
from policysearch.runtime.side_process import begin_aside
from policysearch.runtime.streams import Key
from policysearch.runtime.workers import Workers
from policysearch.runways.evaluation.baselines import begin_baselines
from policysearch.runways.evaluation.comparison import Comparer, begin_references
from policysearch.runways.evaluation.results import ComparisonRow, Reference, Wait, objective_wait
from policysearch.runways.evaluation.saturated import usual_wait
from policysearch.runways.model.cautions import IF_NOBODY_WAITS
from policysearch.runways.model.families.split import SPLIT
from policysearch.runways.model.policy import OWN, Family, Policy, misfit_of
from policysearch.runways.model.policy_file import parse_policy
from policysearch.runways.model.scenario import Scenario
from policysearch.runways.simulation.precision import check_precision
from policysearch.runways.theory.capacity import require_servable
from policysearch.runways.theory.hindsight import load_solver
from policysearch.runways.theory.optimum import check_solvable
from policysearch.runways.theory.runway import is_stable, require_triangle, require_unsequenced
from policysearch.runways.theory.splits import split_capacity
from policysearch.runways.tuning import starts
from policysearch.runways.tuning.budgets import (
    QUIET_EVALUATIONS,
    exact_budgets,
    search_settings,
    simulated_budgets,
)
from policysearch.runways.tuning.coordinates import Coordinates
from policysearch.runways.tuning.oracles import (
    ExactSplit,
    SimulatedWait,
    family_capacity,
)
from policysearch.runways.tuning.policy_iteration import can_iterate
from policysearch.runways.tuning.results import RateScore
from policysearch.search.settings import Traits
from policysearch.search.space import START, Space, Start
from policysearch.studies.problem import FinalScore, Problem, Scorer
from policysearch.studies.results import BEST
from policysearch.studies.study_file import Study

logger = logging.getLogger(__name__)


@dataclass(frozen=True)
class PolicySettings:
    scenario: Scenario
    rates: Sequence[float]
    family: Family
    name: str  # the family's, or that of a user's rule
    for_capacity: bool  # the objective is the capacity, not the wait
    exact: bool  # costs come from formulas, not from simulation
    class_weights: Sequence[float] | None
    warm_start: bool
    late_weight: float = 0


class PolicyProblem(Problem):
    scores_start = True
    least_objective = 0.0

    def __init__(self, settings: PolicySettings, study: Study, optimum: bool | None = None) -> None:
        self._settings, self._optimum = settings, optimum
        self._rates, self._exact = settings.rates, settings.exact
        self.scenario = settings.scenario.at(max(self._rates))
        weighted = self.scenario.weighted(settings.class_weights, settings.late_weight)
        self.coordinates = Coordinates(settings.family, weighted)
        self._is_weighted = bool(weighted.weighting)
        self._reach, self.maximises = settings.family.reach, settings.for_capacity
        if optimum is not False:
            begin_aside(load_solver)  # at once, as on a first run it takes as long as all the rest
        self.check()

        self.arrivals = None if self._exact else self._simulated(Workers()).arrivals
        self._is_quiet = not self._exact and self.scenario.is_negligible(usual_wait(self.scenario))
        can_fit = settings.warm_start and can_iterate(self.coordinates) and not self._is_quiet
        has_best_start = (
            settings.warm_start
            and len(self._rates) == 1
            and starts.first_is_best(self.coordinates, can_fit)
        )
        if self.arrivals is None:
            budgets = exact_budgets(self.coordinates)
        else:
            budgets = simulated_budgets(self.coordinates, self.arrivals)
        each = budgets.refining if has_best_start else budgets.full
        if self._is_quiet:
            each = min(each, QUIET_EVALUATIONS)
        self.default_budget = each * study.budget_shares
        self.budget = self.default_budget if study.budget is None else study.budget

        self._starts: list[starts.Maker] = [
            partial(_constant, self._saved_start(document)) for document in study.start
        ]
        # Policy iteration takes about as long as this, and gains what the full budget would.
        fit_cost = round(budgets.full / 12, -2)
        first_budget = study.earlier_budgets[0] if study.earlier_budgets else study.budget
        self._may_iterate = can_fit and (first_budget is None or first_budget >= fit_cost)
        if settings.warm_start:
            self._starts += starts.informed(self.coordinates, self.maximises, self._may_iterate)
        self._starts.append(partial(_constant, starts.origin(self.coordinates)))

        dimension = self.coordinates.dimension
        edge = np.full(dimension, float(self._reach))
        self.space = Space(-edge, edge)
        self.traits = Traits(
            dimension, len(self._starts), not self._exact, search_settings(self.coordinates)
        )
        if not self._exact:
            self.traits = self.traits._replace(negligible=0.001)  # half of what a score can tell
        mean = "geometric_mean" if len(self._rates) > 1 else "mean"
        if self._is_weighted:
            mean = f"weighted_{mean}"
        self.objective = "capacity_per_hour" if self.maximises else f"{mean}_wait_s"

    def begin_side_work(self, key_of_starts: Key | None, jobs: int) -> None:
        if key_of_starts and self._settings.warm_start:
            starts.begin_informed(self.coordinates, self._may_iterate, key_of_starts, jobs)
        begin_references(list(map(self.coordinates.scenario.at, self._rates)), self._optimum)

    def check(self) -> None:
        scenario, family = self.scenario, self.coordinates.family
        scenario.at(min(self._rates))
        if scenario.runways == 1 and not scenario.may_reorder:
            raise InputError(
                f"{scenario.name}: runways: one leaves nothing to tune unless aircraft may change "
                "places; set max_shift, as with --max-shift 3, or use `analyze`"
            )
        if self._exact:
            what = "objective = 'capacity'" if self.maximises else "the exact oracle"
            require_unsequenced(scenario, what)
        if misfit := misfit_of(family.rule, scenario):
            raise InputError(f"family: {self._settings.name}: {misfit}")
        origin = np.zeros(self.coordinates.dimension)
        check_precision(scenario, self.coordinates.policy(origin, self._settings.name))
        if self.maximises and not self._exact:
            raise InputError("objective: 'capacity' needs oracle = 'exact'; remove the oracle key")
        if self._exact:
            if family is not SPLIT or self._is_weighted:
                raise InputError(
                    "oracle: 'exact' is for the family 'split' without class_weights or late_weight"
                )
            require_triangle(scenario, "the exact oracle")
            if scenario.changes:
                raise InputError(
                    "no formula allows for a [[change]] with hours; remove the keys oracle and "
                    "objective, or the change"
                )
            if scenario.day and not self.maximises:
                raise InputError("oracle: a day's wait has no exact formula; remove the oracle key")
        require_servable(scenario)
        capacity = family_capacity(family, scenario)
        if not is_stable(scenario.per_hour / capacity):
            traffic = ("a day with a peak of " if scenario.day else "") + f"{scenario.per_hour:g}"
            raise InputError(
                f"rate: no {self._settings.name} policy can serve {traffic} {scenario.flights} an "
                f"hour, only {capacity:.2f}; give a lower --rate or another --family"
            )
        if self._optimum and not scenario.is_sequenced:
            check_solvable(scenario)

    def _saved_start(self, document: dict[str, Any]) -> Start:
        return Start(self.point_of(parse_policy(document, "start")), starts.NEAR)

    def point_of(self, policy: Policy) -> np.ndarray:
        """Return the point of a policy of the family, or the nearest one in the search space."""
        family = self.coordinates.family
        if policy.family != family.name:
            kind = f"a {policy.family} policy" if policy.family else "a fixed rule"
            raise InputError(f"{policy.name}: {kind} cannot start a {family.name} study")
        if family.name != OWN:  # a table that only the family's other form has stays at its origin
            origin = self.coordinates.policy(np.zeros(self.coordinates.dimension), "").tables
            tables = origin | policy.matched_to(self.scenario).tables
            policy = family.policy(policy.name, self.scenario.classes, tables)
        if policy.rule.parsed.tables != family.tables:
            raise InputError(f"{policy.name}: its rule has other tables than {self._settings.name}")
        point = self.coordinates.point(policy.matched_to(self.scenario))
        inside = point.clip(-self._reach, self._reach)
        kept = self.coordinates.population(inside[None]).tables
        given = policy.for_classes(self.coordinates.used.classes).tables
        tuned = given.keys() - set(family.fixed)
        if not all(np.allclose(kept[key][0], given[key], atol=1e-6) for key in tuned):
            logger.warning("A start lies outside the search space, and is moved to its edge.")
        return inside

    def starts(self, key: Key, workers: Workers) -> list[Start]:
        if self._is_quiet:
            logger.warning(
                "No rule matters at this traffic, as hardly any aircraft waits. %s", IF_NOBODY_WAITS
            )
        return [make(key, workers.local) for make in self._starts]

    def score_evaluations(self, budget: int) -> int:
        return 0  # the final comparison is extra

    @contextmanager
    def opened(self, workers: Workers, folder: Path, deadline: Deadline) -> Iterator[Scorer]:
        # Side work that only the final score and the page need.
        for rate in self._rates:
            begin_baselines(self.coordinates.scenario.at(rate))
        begin_aside(load_matplotlib)
        yield Scorer(self.oracle(workers), lambda points, key, _: self._score(points, key, workers))

    def oracle(self, workers: Workers) -> ExactSplit | SimulatedWait:
        if self._exact:
            return ExactSplit(self.coordinates, [] if self.maximises else self._rates)
        return self._simulated(workers)

    def _simulated(self, workers: Workers) -> SimulatedWait:
        return SimulatedWait(self.coordinates, self._rates, workers)

    def document(self, point: np.ndarray) -> dict[str, Any]:
        policy = self.coordinates.policy(point, "")
        return policy.document() | {"scenario": self.scenario.document()}

    def parameters(self, point: np.ndarray) -> dict[str, float]:
        policy = self.coordinates.policy(point, "").for_classes(self.coordinates.used.classes)
        return {
            f"{key}[{', '.join(map(str, cell))}]".removesuffix("[]"): value
            for key in policy.tables
            for cell, value in policy.cells(key).items()
        }

    def _score(self, points: Mapping[str, np.ndarray], key: Key, workers: Workers) -> FinalScore:
        policies = {name: self.coordinates.policy(point, name) for name, point in points.items()}
        start, weights = policies.pop(START, None), self._settings.class_weights
        # A comparison keeps its queues in memory as it doubles, so it stays on this machine.
        comparer = Comparer(
            key,
            workers.local,
            self._optimum,
            weights,
            start=start,
            late_weight=self._settings.late_weight,
        )
        comparison = comparer.run(self.scenario, list(policies.values()), self._rates)
        scores, objectives = {}, {}
        for name, policy in policies.items():
            rows = [row for row in comparison["results"] if row["policy"] == name]
            scores[name] = list(map(_rate_score, rows))
            objectives[name] = self._objective(policy, list(map(objective_wait, rows)))
            if self.maximises:
                for score in scores[name]:
                    score["capacity_per_hour"] = self._capacity(policy)
        if start:
            of_best = (row for row in comparison["results"] if row["policy"] == BEST)
            objectives[START] = self._objective(start, [row["start"] for row in of_best])
        return FinalScore(comparison, scores, objectives)

    def _capacity(self, split: Policy) -> float:
        return split_capacity(self.scenario, self.scenario.shares(split.tables["delta"]))

    def _objective(self, policy: Policy, waits: Sequence[Wait | Reference | None]) -> float | None:
        """Return a policy's final score, given its wait at each rate."""
        if self.maximises:
            return self._capacity(policy)
        means = [wait["mean_wait_s"] for wait in waits if wait and wait["mean_wait_s"] is not None]
        if len(means) < len(waits):
            return None
        return statistics.geometric_mean(means) if len(means) > 1 and all(means) else min(means)


def _constant(start: Start, key: Key, workers: Workers) -> Start:
    return start


def _rate_score(row: ComparisonRow) -> RateScore:
    kept = RateScore.__annotations__
    return cast(RateScore, {key: value for key, value in row.items() if key in kept})
