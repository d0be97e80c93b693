"""How good default studies are: over seeds, and over airports."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np

from benchmarks.common import cold_study, scratch_study, table
from policysearch import Scenario, load_scenario
from policysearch.files.display.tables import estimate
from policysearch.runways.theory.capacity import coin_capacity

SEEDS = range(1, 11)
TWO_CLASSES = Scenario(("a", "b"), (0.4, 0.6), ((90, 150), (60, 70)))


def best_row(result: dict[str, Any]) -> dict[str, Any]:
    return next(row for row in result["results"] if row["policy"] == "best.json")


def wait(row: dict[str, Any]) -> str:
    return estimate(row["mean_wait_s"], row["ci95_s"])


def seed_rows() -> Iterator[list[object]]:
    for optimizers in (["annealing"], ["ga"], ["cmaes"], ["optuna"], None):
        runs = [scratch_study(optimizers=optimizers, seed=seed) for seed in SEEDS]
        waits = [best_row(result)["mean_wait_s"] for result, _ in runs]
        seconds = np.median([seconds for _, seconds in runs])
        name = optimizers[0] if optimizers else "all three"
        spread = [f"{figure(waits):.1f}" for figure in (min, np.median, max)]
        yield [name, *spread, f"{seconds:.0f}"]


def seeds() -> None:
    header = ["optimizer", "best wait, s", "median", "worst", "seconds a study"]
    table("`linear` on `paper` at 72 an hour, ten seeds", header, seed_rows())


def loaded(scenario: Scenario, name: str) -> Scenario:
    return replace(scenario.at(0.95 * coin_capacity(scenario)), name=name)


def two_runway_airports() -> list[Scenario]:
    faa = load_scenario("faa")
    mixes = [(0.2, 0.7, 0.1), (0.6, 0.2, 0.2), (0.2, 0.4, 0.4)]
    scenarios = [
        replace(load_scenario("paper", rate), name=f"paper, {rate}") for rate in (67.5, 72, 75)
    ]
    scenarios += [loaded(replace(faa, mix=mix), f"faa, {mix}") for mix in mixes]
    scenarios += [loaded(TWO_CLASSES, "two classes")]
    return scenarios + [loaded(load_scenario(n), n) for n in ("icao", "recat-eu", "faa-mixed")]


def airport_rows() -> Iterator[list[object]]:
    for scenario in two_runway_airports():
        for family in ("linear", "folded"):
            result, seconds = cold_study(scenario=scenario, family=family)
            row = best_row(result)
            waits = {each["policy"]: each["mean_wait_s"] for each in result["results"]}
            above = row["above_optimum"]
            yield [
                *(scenario.name, family, wait(row)),
                f"{waits['jll+']:.0f}" if waits["jll+"] else "–",
                f"{waits[row['best_baseline']]:.0f}",
                "–" if above is None else f"{above:.1%}",
                f"{seconds:.0f}",
            ]


def airports() -> None:
    header = ["airport", "family", "wait, s", "jll+", "best baseline", "above optimum", "seconds"]
    table(
        "Default studies; at 95% of coin's capacity unless a rate is given", header, airport_rows()
    )
