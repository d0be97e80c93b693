"""The policies that a tuned one is compared with."""

from collections.abc import Collection, Sequence

from policysearch.runways.model.families.plan import PLAN, is_planner
from policysearch.runways.model.families.split import SPLIT
from policysearch.runways.model.heuristics import heuristics, one_runway, order_heuristics
from policysearch.runways.model.policy import Policy
from policysearch.runways.model.scenario import Scenario
from policysearch.runways.theory.splits import begin_splits, best_split, highest_capacity_split

_SPLITS = {"ultcap": highest_capacity_split, "best-split": best_split}


def baseline_names(scenario: Scenario, beside: Sequence[Policy] = ()) -> list[str]:
    """Return the baselines that a comparison of these policies shows.

    In the paper's model no rule knows of later arrivals, so only a planner is set against one.
    """
    if scenario.is_sequenced:
        return [each.name for each in order_heuristics(scenario)]
    return _in_order_names(scenario) + ([PLAN.origin] if any(map(is_planner, beside)) else [])


def usable_names(scenario: Scenario) -> list[str]:
    """Return the baselines that can be asked for by name."""
    return _in_order_names(scenario) + [policy.name for policy in order_heuristics(scenario)]


def _in_order_names(scenario: Scenario) -> list[str]:
    if scenario.runways == 1:
        return [one_runway(scenario).name]
    coin, *others = (policy.name for policy in heuristics(scenario.at(1)))
    has_splits = scenario.runways == 2 and not scenario.dependent  # they come from theory
    return [coin, *(_SPLITS if has_splits else ()), *others]


def baseline(name: str, scenario: Scenario) -> Policy:
    """Return the baseline of this name. best-split and jll-lookahead depend on the rate."""
    if name in _SPLITS:
        return SPLIT.policy(name, scenario.classes, {"delta": _SPLITS[name](scenario)})
    fixed = [one_runway(scenario), *heuristics(scenario), *order_heuristics(scenario)]
    return {each.name: each for each in fixed}[name]


def baselines(
    scenario: Scenario, beside: Sequence[Policy] = (), only: Collection[str] | None = None
) -> list[Policy]:
    names = baseline_names(scenario, beside)
    return [baseline(name, scenario) for name in names if only is None or name in only]


def begin_baselines(scenario: Scenario) -> None:
    """Begin in the side process to find those baselines that take long."""
    if _SPLITS.keys() & baseline_names(scenario):
        begin_splits(scenario)


def usual_rule(scenario: Scenario) -> Policy:
    """Return the baseline that stands for an airport without a tuned rule."""
    if scenario.departures:  # no tower keeps both kinds in one line
        return baseline("in-turns", scenario)
    if scenario.is_sequenced:
        return baseline("first-come", scenario)
    return one_runway(scenario) if scenario.runways == 1 else baseline("jll+", scenario)
