"""The policies that a tuned one is compared with."""

from collections.abc import Collection
from dataclasses import replace
from functools import lru_cache

from policysearch.runways.model.families.split import SPLIT
from policysearch.runways.model.heuristics import REPLAN, heuristics, one_runway, order_heuristics
from policysearch.runways.model.policy import Policy
from policysearch.runways.model.scenario import MAX_PER_HOUR, Scenario
from policysearch.runways.simulation.arrivals import GROUP, ArrivalStream
from policysearch.runways.simulation.batch import Population
from policysearch.runways.simulation.replan import ReplanBatch
from policysearch.runways.theory.splits import best_split, highest_capacity_split

_SPLITS = {"ultcap": highest_capacity_split, "best-split": best_split}
_REPLAN_NODES = 1.5e8  # of its searches, for one measurement: a few seconds
_LONG_RUN = 2**18  # the fewest arrivals from which a long-run wait can be judged


def baseline_names(scenario: Scenario, arrivals: int = _LONG_RUN) -> list[str]:
    """Return the baselines that a comparison on at least so many arrivals shows."""
    if not scenario.is_sequenced:
        return _in_order_names(scenario)
    policies = order_heuristics(scenario)
    return [each.name for each in policies if affordable_arrivals(scenario, each) >= arrivals]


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
    scenario: Scenario, arrivals: int = _LONG_RUN, only: Collection[str] | None = None
) -> list[Policy]:
    names = baseline_names(scenario, arrivals)
    return [baseline(name, scenario) for name in names if only is None or name in only]


def usual_rule(scenario: Scenario) -> Policy:
    """Return the baseline that stands for an airport without a tuned rule."""
    if scenario.is_sequenced:
        return baseline("first-come", scenario)
    return one_runway(scenario) if scenario.runways == 1 else baseline("jll+", scenario)


def omissions(scenario: Scenario, arrivals: int = _LONG_RUN) -> list[str]:
    """Return a sentence if `replan` is left out of the scenario's baselines."""
    if not scenario.is_sequenced or "replan" in baseline_names(scenario, arrivals):
        return []
    return [
        "The baseline replan is left out: with so many places and runways, solving the window "
        "at every step would take minutes. `simulate` still runs it."
    ]


def affordable_arrivals(scenario: Scenario, policy: Policy) -> float:
    """Return the arrivals that a measurement may simulate: any number, except for `replan`."""
    if policy.rule != REPLAN:
        return float("inf")
    return _affordable_for_replan(scenario.steady().at(MAX_PER_HOUR))


@lru_cache(maxsize=64)
def _affordable_for_replan(saturated: Scenario) -> float:
    """Count the nodes of a short run. The window grows by steps, so no trial takes long."""
    arrivals, rows = 0.0, 32
    for max_shift in range(saturated.max_shift + 1):
        trial = replace(saturated, max_shift=max_shift)
        batch = ReplanBatch(trial, Population(REPLAN, {}, 1))
        batch.advance(next(ArrivalStream(trial, (0,)).blocks(rows + max_shift)))
        arrivals = _REPLAN_NODES / (batch.nodes / (rows * GROUP) + 10)  # a step itself costs ten
        if arrivals < 16 * rows * GROUP:  # the next trial alone might take seconds
            return arrivals if max_shift == saturated.max_shift else 0
    return arrivals
