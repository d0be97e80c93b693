"""Scenarios and policies as users give them, turned into checked ones."""

import logging
from collections.abc import Callable, Iterable, Mapping
from dataclasses import replace
from os import PathLike
from pathlib import Path
from typing import Any

from policysearch.api.arguments import PathLikeText, as_list, path_as_text, whole
from policysearch.errors import InputError, error_context
from policysearch.runtime.streams import Key, Purpose
from policysearch.runways.evaluation.baselines import baseline, usable_names
from policysearch.runways.model.agent import Agent, agent_policy
from policysearch.runways.model.departures import MaxShift
from policysearch.runways.model.families.plan import PLAN, Planner
from policysearch.runways.model.policy import OWN, Policy
from policysearch.runways.model.policy_file import UNNAMED, load_policy
from policysearch.runways.model.rule_file import RuleLike, read_rule, rule_name, rule_policy
from policysearch.runways.model.scenario import Scenario
from policysearch.runways.model.scenario_file import (
    ScenarioLike,
    embedded_scenario,
    load_scenario,
)

logger = logging.getLogger(__name__)

PolicyLike = Policy | Agent | PathLikeText | Mapping[str, Any] | Callable[..., Any]
Policies = PolicyLike | Iterable[PolicyLike]


def scoring_key(seed: int) -> Key:
    """Return the random stream for scores, which no search or selection of any seed uses."""
    return whole("seed", seed, 0), Purpose.SCORE


def policy_for(given: PolicyLike, scenario: Scenario) -> Policy:
    """Return the policy, file or baseline as a policy with the scenario's order of classes."""
    if isinstance(given, str) and given in usable_names(scenario):
        return baseline(given, scenario)
    if is_baseline(given):
        known = ", ".join(usable_names(scenario))
        raise InputError(f"{given}: is no baseline of {scenario.name}; choose from {known}")
    if isinstance(given, Agent):
        return agent_policy(given, scenario)
    return loaded_policy(given).matched_to(scenario)


def loaded_policy(given: PolicyLike) -> Policy:
    """Return the policy of anything but an agent or a baseline's name."""
    if isinstance(given, Policy):
        return given
    if isinstance(given, Agent):
        raise InputError(
            f"{given.name}: is an Agent, which only compare, replay and simulate can run"
        )
    if callable(given):
        return rule_policy(given)
    if not isinstance(given, str | PathLike | Mapping):
        raise InputError(
            "give a policy, its file, a dict of that file's keys, a rule or an Agent; found "
            f"{type(given).__name__}. A vector becomes a policy by fitness(...).policy(vector)"
        )
    return load_policy(given)


def scenario_and_policies(
    scenario: ScenarioLike | None,
    policies: Policies | None,
    max_shift: MaxShift | None = None,
    sight: int | None = None,
    takes_agents: bool = False,
) -> tuple[Scenario, list[Policy]]:
    """Load both. The default scenario is the one the policies were tuned for, or else `paper`."""
    loaded: list[Policy | Agent] = []
    own_scenarios = []
    for given in as_list(policies):
        if is_baseline(given):
            raise InputError(
                f"{given}: is a baseline, and baselines are always shown; give files only"
            )
        if takes_agents and isinstance(given, Agent):
            loaded.append(given)
            continue
        policy = loaded_policy(given)
        loaded.append(policy)
        # Released programs load a file themselves, and rely on `paper` as the default.
        was_loaded = policy is given and policy.is_from_file
        if policy.tuned_for and scenario is None and not was_loaded:
            with error_context(policy.name):
                own_scenarios.append(embedded_scenario(policy.tuned_for))
    if (
        len({load_scenario(each, 1, max_shift=max_shift, sight=sight) for each in own_scenarios})
        > 1
    ):
        raise InputError("the policies were tuned for different scenarios; give --scenario")
    if scenario is None:
        scenario = own_scenarios[0] if own_scenarios else "paper"
    chosen = load_scenario(scenario, max_shift=max_shift, sight=sight)
    for each in loaded:
        if chosen.runways == 1 and isinstance(each, Policy) and not each.rule.parsed.reorders:
            raise InputError(
                f"{chosen.name}: runways: one leaves {each.name} nothing to decide, as it only "
                "chooses a runway; leave it out, or tune the order with --max-shift"
            )
    return chosen, _numbered([policy_for(each, chosen) for each in loaded])


def policy_to_ship(
    given: PolicyLike, scenario: ScenarioLike | None, max_shift: MaxShift | None, sight: int | None
) -> tuple[Scenario, Policy]:
    """Return a policy that a file can hold, with the scenario given or else its own.

    A baseline becomes a policy of a family, with a scenario in which that decides alike.
    """
    if is_baseline(given):
        chosen = load_scenario(scenario or "paper", max_shift=max_shift, sight=sight)
        found = policy_for(given, chosen)
        if not isinstance(found.rule, Planner):
            return chosen, replace(found, family=found.family or OWN)
        policy = PLAN.policy(found.name, found.classes, found.tables)
        return replace(chosen, sight=found.rule.sight(chosen)), policy
    policy = loaded_policy(given)
    if scenario is None:
        if not policy.tuned_for:
            raise InputError(f"{policy.name}: its decisions depend on the airport; give --scenario")
        with error_context(policy.name):
            scenario = embedded_scenario(policy.tuned_for)
    chosen, (matched,) = scenario_and_policies(scenario, policy, max_shift, sight)
    if chosen.changes:
        logger.warning(
            "%s has closures or gaps for some hours. An export or a Sequencer has no time of day, "
            "so its slots do not allow for them.",
            chosen.name,
        )
    return chosen, matched


def _numbered(policies: list[Policy]) -> list[Policy]:
    """Number the policies without a name, if there are several, so that their rows differ."""
    unnamed = [n for n, policy in enumerate(policies) if policy.name == UNNAMED]
    for number, n in enumerate(unnamed if len(unnamed) > 1 else [], start=1):
        policies[n] = replace(policies[n], name=f"{UNNAMED} {number}")
    return policies


def family_keys(family: RuleLike | None) -> dict[str, Any]:
    """Return the keys of a study file that give a family, or a rule that is a function."""
    if not callable(family):
        return {"family": as_study_value(family)}
    name = f"{rule_name(family)}.py"
    return {"family": name, "rules": {name: read_rule(family).source}}


def start_value(start: PolicyLike) -> Any:
    """Return a start as a study file would have it. It may be a simulator's parameters."""
    is_policy = isinstance(start, Mapping) and "family" in start
    if is_policy or isinstance(start, Policy | Agent):
        return loaded_policy(start).document()
    return as_study_value(start)


def as_study_value(value: Any) -> Any:
    """Return an argument as a study file would have it."""
    if isinstance(value, Scenario):
        return value.document()
    return dict(value) if isinstance(value, Mapping) else path_as_text(value)


def is_baseline(given: PolicyLike) -> bool:
    """Return whether it names a baseline. These two presets have them all."""
    is_name = isinstance(given, str) and not Path(given).exists()
    return is_name and any(given in usable_names(load_scenario(x)) for x in ("paper", "mixed-mode"))
