"""The least mean wait of any rule that sees (u1, i, u2, j, k), and the grid to find it on."""

from dataclasses import dataclass
from functools import lru_cache

from policysearch.errors import InputError
from policysearch.runways.model.scenario import Scenario
from policysearch.runways.theory.bellman import Grid, Solution, solve
from policysearch.runways.theory.capacity import airport_capacity, require_servable
from policysearch.runways.theory.runway import require_triangle

MAX_CLASSES = 8  # a sweep's time grows with their cube
MAX_POINTS = 420
"""Grid points along one load, at the coarsest step that is accurate."""
MAX_SIZE = 2000
"""Those points times the classes."""
_QUICK_POINTS, _QUICK_SIZE = 270, 1000  # what takes seconds
_COARSEST, _FINEST = 1 / 3, 1 / 12  # steps, in mean separations
_TOLERANCE = 1e-3  # of the wait: below the error of the grid's step


@dataclass(frozen=True)
class Optimum:
    scenario: Scenario  # without the classes that have no traffic
    solution: Solution
    error: float  # from the grid's step, its edge, and the end of the iteration

    @property
    def mean_wait(self) -> float:
        return max(self.solution.mean_wait, 0.0)


def is_quick(scenario: Scenario) -> bool:
    """Whether the optimum exists and takes only seconds."""
    try:
        used = _checked(scenario)
    except InputError:
        return False
    points = _least_points(used, _guess_reach(used))
    return points <= _QUICK_POINTS and points * len(used.classes) <= _QUICK_SIZE


def check_solvable(scenario: Scenario) -> None:
    _checked(scenario)


def solve_optimum(scenario: Scenario) -> Optimum:
    return _solve(_checked(scenario))


def _checked(scenario: Scenario) -> Scenario:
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
    used = scenario.with_traffic_only()
    if len(used.classes) > MAX_CLASSES:
        raise InputError(
            f"{scenario.name}: the optimum takes up to {MAX_CLASSES} classes with traffic, not "
            f"{len(used.classes)}; merge similar classes"
        )
    _check_size(used, _guess_reach(used))
    return used


def _check_size(scenario: Scenario, reach: float) -> None:
    points, limit = _least_points(scenario, reach), MAX_SIZE // len(scenario.classes)
    if points > min(limit, MAX_POINTS):
        raise InputError(
            f"{scenario.name}: the optimum at {scenario.per_hour:g} an hour needs {points} grid "
            f"points a load, and the limit is {min(limit, MAX_POINTS)}; give a lower --rate"
        )


def _least_points(scenario: Scenario, reach: float) -> int:
    return Grid.covering(scenario, _COARSEST * scenario.mean_separation, reach).size


def _load(scenario: Scenario) -> float:
    return scenario.per_hour / airport_capacity(scenario)


def _guess_reach(scenario: Scenario) -> float:
    """About 16 mean waits, going by the shape of the heavy-traffic formula."""
    load = _load(scenario)
    return 3 * float(scenario.b.max()) + 5 * scenario.mean_separation * load / (1 - load)


@lru_cache(maxsize=8)
def _solve(scenario: Scenario) -> Optimum:
    def on(step: float, reach: float, start: Solution | None) -> Solution:
        # A second of load at the edge delays everyone who arrives before the queue has drained.
        price = reach * scenario.rate / (1 - _load(scenario))
        return solve(scenario, Grid.covering(scenario, step, reach), price, start, _TOLERANCE)

    reach, separation = _guess_reach(scenario), scenario.mean_separation
    while True:
        affordable = min(_QUICK_POINTS, 0.8 * _QUICK_SIZE / len(scenario.classes))
        step = (reach + scenario.b.max()) / affordable
        step = min(max(step, _FINEST * separation), _COARSEST * separation)
        short = on(3 * step, 0.75 * reach, None)
        rough = on(3 * step, reach, short)
        edge_error = abs(rough.mean_wait - short.mean_wait)
        if edge_error <= 0.003 * abs(rough.mean_wait):
            break
        reach *= 1.4
        _check_size(scenario, reach)
    coarse = on(1.6 * step, reach, rough)
    fine = on(step, reach, coarse)
    # The error falls with the step's square, but not evenly, so two differences estimate it.
    step_error = max(
        abs(fine.mean_wait - coarse.mean_wait), abs(fine.mean_wait - rough.mean_wait) / 8
    )
    return Optimum(scenario, fine, step_error + edge_error + fine.residual)
