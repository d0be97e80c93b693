"""How far a result can be trusted, and what to run next."""

from collections.abc import Collection
from os import PathLike

import numpy as np

from policysearch.files.display.commands import NextStep, command_line
from policysearch.runways.evaluation.results import Comparison
from policysearch.runways.model.scenario import Scenario, ScenarioDocument
from policysearch.runways.model.scenario_file import embedded_scenario
from policysearch.runways.report.answers import no_rule_matters
from policysearch.runways.report.rows import by_rate
from policysearch.units import HOUR


def trust(comparison: Comparison) -> list[str]:
    """Return sentences on what the figures rest on, and what the model leaves out."""
    scenario = embedded_scenario(comparison["scenario"])
    sentences = _traffic_limits(comparison, scenario)
    if limits := comparison.get("flown", {}).get("limits"):
        sentences += limits
    elif scenario.may_reorder:
        outside = "Outside the shadow trial, due" if "shadow" in comparison else "Due"
        sentences.append(f"{outside} times are known exactly, and no airspace is in the way.")
    if scenario.is_sequenced:
        sentences.append(f"A policy that looks ahead knows the next {scenario.sight} aircraft.")
    if scenario.runways > 1 and not scenario.dependent:
        sentences.append(
            "The runways are taken to be independent. If they are close together, add "
            "[[dependent]] to the scenario: the gain will then be smaller."
        )
    return [
        *sentences,
        "This is for study, not for operations. The presets' tables are from secondary sources.",
    ]


def _traffic_limits(comparison: Comparison, scenario: Scenario) -> list[str]:
    if log := comparison.get("replay"):
        return [
            f"The waits are simulated on the log's own {log['landings']:,} {scenario.flights}. "
            + log["note"],
            *log["notes"],
        ]
    sample = (
        f"The waits are measured on simulated {scenario.flights} that no search has seen. ± is a "
        "95% interval: it covers chance, but no error in the model."
    )
    if scenario.day:
        weather = "the same changes" if scenario.changes else "no weather"
        return [sample, f"Every simulated day has the same demand, with {weather} and no weekend."]
    return [
        sample,
        "Aircraft arrive at random, at one rate without end. A real peak passes, so its waits are "
        "usually shorter.",
    ]


def fit_assumptions(scenario: ScenarioDocument, said: Collection[str] = ()) -> list[str]:
    """Return what `fit` assumed when it made the scenario, except what is `said` elsewhere."""
    return [x for x in scenario["fit"]["assumed"] if x not in said] if "fit" in scenario else []


def assumption_lines(scenario: ScenarioDocument, said: Collection[str] = ()) -> list[str]:
    return [f"Assumed by fit: {sentence}" for sentence in fit_assumptions(scenario, said)]


def policy_steps(comparison: Comparison, file: str | PathLike[str]) -> list[NextStep]:
    """Return the commands worth running on a policy's file, the most useful first."""
    scenario = embedded_scenario(comparison["scenario"])
    max_wait = float(f"{2.5 * scenario.mean_separation:.2g}")  # four minutes on `paper`
    replay = NextStep(
        "To try it on other days of your log",
        command_line("compare", file, "--replay", "LOG", "--from", "DATE"),
    )
    envelope = ["--envelope"] if np.count_nonzero(scenario.queue_shares) > 1 else []
    return [
        *([replay] if scenario.log and "replay" not in comparison else []),
        NextStep(
            "To see how much traffic it can serve",
            command_line("capacity", file, "--max-wait", f"{max_wait:g}", *envelope),
        ),
        NextStep(
            "To use it in another program",
            command_line("export", file, "--format", "python", "--out", "rule.py"),
        ),
    ]


def heavier_traffic_step(comparison: Comparison, *study: object) -> NextStep | None:
    """Return a `tune` command with these arguments and a higher rate, if no rule matters yet."""
    rows = by_rate(comparison)[-1]
    if not no_rule_matters(comparison, rows):
        return None
    scenario = embedded_scenario(comparison["scenario"])
    rate = max(0.9 * _safe_capacity(scenario), 1.2 * rows[0]["arrivals_per_hour"])
    words = "tune", *study, "--rate", f"{float(f'{rate:.2g}'):g}"
    return NextStep("To tune for traffic at which the rule matters", command_line(*words))


def _safe_capacity(scenario: Scenario) -> float:
    """Return the rate that fills the busiest runway, with dependent ones counted as one."""
    flows = scenario.p * (np.ones((1, 1)) if scenario.dependent else scenario.even_shares)
    return HOUR / max(float(each @ scenario.b @ each / each.sum()) for each in flows if each.any())
