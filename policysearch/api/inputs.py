"""Arguments as users give them, turned into checked scenarios and policies."""

import numbers
from collections.abc import Iterable
from os import PathLike
from pathlib import Path
from typing import Any

from policysearch.airports.scenario_file import ScenarioLike, embedded_scenario, load_scenario
from policysearch.errors import InputError, error_context
from policysearch.evaluation.baselines import baseline_names
from policysearch.model.policy import Policy
from policysearch.model.policy_file import read_policy
from policysearch.model.scenario import Scenario

PathLikeText = str | PathLike[str]
PolicyLike = Policy | PathLikeText


def as_list(value: Any) -> list[Any]:
    """One item, several, or None for none."""
    if value is None:
        return []
    return list(value) if isinstance(value, Iterable) and not isinstance(value, str) else [value]


def whole(name: str, value: Any, least: int) -> int:
    if isinstance(value, bool) or not isinstance(value, numbers.Integral) or int(value) < least:
        raise InputError(f"{name}: must be a whole number, {least} or more; found {value!r}")
    return int(value)


def scenario_and_policies(
    scenario: ScenarioLike | None, policies: PolicyLike | Iterable[PolicyLike] | None
) -> tuple[Scenario, list[Policy]]:
    """Without a scenario: the one that the policy files were tuned for, or else `paper`."""
    loaded, own_scenarios = [], []
    for given in as_list(policies):
        policy, tuned_for = (given, None) if isinstance(given, Policy) else _read(given)
        loaded.append(policy)
        if tuned_for and scenario is None:
            with error_context(policy.name):
                own_scenarios.append(embedded_scenario(tuned_for))
    if len({each.at(1) for each in own_scenarios}) > 1:
        raise InputError("the policies were tuned for different scenarios; give --scenario")
    if scenario is None:
        scenario = own_scenarios[0] if own_scenarios else "paper"
    chosen = load_scenario(scenario)
    if chosen.runways == 1 and loaded:
        raise InputError(
            f"{chosen.name}: runways: one leaves a policy nothing to decide; give none"
        )
    return chosen, [policy.matched_to(chosen) for policy in loaded]


def _read(path: PathLikeText) -> tuple[Policy, dict[str, Any] | None]:
    if not Path(path).exists() and path in baseline_names(load_scenario("paper")):
        raise InputError(f"{path}: is a baseline, and baselines are always shown; give files only")
    return read_policy(path)
