"""Arguments as users give them, turned into checked scenarios and policies."""

import datetime
import numbers
from collections.abc import Callable, Iterable, Mapping
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeAlias

from policysearch.airports.logs.settings import LogSettings
from policysearch.airports.scenario_file import (
    ScenarioLike,
    embedded_scenario,
    load_scenario,
)
from policysearch.errors import InputError, error_context
from policysearch.evaluation.baselines import baseline, baseline_names
from policysearch.model.policy import Policy
from policysearch.model.policy_file import load_policy
from policysearch.model.rule_file import rule_policy
from policysearch.model.scenario import Scenario
from policysearch.runtime.streams import Key, Purpose

if TYPE_CHECKING:
    import pandas

PathLikeText = str | PathLike[str]
PolicyLike = Policy | PathLikeText | Callable[..., Any]
Policies = PolicyLike | Iterable[PolicyLike]
LogLike: TypeAlias = "PathLikeText | pandas.DataFrame"
TimeLike = str | datetime.date | datetime.time
Where = str | Iterable[str] | Mapping[str, object]


def as_list(value: Any) -> list[Any]:
    """One item, several, or None for none."""
    if value is None:
        return []
    return list(value) if isinstance(value, Iterable) and not isinstance(value, str) else [value]


def whole(name: str, value: Any, least: int) -> int:
    if isinstance(value, bool) or not isinstance(value, numbers.Integral) or int(value) < least:
        raise InputError(f"{name}: must be a whole number, {least} or more; found {value!r}")
    return int(value)


def scoring_key(seed: int) -> Key:
    """No search or selection uses this stream, whatever its seed."""
    return whole("seed", seed, 0), Purpose.SCORE


def log_source(log: LogLike) -> object:
    return Path(log) if isinstance(log, str | PathLike) else log


def log_settings(where: Where | None, types: PathLikeText | None, **others: object) -> LogSettings:
    """A column's number, a date or a sheet's number may be given as such."""
    if isinstance(where, Mapping):
        where = [f"{name}={value}" for name, values in where.items() for value in as_list(values)]
    keys = {key: str(value) for key, value in others.items() if value is not None}
    table = None if types is None else str(Path(types).absolute())
    return LogSettings.parse(keys | {"where": as_list(where), "types": table})


def policy_for(given: PolicyLike, scenario: Scenario) -> Policy:
    """A loaded policy, a file or a baseline's name, with its classes in the scenario's order."""
    if isinstance(given, str) and given in baseline_names(scenario):
        return baseline(given, scenario)
    if _is_baseline(given):
        known = ", ".join(baseline_names(scenario))
        raise InputError(f"{given}: is no baseline of {scenario.name}; choose from {known}")
    return loaded_policy(given).matched_to(scenario)


def loaded_policy(given: PolicyLike) -> Policy:
    if isinstance(given, Policy):
        return given
    return rule_policy(given) if callable(given) else load_policy(given)


def scenario_and_policies(
    scenario: ScenarioLike | None, policies: Policies | None
) -> tuple[Scenario, list[Policy]]:
    """Without a scenario: the one that the policy files were tuned for, or else `paper`."""
    loaded, own_scenarios = [], []
    for given in as_list(policies):
        if _is_baseline(given):
            raise InputError(
                f"{given}: is a baseline, and baselines are always shown; give files only"
            )
        loaded.append(policy := loaded_policy(given))
        if policy.tuned_for and policy is not given and scenario is None:
            with error_context(policy.name):
                own_scenarios.append(embedded_scenario(policy.tuned_for))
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


def _is_baseline(given: PolicyLike) -> bool:
    """Of `paper`, which has them all."""
    is_name = isinstance(given, str) and not Path(given).exists()
    return is_name and given in baseline_names(load_scenario("paper"))
