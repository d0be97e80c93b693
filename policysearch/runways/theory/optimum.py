"""The least mean wait of any rule that sees (u1, i, u2, j, k), and the choice of its grid."""

from dataclasses import dataclass, replace
from functools import lru_cache
from typing import NamedTuple

from policysearch.errors import InputError
from policysearch.runtime.side_process import kept_aside
from policysearch.runways.model.scenario import Scenario
from policysearch.runways.theory.bellman import Grid, Solution, solve
from policysearch.runways.theory.capacity import airport_capacity, require_servable
from policysearch.runways.theory.runway import require_triangle, require_unsequenced

# The largest grid that takes only seconds: its points along one load, and those times the classes.
_QUICK_POINTS, _QUICK_SIZE = 270, 1000
_COARSEST_STEP = 1 / 3  # that is still accurate, in mean separations


@dataclass(frozen=True)
class Optimum:
    """The solved dynamic program, with an estimate of the error in its mean wait."""

    scenario: Scenario  # without the classes that have no traffic
    solution: Solution
    error: float  # from the grid's step, its edge, and the end of the iteration

    @property
    def mean_wait(self) -> float:
        return max(self.solution.mean_wait, 0.0)


def is_quick(scenario: Scenario) -> bool:
    """Return whether the optimum can be solved, and in only seconds."""
    try:
        used = check_solvable(scenario)
    except InputError:
        return False
    points = _coarsest_points(used, _guess_reach(used))
    return points <= _QUICK_POINTS and points * len(used.classes) <= _QUICK_SIZE


def solve_optimum(scenario: Scenario) -> Optimum:
    return _solve(check_solvable(scenario))


def coarse_optimum(scenario: Scenario) -> Optimum:
    """Return it before its grid's last refinement, in half the time. It decides nearly as well."""
    used = check_solvable(scenario)
    _, _, rough, coarse, edge_error = _solve_coarsely(used)
    return Optimum(used, coarse, abs(coarse.mean_wait - rough.mean_wait) + edge_error)


def begin_optimum(scenario: Scenario) -> None:
    """Begin to solve the optimum in the side process, if there is one."""
    _solve.begin(check_solvable(scenario))


def check_solvable(scenario: Scenario) -> Scenario:
    """Return the scenario without weights and unused classes, or raise why it has no optimum."""
    require_unsequenced(scenario, "the optimum")
    if scenario.runways == 1:
        raise InputError(f"{scenario.name}: runways: one leaves nothing to decide; use `analyze`")
    if scenario.runways > 2 or scenario.has_closures:
        found = scenario.runways if scenario.runways > 2 else "one that is closed to some traffic"
        raise InputError(
            f"{scenario.name}: runways: the optimum is for two that are open to all, and this has "
            f"{found}; tune the family `score`, and `compare` it without --optimum"
        )
    if scenario.day:
        raise InputError(
            f"{scenario.name}: the optimum is for steady traffic, and says nothing of a day; "
            "leave out --optimum"
        )
    require_triangle(scenario, "the optimum")
    require_servable(scenario)
    used = replace(scenario.with_traffic_only(), weighting=None)
    max_classes = 8  # a sweep's time grows with their cube
    if len(used.classes) > max_classes:
        raise InputError(
            f"{scenario.name}: the optimum takes up to {max_classes} classes with traffic, not "
            f"{len(used.classes)}; merge similar classes"
        )
    _check_size(used, _guess_reach(used))
    return used


def _check_size(scenario: Scenario, reach: float) -> None:
    max_points, max_size = 420, 2000  # along one load, and those times the classes
    limit = min(max_points, max_size // len(scenario.classes))
    if (points := _coarsest_points(scenario, reach)) > limit:
        raise InputError(
            f"{scenario.name}: the optimum at {scenario.per_hour:g} an hour needs {points} grid "
            f"points a load, and the limit is {limit}; give a lower --rate"
        )


def _coarsest_points(scenario: Scenario, reach: float) -> int:
    return Grid.covering(scenario, _COARSEST_STEP * scenario.mean_separation, reach).size


def _intensity(scenario: Scenario) -> float:
    return scenario.per_hour / airport_capacity(scenario)


def _guess_reach(scenario: Scenario) -> float:
    """Return the grid's largest load: about 16 mean waits, by the heavy-traffic formula."""
    rho = _intensity(scenario)
    return 3 * float(scenario.b.max()) + 5 * scenario.mean_separation * rho / (1 - rho)


@kept_aside
def _solve(scenario: Scenario) -> Optimum:
    step, reach, rough, coarse, edge_error = _solve_coarsely(scenario)
    fine = _solve_on(scenario, step, reach, coarse)
    # The error falls with the step's square, but not evenly, so two differences estimate it.
    step_error = max(
        abs(fine.mean_wait - coarse.mean_wait), abs(fine.mean_wait - rough.mean_wait) / (3**2 - 1)
    )
    return Optimum(scenario, fine, step_error + edge_error + fine.residual)


class _Coarse(NamedTuple):
    step: float  # of the final grid
    reach: float
    rough: Solution  # at 3 times that step
    coarse: Solution  # at 1.6 times
    edge_error: float


@lru_cache(2)
def _solve_coarsely(scenario: Scenario) -> _Coarse:
    """Widen a rough grid until its edge no longer matters, and then refine its step once."""
    edge_tolerance = 0.003  # of the wait, between a grid and one that is a quarter shorter
    reach, separation = _guess_reach(scenario), scenario.mean_separation
    finest, coarsest = 1 / 12 * separation, _COARSEST_STEP * separation
    affordable = min(_QUICK_POINTS, 0.8 * _QUICK_SIZE / len(scenario.classes))
    while True:
        step = min(max((reach + scenario.b.max()) / affordable, finest), coarsest)
        short = _solve_on(scenario, 3 * step, 0.75 * reach, None)
        rough = _solve_on(scenario, 3 * step, reach, short)
        edge_error = abs(rough.mean_wait - short.mean_wait)
        if edge_error <= edge_tolerance * abs(rough.mean_wait):
            coarse = _solve_on(scenario, 1.6 * step, reach, rough)
            return _Coarse(step, reach, rough, coarse, edge_error)
        reach *= 1.4
        _check_size(scenario, reach)


def _solve_on(scenario: Scenario, step: float, reach: float, start: Solution | None) -> Solution:
    tolerance = 1e-3  # of the wait: below the error of the grid's step
    # A second of load at the edge delays everyone who arrives before the queue has drained.
    price = reach * scenario.rate / (1 - _intensity(scenario))
    return solve(scenario, Grid.covering(scenario, step, reach), price, start, tolerance)
