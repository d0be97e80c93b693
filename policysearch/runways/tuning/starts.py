"""Where the search for a policy begins. Each start is computed from the scenario at hand."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np

from policysearch.runtime.side_process import kept_aside
from policysearch.runtime.streams import Key
from policysearch.runtime.workers import Workers
from policysearch.runways.evaluation.baselines import baseline
from policysearch.runways.model.families import FAMILIES
from policysearch.runways.model.families.folded import FOLDED
from policysearch.runways.model.families.linear import LINEAR
from policysearch.runways.model.families.plan import PLAN
from policysearch.runways.model.families.score import SCORE
from policysearch.runways.model.families.sequence import SEQUENCE
from policysearch.runways.model.families.split import SPLIT
from policysearch.runways.model.scenario import Scenario
from policysearch.runways.theory.capacity import airport_capacity
from policysearch.runways.theory.optimum import is_quick
from policysearch.runways.theory.saturation import sorting_advantage
from policysearch.runways.tuning.coordinates import Coordinates
from policysearch.runways.tuning.imitation import imitate_folded, imitate_score, optimal_decisions
from policysearch.runways.tuning.policy_iteration import PolicyIteration
from policysearch.search.space import Start

Maker = Callable[[Key, Workers], Start]

EXACT, NEAR, AROUND, FAR = 0.05, 0.3, 0.7, 1.8
"""Step sizes: for a start that a formula shows to be the best, for one that is already tuned, for
a rough one, and for the point zero. Leaving the local optimum around zero takes the widest."""
_IMITATIONS = {FOLDED.name: imitate_folded, SCORE.name: imitate_score}


def origin(coordinates: Coordinates) -> Start:
    return Start(np.zeros(coordinates.dimension), min(FAR, coordinates.family.reach / 2))


def informed(
    coordinates: Coordinates, for_capacity: bool, may_iterate: bool = False
) -> list[Maker]:
    """Return functions that compute the starts which theory suggests, the best first."""
    family, makers = coordinates.family, list[Maker]()
    if family is SPLIT:
        makers.append(
            partial(_from_baseline, coordinates, "ultcap" if for_capacity else "best-split")
        )
    if may_iterate and _iterates(coordinates):
        makers.append(partial(_iterated, coordinates))
    if _imitates(coordinates):
        makers.append(partial(_imitation, coordinates))
    if family in (LINEAR, FOLDED, SCORE):
        makers.append(partial(_sorting, coordinates))
    if family.name == SEQUENCE.name:
        makers.append(partial(_oldest_first, coordinates))
    if family is PLAN:
        makers.append(lambda key, workers: usual_price(coordinates))
    return makers


def begin_informed(coordinates: Coordinates, may_iterate: bool, key: Key, jobs: int) -> None:
    """Begin the slow parts of those starts in the side process, if there is one."""
    if may_iterate and _iterates(coordinates):
        _fitted_point.begin(coordinates.family.name, coordinates.scenario, key, jobs)
    if _imitates(coordinates):
        optimal_decisions.begin(_stand_in(coordinates.scenario), key)


def first_is_best(coordinates: Coordinates, iterates: bool) -> bool:
    """Return whether the first of those starts is as good as a full search at one rate."""
    if coordinates.family is LINEAR:
        return iterates
    from_theory = coordinates.family is SPLIT or _imitates(coordinates)
    return from_theory and _theory_holds(coordinates.scenario)


def _theory_holds(scenario: Scenario) -> bool:
    """Return whether the best split and the optimum are those of this very scenario."""
    is_steady = not (scenario.day or scenario.changes)
    is_plain = not (scenario.weighting or scenario.has_closures or scenario.is_sequenced)
    return is_steady and is_plain and not scenario.broken_triangle


def usual_price(coordinates: Coordinates) -> Start:
    """Return the price of two dozen aircraft that wait out of sight, as in a long busy spell."""
    return Start(np.full(coordinates.dimension, 2.0), AROUND)


def _iterates(coordinates: Coordinates) -> bool:
    """Return whether policy iteration adds to an imitation. A day has no optimum of its own."""
    return bool(coordinates.scenario.day) or not _imitates(coordinates)


def _iterated(coordinates: Coordinates, key: Key, workers: Workers) -> Start:
    point = _fitted_point(coordinates.family.name, coordinates.scenario, key, workers.count)
    return Start(point, NEAR)


@kept_aside
def _fitted_point(family: str, scenario: Scenario, key: Key, jobs: int) -> np.ndarray:
    coordinates = Coordinates(FAMILIES[family], scenario)
    with Workers(jobs) as workers:
        return PolicyIteration(coordinates).fit(tilted(coordinates), key, workers)


def _oldest_first(coordinates: Coordinates, key: Key, workers: Workers) -> Start:
    """Return least-delay, with a newer aircraft's delay counting less, as it may be moved again."""
    point = np.zeros(coordinates.dimension)
    coordinates.blocks(point)["G"][...] = -2.5
    return Start(point, AROUND)


def _from_baseline(coordinates: Coordinates, name: str, key: Key, workers: Workers) -> Start:
    is_best = name == "best-split" and _theory_holds(coordinates.scenario)
    return Start(
        coordinates.point(baseline(name, coordinates.scenario)), EXACT if is_best else NEAR
    )


def _stand_in(scenario: Scenario) -> Scenario:
    """Return steady traffic on open runways, whose optimal policy is a good start.

    For a day, it has the mix of the crowded periods.
    """
    scenario = replace(scenario, layout=())
    if scenario.day is None:
        return scenario
    loads = scenario.work / (scenario.work.max() or 1)
    crowding = loads**4 + 1e-9  # waits rise about so with the load, and no class may drop out
    rates = crowding @ scenario.demand
    steady = scenario.with_period(rates / rates.sum())
    load = 0.85  # queues like a peak's, and an optimum within seconds
    return steady.at(min(scenario.per_hour, load * airport_capacity(steady)))


def _imitates(coordinates: Coordinates) -> bool:
    return coordinates.family.name in _IMITATIONS and is_quick(_stand_in(coordinates.scenario))


def _imitation(coordinates: Coordinates, key: Key, workers: Workers) -> Start:
    decisions = optimal_decisions(_stand_in(coordinates.scenario), key)
    return Start(_IMITATIONS[coordinates.family.name](coordinates, decisions, key, workers), NEAR)


def _sorting(coordinates: Coordinates, key: Key, workers: Workers) -> Start:
    return Start(tilted(coordinates), AROUND)


def tilted(coordinates: Coordinates, tilt: float = 5) -> np.ndarray:
    """Return jll+ with each slope tilted towards the runway that a saturated airport would choose.

    `tilt` is the change in log A for each mean separation saved; see the benchmark `constants`.
    """
    scenario, family = coordinates.used, coordinates.family
    logs = -tilt * sorting_advantage(scenario) / scenario.mean_separation
    if family is SCORE:  # a slope is then the ratio of two runways' factors
        logs = np.einsum("ijk,j->ik", logs, scenario.p)
    slopes = np.exp(logs.clip(-family.reach, family.reach))
    point = np.zeros(coordinates.dimension)
    tables = family.decode(scenario, coordinates.blocks(point))
    tilts = family.encode(scenario, tables | {"A": tables["A"] * slopes})["A"]
    point[: tilts.size] = tilts.ravel()
    return point.clip(-family.reach, family.reach)
