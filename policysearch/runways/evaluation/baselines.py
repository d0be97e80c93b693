"""The policies that a tuned one is compared with."""

from policysearch.runways.model.families.split import SPLIT
from policysearch.runways.model.heuristics import heuristics, one_runway
from policysearch.runways.model.policy import Policy
from policysearch.runways.model.scenario import Scenario
from policysearch.runways.theory.splits import best_split, highest_capacity_split

_SPLITS = {"ultcap": highest_capacity_split, "best-split": best_split}


def baseline_names(scenario: Scenario) -> list[str]:
    if scenario.runways == 1:
        return [one_runway(scenario).name]
    coin, *others = (policy.name for policy in heuristics(scenario.at(1)))
    return [coin, *(_SPLITS if scenario.runways == 2 else ()), *others]


def baseline(name: str, scenario: Scenario) -> Policy:
    """Return the baseline of this name. best-split and jll-lookahead depend on the rate."""
    if name in _SPLITS:
        return SPLIT.policy(name, scenario.classes, {"delta": _SPLITS[name](scenario)})
    return {each.name: each for each in [one_runway(scenario), *heuristics(scenario)]}[name]


def baselines(scenario: Scenario) -> list[Policy]:
    return [baseline(name, scenario) for name in baseline_names(scenario)]


def usual_rule(scenario: Scenario) -> Policy:
    """Return the baseline that stands for an airport without a tuned rule."""
    return one_runway(scenario) if scenario.runways == 1 else baseline("jll+", scenario)
