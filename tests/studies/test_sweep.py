import csv
from pathlib import Path

import pytest

from policysearch import tune
from policysearch.reporting.studies import optimizer_table
from policysearch.simulation.intervals import mean_interval
from tests.helpers import read_json, write

STUDY = """
optimizers = ["ga", "annealing"]
budget = 1500
rates = 45
[sweep]
repeats = 2
families = ["linear", "split"]
"""


def test_a_sweep_compares_optimizers_at_equal_arrivals_with_paired_intervals():
    result = tune(write("study.toml", STUDY), out="run", jobs=2, optimum=False)
    assert [setting["name"] for setting in result["settings"]] == ["linear-45", "split-45"]
    for setting in result["settings"]:
        runs = [
            read_json(Path("run", name, "result.json"))["optimizers"] for name in setting["runs"]
        ]
        for row in setting["optimizers"]:
            own, leader = (
                [run[name]["objective"] for run in runs]
                for name in (row["optimizer"], setting["leader"])
            )
            gaps = [a - b for a, b in zip(own, leader, strict=True)]
            assert row["ci95"] == pytest.approx(mean_interval(own).ends)
            assert row["difference_ci95"] == pytest.approx(mean_interval(gaps).ends)
        one, other = (row["simulated_arrivals"] for row in setting["optimizers"])
        assert one == pytest.approx(other, rel=0.1)
        kept, source = (
            read_json(Path("run", name))
            for name in (setting["best_file"], f"{setting['best_run']}/best.json")
        )
        assert kept.get("A", kept.get("delta")) == source.get("A", source.get("delta"))
        assert kept["scores"] != source["scores"]  # the choice among seeds is scored afresh
    assert len(list(csv.DictReader(Path("run/summary.csv").read_text().splitlines()))) == 4

    alone = tune(optimizers=["ga", "annealing"], budget=1500, rates=45, seed=2, optimum=False)
    assert read_json(alone["best_file"])["A"] == read_json("run/linear-45-seed2/best.json")["A"]
    assert tune("study.toml", out="run", progress=pytest.fail) == result


@pytest.mark.parametrize(
    ("ends", "verdict"), [([0.5, 1.5], "a is better than b"), ([-1, 3], "No optimizer")]
)
def test_an_optimizer_is_called_better_only_beyond_the_interval(ends, verdict):
    common = {"evaluations": 9, "simulated_arrivals": None, "mean": 1, "ci95": [0, 2]}
    rows = [
        common | {"optimizer": "a", "difference": 0, "difference_ci95": [0, 0]},
        common | {"optimizer": "b", "difference": 1, "difference_ci95": ends},
    ]
    setting = {
        "name": "s",
        "runs": [1, 2],
        "leader": "a",
        "objective_name": "cost",
        "optimizers": rows,
    }
    assert optimizer_table(setting).note.startswith(verdict)
