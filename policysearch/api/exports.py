"""Policies and file formats for other programs."""

from pathlib import Path
from typing import Any

from policysearch.api.arguments import PathLikeText
from policysearch.api.inputs import (
    PolicyLike,
    is_baseline,
    loaded_policy,
    policy_to_ship,
)
from policysearch.errors import InputError, suggest
from policysearch.files.text import match_key
from policysearch.files.writing import check_output, write_file
from policysearch.runways.model.departures import MaxShift
from policysearch.runways.model.policy import Policy
from policysearch.runways.model.policy_file import policy_json_schema
from policysearch.runways.model.scenario import AnyAirport, Scenario
from policysearch.runways.model.scenario_file import (
    ScenarioFile,
    ScenarioLike,
)
from policysearch.runways.report.exports import EXPORTS


def export(
    policy: PolicyLike,
    format: str,
    out: PathLikeText | None = None,
    *,
    scenario: ScenarioLike | None = None,
    max_shift: MaxShift | None = None,
    sight: int | None = None,
) -> str:
    """Return a policy as text for use elsewhere.

    Args:
        policy: A loaded policy, its file, a rule without tables, or a baseline's name.
        format: "python" for a `Sequencer`, and a function if the rule only chooses a runway;
            "csv" for a decision table; "json" for the coefficients.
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
    chosen, matched = _with_scenario(policy, scenario, max_shift, sight)
    text = EXPORTS[format.lower()](matched, chosen)
    if path is not None:
        write_file(path, text)
    return text


def _with_scenario(
    policy: PolicyLike, scenario: ScenarioLike | None, max_shift: MaxShift | None, sight: int | None
) -> tuple[Scenario, Policy]:
    """A rule that chooses between any two runways can be exported without its own scenario."""
    try:
        return policy_to_ship(policy, scenario, max_shift, sight)
    except InputError:
        if scenario or is_baseline(policy):
            raise
        loaded = loaded_policy(policy)
        keys = loaded.tuned_for or {}
        lists_runways = any(match_key(k) == "runways" and isinstance(keys[k], list) for k in keys)
        if loaded.needs_scenario or lists_runways:
            raise
    return policy_to_ship(loaded, AnyAirport.of(loaded.classes), max_shift, sight)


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
