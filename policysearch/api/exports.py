"""Policies and file formats for other programs."""

from dataclasses import replace
from pathlib import Path
from typing import Any

from policysearch.api.arguments import PathLikeText
from policysearch.api.inputs import (
    PolicyLike,
    is_baseline,
    loaded_policy,
    policy_for,
    scenario_and_policies,
)
from policysearch.errors import InputError, error_context, suggest
from policysearch.files.text import match_key
from policysearch.files.writing import check_output, write_file
from policysearch.runways.model.families.plan import PLAN, Planner
from policysearch.runways.model.policy import OWN, Policy
from policysearch.runways.model.policy_file import policy_json_schema
from policysearch.runways.model.scenario import Scenario
from policysearch.runways.model.scenario_file import (
    ScenarioFile,
    ScenarioLike,
    embedded_scenario,
    load_scenario,
)
from policysearch.runways.report.exports import EXPORTS


def export(
    policy: PolicyLike,
    format: str,
    out: PathLikeText | None = None,
    *,
    scenario: ScenarioLike | None = None,
    max_shift: int | None = None,
    sight: int | None = None,
) -> str:
    """Return a policy as text for use elsewhere.

    Args:
        policy: A loaded policy, its file, a rule without tables, or a baseline's name.
        format: "python" for a function, or for a `Sequencer` if the policy sets the order; "csv"
            for a decision table; "json" for the coefficients.
        out: A file to write the text to.
        scenario: For its runways and separations; by default the one that it was tuned for, or
            for a baseline `paper`.
        max_shift: The places that an aircraft may move, in place of the scenario's.
        sight: The aircraft that a planner knows, in place of the scenario's.

    Example:
        >>> from policysearch import tune
        >>> study = tune(scenario="paper", rates=45, optimizers="ga", budget=400)
        >>> rule = {}
        >>> exec(export(study["best_file"], "python"), rule)
        >>> rule["choose_runway"](900, "heavy", -200, "heavy", "heavy")
        2
    """
    if format.lower() not in EXPORTS:
        raise InputError(f"format: {format!r} is unknown; {suggest(format, EXPORTS)}")
    path = None if out is None else Path(out)
    check_output(path, policy, scenario)
    if is_baseline(policy):
        chosen = load_scenario(scenario or "paper", max_shift=max_shift, sight=sight)
        chosen, matched = _in_a_family(chosen, policy_for(policy, chosen))
    else:
        loaded = loaded_policy(policy)
        scenario = scenario or _own_scenario(loaded)
        chosen, (matched,) = scenario_and_policies(scenario, loaded, max_shift, sight)
    text = EXPORTS[format.lower()](matched, chosen)
    if path is not None:
        write_file(path, text)
    return text


def _in_a_family(scenario: Scenario, baseline: Policy) -> tuple[Scenario, Policy]:
    """Return a scenario and a policy that a file can hold, and that decide as the baseline does."""
    if isinstance(baseline.rule, Planner):
        policy = PLAN.policy(baseline.name, baseline.classes, baseline.tables)
        return replace(scenario, sight=baseline.rule.sight(scenario)), policy
    return scenario, replace(baseline, family=baseline.family or OWN)


def _own_scenario(policy: Policy) -> Scenario:
    """Return the scenario that a policy was tuned for, or any if it needs none."""
    keys = policy.tuned_for or {}
    lists_runways = any(match_key(k) == "runways" and isinstance(keys[k], list) for k in keys)
    if not (policy.needs_scenario or lists_runways):  # any two open runways will do
        n = len(policy.classes)
        return Scenario(policy.classes, (1 / n,) * n, ((1.0,) * n,) * n)
    if not keys:
        raise InputError(f"{policy.name}: its decisions depend on the airport; give --scenario")
    with error_context(policy.name):
        return embedded_scenario(keys)


def schema(kind: str) -> dict[str, Any]:
    """Return the JSON Schema of a kind of file.

    Args:
        kind: "policy" or "scenario".

    Example:
        >>> "day" in schema("scenario")["properties"]
        True
    """
    kinds = {"policy": policy_json_schema, "scenario": ScenarioFile.model_json_schema}
    if kind not in kinds:
        raise InputError(f"kind: {kind!r} is unknown; {suggest(kind, kinds)}")
    return {"$schema": "https://json-schema.org/draft/2020-12/schema", **kinds[kind]()}
