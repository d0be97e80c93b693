"""A policy's decisions over the two loads, beside the optimal policy's."""

from itertools import product

import numpy as np

from policysearch.runways.evaluation.optimal_policy import advantages
from policysearch.runways.evaluation.results import DecisionMap, DecisionMaps
from policysearch.runways.model.policy import Policy
from policysearch.runways.model.rules import State
from policysearch.runways.model.scenario import Scenario
from policysearch.runways.theory.optimum import Optimum
from policysearch.units import significant


def has_maps(policy: Policy, scenario: Scenario) -> bool:
    """Return whether the two loads and the classes alone determine the policy's decision."""
    return scenario.runways == 2 and not policy.rule.parsed.fields & {"coin", "odd", "previous"}


def decision_maps(
    policy: Policy, scenario: Scenario, typical_wait: float, optimum: Optimum | None
) -> DecisionMaps:
    """Return a map for each (k, i, j) of the commonest classes, over the usual range of loads."""
    max_classes = 6  # which make 216 maps
    points = 241  # along each load: about one for each pixel of a drawn map
    optimal_points = 81  # fewer, as advantages are smooth
    tie_s = 0.05  # a smaller advantage is hidden: where both runways are free it may not matter
    used = scenario.with_traffic_only()
    policy, names = policy.for_classes(used.classes), used.classes
    shown = sorted(np.argsort(-used.p, kind="stable")[:max_classes].tolist())
    low = -10 * round(used.mean_separation / 10) or -used.mean_separation
    high = significant(2 * (typical_wait + used.mean_separation), 1)
    loads = np.linspace(low, high, points)
    u1, u2 = np.meshgrid(loads, loads, sparse=True)
    maps = []
    for k, i, j in product(shown, repeat=3):
        saved = None
        if optimum:
            saved = advantages(optimum, i, j, k, np.linspace(low, high, optimal_points))
            least_s = 0 if i == j else tie_s
            saved = np.ma.masked_where(np.isnan(saved) | (np.abs(saved) < least_s), saved)
        taken = policy.runway(used, State(k), (u1, u2), (i, j))
        first = np.broadcast_to(taken == 0, (points, points))
        maps.append(DecisionMap(names[k], names[i], names[j], first, saved))
    return DecisionMaps(maps, low, high, names[int(used.p.argmax())], len(names) - len(shown))
