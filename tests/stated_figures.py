"""How to find each figure that the manual states beside its examples.

FIGURES has, for each page, its own words with {} in place of the figures, and a function that
returns their values. That runs in the folder of the examples, after those of the page.
"""

from functools import partial
from pathlib import Path

import pytest

from policysearch import analyze, fit, load_policy, load_scenario
from policysearch.api.inputs import policy_for
from policysearch.api.jobs import load_study
from policysearch.runtime.workers import Workers
from policysearch.runways.simulation.runs import Runs
from tests.helpers import read_json, write


def paper_wait(policy):
    """At 72 an hour. The tolerance is about four standard errors for jll+."""
    paper = load_scenario("paper", 72)
    waits = Runs(paper, (1,), 2**18, 128, 2**14).mean_waits([policy_for(policy, paper)], Workers())
    return pytest.approx(waits.mean(), rel=0.015)


def split(delta, rate):
    keys = {"format_version": 1, "family": "split", "classes": ["heavy", "medium", "light"]}
    return analyze("paper", write("delta.json", keys | {"delta": [delta, 0, 0]}), rate=rate)


def table_1_row(rate, delta, printed, printed_ultcap):
    words = f"| {rate} | {delta} | {printed} | {{}} | {printed_ultcap} | {{}} |"
    return words, lambda: [split(float(d), rate)["mean_wait_s"] for d in (delta, 0.6965)]


def best_split():
    best = analyze("paper")["highest_capacity_split"]
    return best["delta"][0], best["capacity_per_hour"]


def course_example():
    result = analyze("example.toml", rate=25)
    return result["runways"][0]["mean_service_s"], result["capacity_per_hour"]


def board():
    result = fit("board.csv", "icao", until="2024-05-16", where="flight!=ZZ999", runways=1)
    return result["landings"], result["left_out"]["no aircraft type"]


def own_rule():
    """The example runs on a small budget, so its wait may be a little longer than the page's."""
    count = sum(table.size for table in load_policy("own/best.json").tables.values())
    return count, pytest.approx(read_json("own/result.json")["objective"], rel=0.03)


def default_budget(file):
    return [load_study(file, {}).problem().default_budget]


FIGURES = {
    "README": {
        "the mean wait is {} s if each aircraft takes the runway": lambda: [paper_wait("jll+")],
        "{} s with the paper's `linear` rule once tuned, and {} s with a tuned `folded`": lambda: [
            paper_wait(f"artifacts/policies/{family}-72.json") for family in ("linear", "folded")
        ],
    },
    "tutorial": {
        "at {} arrivals an hour, which is {}% of what the runways can serve": lambda: [
            rate := load_scenario("paper").per_hour,
            100 * rate / analyze("paper")["capacity_per_hour"],
        ],
    },
    "airport": {"a mean separation of {} s and a capacity of {} an hour": course_example},
    "logs": {"That is {} landings, of which {} has no type": board},
    "rules": {"With those {} numbers it waits about {} s": own_rule},
    "studies": {
        "That is {} in all for `linear`": partial(default_budget, None),
        "a folder such as `budget-{}`": partial(default_budget, Path("mixed.toml")),
    },
    "paper": {
        **dict(
            [
                table_1_row(45, "0.7085", 66.506, 66.594),
                table_1_row(52.2, "0.705", 99.877, 100.015),
                table_1_row(59.76, "0.70", 165.325, 165.528),
                table_1_row(67.5, "0.70", 342.216, 342.782),
            ]
        ),
        "| coin, round robin | 75 | {} |": lambda: [analyze("paper")["capacity_per_hour"]],
        "(0.6965, 0, 0) | 76.74 | {} |": lambda: [split(0.6965, 45)["capacity_per_hour"]],
        "the best split, delta = ({}, 0, 0) | | {} |": best_split,
        "| any policy | | {} |": lambda: [analyze("paper")["airport_capacity_per_hour"]],
    },
}
