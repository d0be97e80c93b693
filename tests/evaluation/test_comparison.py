from dataclasses import replace

import numpy as np
import pytest

from policysearch import InputError, analyze, capacity, compare
from policysearch.evaluation.comparison import Comparer
from policysearch.model.families import SPLIT
from tests.helpers import RATES, REFERENCE, by_policy


@pytest.mark.parametrize("column", range(len(RATES)), ids=RATES)
def test_baselines_agree_with_the_reference_values(paper, full_length, column):
    rows = by_policy(compare(paper, rates=RATES[column], optimum=False))
    for name, references in REFERENCE.items():
        row = rows[name]
        if references[column] is None:
            assert (row["verdict"], row["mean_wait_s"], row["ci95_s"]) == ("unstable", None, None)
        else:
            wait, error = references[column]
            ours = (row["ci95_s"][1] - row["mean_wait_s"]) / 1.98
            assert abs(row["mean_wait_s"] - wait) < 3 * np.hypot(ours, error), name
    for name in ("ultcap", "best-split"):
        exact, (low, high) = (
            analyze(paper, name, rate=RATES[column])["mean_wait_s"],
            rows[name]["ci95_s"],
        )
        assert abs(rows[name]["mean_wait_s"] - exact) < high - low


def test_beyond_a_coins_capacity(paper, workers):
    rows = by_policy(Comparer((1,), workers, False, precision=0.05).run(paper, [], [76]))
    assert [rows[name]["stable"] for name in ("coin", "jll", "paper-linear")] == [
        False,
        False,
        True,
    ]


def test_the_parts_of_a_row_agree(paper):
    rows = by_policy(
        compare(paper, SPLIT.policy("mine", paper.classes, {"delta": [0.7, 0, 0]}), rates=45)
    )
    mine, best = rows["mine"], rows["jll-lookahead"]
    assert mine["best_baseline"] == "jll-lookahead"
    assert mine["difference_s"] == pytest.approx(mine["mean_wait_s"] - best["mean_wait_s"])
    assert mine["above_optimum"] == pytest.approx(mine["mean_wait_s"] / 28.14 - 1, abs=0.01)
    assert mine["runway_shares"] == pytest.approx([0.49, 0.51], abs=0.001)
    by_class = [wait["mean_wait_s"] for wait in mine["by_class"].values()]
    assert paper.p @ by_class == pytest.approx(mine["mean_wait_s"], rel=1e-3)
    assert (
        np.ptp(rows["jll+"]["difference_ci95_s"]) < np.ptp(rows["jll+"]["ci95_s"]) / 4
    )  # it is paired


def test_one_runway(paper):
    (row,) = compare(replace(paper, runways=1), rates=22.5)["results"]
    assert row["mean_wait_s"] == pytest.approx(73.5215, rel=0.004)
    assert row["runway_shares"] == [1]


def test_almost_no_traffic(paper):
    assert all(
        row["stable"] and row["mean_wait_s"] < 0.1 for row in compare(paper, rates=0.01)["results"]
    )


def test_capacity_inverts_the_reference_waits(paper):
    rows = by_policy(capacity(paper, max_wait_s=200.85))
    low, high = rows["jll+"]["ci95_per_hour"]
    assert abs(rows["jll+"]["capacity_per_hour"] - 67.5) < high - low < 0.3
    assert analyze(paper, rate=rows["coin"]["capacity_per_hour"])["mean_wait_s"] == pytest.approx(
        200.85
    )
    assert (rows["coin"]["exact"], rows["jll+"]["exact"]) == (True, False)
    assert rows["jll+"]["best_baseline"] == "paper-linear"
    assert rows["jll+"]["gain_ci95_per_hour"][1] < 0


@pytest.mark.parametrize("seconds", [0, -1, float("nan"), 1e6])
def test_capacity_refuses_thresholds_that_it_cannot_judge(paper, seconds):
    with pytest.raises(InputError, match="max-wait"):
        capacity(paper, max_wait_s=seconds)
