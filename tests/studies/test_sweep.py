import csv
import math
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest
from scipy import stats

from policysearch import report, tune
from policysearch.search.optimizers import OPTIMIZERS
from policysearch.studies.ranking import rank_optimizers
from policysearch.studies.report.summary import optimizer_table
from tests.helpers import read_json, write
from tests.simulators import BOWL_BOUNDS

pytestmark = pytest.mark.usefixtures("first_verdict")

STUDY = """
optimizers = ["ga", "annealing"]
budget = 800
rates = 45
[sweep]
repeats = 2
families = ["linear", "split"]
"""


def t_interval(samples, level):
    half = stats.t.ppf((1 + level) / 2, len(samples) - 1) * stats.sem(samples)
    return [np.mean(samples) - half, np.mean(samples) + half]


@pytest.mark.parametrize("count", [3, 5])
def test_equal_optimizers_seldom_get_a_winner(count):
    rng, names = np.random.default_rng(1), "abcde"[:count]
    problem = SimpleNamespace(maximises=False, arrivals=None, objective="cost", least_objective=-9)
    named = 0
    for _ in range(600):
        runs = {
            seed: {"optimizers": {n: {"objective": rng.normal(), "evaluations": 1} for n in names}}
            for seed in range(5)
        }
        ranking = rank_optimizers("", runs, problem, math.comb(count, 2))
        named += "is better than" in optimizer_table(ranking).note
    assert 0.01 < named / 600 < 0.055


def test_a_mean_wait_over_few_seeds_has_no_interval_below_zero():
    problem = SimpleNamespace(maximises=False, arrivals=None, objective="wait", least_objective=0)
    runs = {n: {"optimizers": {"ga": {"objective": n, "evaluations": 1}}} for n in (1, 3)}
    (row,) = rank_optimizers("", runs, problem, 1)["optimizers"]
    assert row["ci95"] == pytest.approx([0, 2 + stats.t.ppf(0.975, 1)])


@pytest.mark.usefixtures("no_workers")
def test_a_sweeps_intervals_allow_for_every_pair_of_its_optimizers(monkeypatch, no_report):
    copies = dict.fromkeys("abcd", OPTIMIZERS["ga"])
    for name, home in copies.items():
        monkeypatch.setitem(OPTIMIZERS, name, home)
    simulator = {"function": "tests.simulators:bowl", "bounds": BOWL_BOUNDS}
    result = tune(
        simulator=simulator, optimizers=list(copies), budget=300, sweep={"repeats": 3}, jobs=1
    )
    (setting,) = result["settings"]
    runs = [read_json(Path(result["folder"], run, "result.json")) for run in setting["runs"]]
    scores = {
        name: np.array([run["optimizers"][name]["objective"] for run in runs]) for name in copies
    }
    assert setting["leader"] == min(copies, key=lambda name: scores[name].mean())
    for row in setting["optimizers"]:
        gaps = scores[row["optimizer"]] - scores[setting["leader"]]
        assert row["difference_ci95"] == pytest.approx(t_interval(gaps, 1 - 0.05 / 6))


def test_a_sweep_compares_optimizers_at_equal_arrivals_with_paired_intervals(no_report):
    result = tune(write("study.toml", STUDY), out="run", jobs=1, optimum=False)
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
            assert row["ci95"] == pytest.approx(t_interval(own, 0.95))
            assert row["difference_ci95"] == pytest.approx(t_interval(gaps, 1 - 0.05 / 2))
        one, other = (row["simulated_arrivals"] for row in setting["optimizers"])
        assert one == pytest.approx(other, rel=0.1)
        kept, source = (
            read_json(Path("run", name))
            for name in (setting["best_file"], f"{setting['best_run']}/best.json")
        )
        assert kept.get("A", kept.get("delta")) == source.get("A", source.get("delta"))
        assert kept["scores"] != source["scores"]  # the choice among seeds is scored afresh
    assert len(list(csv.DictReader(Path("run/summary.csv").read_text().splitlines()))) == 4
    first_screen = report("run", "page.html").read_text("utf-8").partition("Against all")[0]
    bars = first_screen.partition("Mean wait at")[2]
    for text in (bars, *map(str, result.steps)):  # they are of the better family, not the last
        assert "best-linear-45.json" in text and "best-split-45.json" not in text

    alone = tune(optimizers=["ga", "annealing"], budget=800, rates=45, seed=2, race=False)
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
