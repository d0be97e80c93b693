"""How far a result can be trusted."""

from collections.abc import Collection

from policysearch.runways.evaluation.results import Comparison
from policysearch.runways.model.scenario import Scenario, ScenarioDocument
from policysearch.runways.model.scenario_file import embedded_scenario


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
