"""`fitness`: the objective of a study of runways, as a function for any optimizer."""

from collections.abc import Iterable
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from policysearch.api.arguments import as_list, whole
from policysearch.api.inputs import PolicyLike, as_study_value, family_keys, policy_for
from policysearch.errors import InputError
from policysearch.files.text import match_key
from policysearch.runtime.streams import Purpose
from policysearch.runtime.workers import Workers
from policysearch.runways.model.departures import MaxShift
from policysearch.runways.model.policy import Policy
from policysearch.runways.model.policy_file import UNNAMED
from policysearch.runways.model.rule_file import RuleLike
from policysearch.runways.model.scenario_file import ScenarioLike
from policysearch.runways.tuning.study import PolicyStudy
from policysearch.studies.study_file import Study


class Fitness:
    """A function from vectors to costs in seconds. `policysearch.fitness` makes one.

    Attributes:
        dimension: The numbers in a vector. A step of 1 in any of them is a large change.
        start: The vector of the family's baseline.
        bounds: The lowest and the highest vector, [2, dimension]. Others are clipped to these.
        arrivals: That are simulated for each vector, or None if the costs come from formulas.
    """

    def __init__(self, study: PolicyStudy, evaluations: int, jobs: int | None) -> None:
        self._study, self._evaluations, self._jobs = study, evaluations, jobs
        self._problem = problem = study.problem(optimum=False)
        self._cores = Workers(jobs).count
        self.dimension = problem.space.dimension
        self.arrivals = None if problem.arrivals is None else evaluations * problem.arrivals

    def __reduce__(self) -> tuple[Any, ...]:
        return Fitness, (self._study, self._evaluations, self._jobs)

    def __repr__(self) -> str:
        study = self._study
        return f"<fitness of {study.family} on {study.name}, of {self.dimension} numbers>"

    @property
    def start(self) -> np.ndarray:
        return np.zeros(self.dimension)

    @property
    def bounds(self) -> np.ndarray:
        return np.array([self._problem.space.lower, self._problem.space.upper])

    def __call__(self, vectors: ArrayLike, seed: int = 0) -> Any:
        """Return the cost of one vector as a float, or an array with the cost of each row.

        The seed alone fixes the arrivals, so all vectors and all calls with one seed share them.
        """
        points = self._checked(vectors, "a vector, or a row for each candidate,", most_axes=2)
        key = (whole("seed", seed, 0), Purpose.SEARCH)  # so never the arrivals of a reported wait
        if not len(points):
            return np.empty(0)
        with Workers(self._cores) as workers:
            oracle = self._problem.oracle(workers)
            costs = oracle.in_seconds(np.atleast_2d(points), key, self._evaluations)
        return costs if points.ndim == 2 else float(costs[0])

    def policy(self, vector: ArrayLike, name: str = UNNAMED) -> Policy:
        """Return a vector's policy, which `compare` and `export` take, and `save` writes."""
        point = self._checked(vector, "one vector", most_axes=1)
        policy = self._problem.coordinates.policy(point, name)
        return replace(policy, tuned_for=dict(self._problem.scenario.document()))

    def vector(self, policy: PolicyLike) -> np.ndarray:
        """Return the vector of a policy of this family: a loaded one, a file, a dict or a name."""
        problem = self._problem
        if isinstance(policy, str) and policy == problem.coordinates.family.origin:
            return self.start
        return problem.point_of(policy_for(policy, problem.scenario))

    def _checked(self, vectors: ArrayLike, wanted: str, most_axes: int) -> np.ndarray:
        """Return the vectors as an array within the bounds."""
        wanted = f"fitness: give {wanted} of {self.dimension} numbers"
        try:
            points = np.asarray(vectors, dtype=float)
        except (TypeError, ValueError):
            raise InputError(f"{wanted}; found {str(vectors)[:60]}") from None
        if not 1 <= points.ndim <= most_axes or points.shape[-1] != self.dimension:
            is_transposed = points.ndim == most_axes == 2 and len(points) == self.dimension
            advice = ", so transpose it" if is_transposed else ""
            raise InputError(f"{wanted}; found the shape {points.shape}{advice}")
        if not np.isfinite(points).all():
            place = np.argwhere(~np.isfinite(points))[0].tolist()
            raise InputError(f"fitness: the value at {place} is not finite; give finite numbers")
        return self._problem.space.clip(points)


def fitness(
    scenario: ScenarioLike = "paper",
    *,
    family: RuleLike | None = None,
    rates: float | Iterable[float] | None = None,
    max_shift: MaxShift | None = None,
    sight: int | None = None,
    evaluations: int = 3,
    jobs: int | None = None,
    **keys: Any,
) -> Fitness:
    """Return the simulator as a function `f(vectors, seed=0)` for any optimizer to minimize.

    A cost is the mean wait in seconds, or at several rates the geometric mean of the waits. An
    unstable candidate's is large but finite. Costs come from short runs, and a search flatters
    its own best, so score the result with `compare(scenario, f.policy(x))`.

    `f.dimension`, `f.start` and `f.bounds` describe the vectors. `f.policy(x)` turns one into a
    policy, and `f.vector(policy)` turns it back.

    Args:
        scenario: A scenario, a preset's name or a file.
        family: As for `tune`.
        rates: Arrivals an hour, or a day's peaks, in place of the scenario's.
        max_shift: The places that an aircraft may move, in place of the scenario's.
        sight: The aircraft that a planner knows, in place of the scenario's.
        evaluations: The length of the runs, in the units of a study's budget. By default it is
            that of a study's first rounds. Longer runs are more exact.
        jobs: Threads; by default one on each core. The costs do not depend on them.
        **keys: A study's other keys that define its objective: `class_weights`, `late_weight`,
            `tables`, `oracle` and `objective`. For "capacity", a cost is the seconds between
            landings at capacity.

    Example:
        >>> f = fitness("paper", family="linear", rates=45)
        >>> f.dimension, round(f(f.start))
        (54, 29)
        >>> f([f.start, f.start + 1]).shape
        (2,)
    """
    for key in keys:
        if match_key(key) in (*Study.model_fields, "warm_start"):
            raise InputError(f"{key}: is a key of a search, and no part of a fitness; remove it")
    given = keys | {
        "scenario": as_study_value(scenario),
        "rates": as_list(rates) or None,
        "max_shift": max_shift,
        "sight": sight,
        **family_keys(family),
    }
    return Fitness(PolicyStudy.load(None, {}, given), whole("evaluations", evaluations, 1), jobs)
