"""Files for people and for other programs."""

from pathlib import Path
from typing import Any

from policysearch.airports.scenario_file import ScenarioFile, ScenarioLike, embedded_scenario
from policysearch.api.inputs import PathLikeText, PolicyLike, loaded_policy, scenario_and_policies
from policysearch.errors import InputError, error_context, suggest
from policysearch.files.text import match_key
from policysearch.files.writing import check_output, write_file
from policysearch.model.policy import Policy
from policysearch.model.policy_file import policy_json_schema
from policysearch.model.scenario import Scenario
from policysearch.reporting.exports import EXPORTS
from policysearch.studies.findings import gather_findings, gather_history
from policysearch.studies.results import REPORT


def report(
    folder: PathLikeText, out: PathLikeText | None = None, *, jobs: int | None = None
) -> Path:
    """Write a study's HTML page, and return its path.

    Args:
        folder: One that `tune` or `minimize` wrote.
        out: The file to write; by default the folder's report.html.
        jobs: Threads for the page's simulations; by default one on each core.

    Example:
        >>> from policysearch import minimize
        >>> study = minimize(lambda p, seed: p["x"] ** 2, {"x": (-1, 2)}, budget=150)
        >>> report(study["folder"], "page.html").name
        'page.html'
    """
    from policysearch.reporting.page import page  # Matplotlib is slow to import

    path = Path(folder, REPORT) if out is None else Path(out)
    check_output(path, *(file for file in Path(folder).glob("*") if file.suffix != ".html"))
    write_file(path, page(gather_findings(Path(folder), jobs)))
    return path


def export(
    policy: PolicyLike,
    format: str,
    out: PathLikeText | None = None,
    *,
    scenario: ScenarioLike | None = None,
) -> str:
    """A policy as text for use elsewhere.

    Args:
        policy: A loaded policy, its file, or a rule without tables.
        format: "python" for a function, "csv" for a decision table, "json" for the coefficients.
        out: A file to write the text to.
        scenario: For its runways and separations; by default the one that it was tuned for.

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
    loaded = loaded_policy(policy)
    chosen, (matched,) = scenario_and_policies(scenario or _own_scenario(loaded), loaded)
    text = EXPORTS[format.lower()](matched, chosen)
    if path is not None:
        write_file(path, text)
    return text


def _own_scenario(policy: Policy) -> Scenario:
    keys = policy.tuned_for or {}
    lists_runways = any(match_key(k) == "runways" and isinstance(keys[k], list) for k in keys)
    if not (policy.needs_scenario or lists_runways):  # any two open runways will do
        n = len(policy.classes)
        return Scenario(policy.classes, (1 / n,) * n, ((1.0,) * n,) * n)
    if not keys:
        raise InputError(f"{policy.name}: its decisions depend on the airport; give --scenario")
    with error_context(policy.name):
        return embedded_scenario(keys)


def history(folder: PathLikeText, storage: PathLikeText) -> dict[str, int]:
    """Copy a study's rounds to an Optuna storage, and return each new study's count of trials.

    Args:
        folder: One that `tune` or `minimize` wrote.
        storage: An Optuna journal (.log), an SQLite file or a database URL.

    Example:
        >>> from policysearch import minimize
        >>> _ = minimize(lambda p, seed: p["x"] ** 2, {"x": (-1, 2)}, optimizers="ga", out="run")
        >>> list(history("run", "history.log"))
        ['run/ga']
    """
    from policysearch.reporting.optuna_storage import write_history  # Optuna is slow to import

    return write_history(gather_history(Path(folder)), str(storage))


def schema(kind: str) -> dict[str, Any]:
    """The JSON Schema of a kind of file.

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
