import math
from dataclasses import replace

import numpy as np
import pytest
from scipy.optimize import brentq

from policysearch import Scenario, analyze, compare
from policysearch.runways.evaluation.comparison import Comparer
from policysearch.runways.model.families.split import SPLIT
from tests.helpers import RATES, REFERENCE, by_policy


@pytest.mark.parametrize("column", range(len(RATES)), ids=RATES)
def test_baselines_agree_with_the_reference_values(paper, request, column):
    if RATES[column] >= 72:  # shorter runs give the others to within a percent
        request.getfixturevalue("full_length")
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


def test_a_difference_is_paired():
    rows = by_policy(compare("hub", rates=60, optimum=False))  # a day has no control variates
    paired, alone = (np.ptp(rows["jll"][key]) for key in ("difference_ci95_s", "ci95_s"))
    assert 0 < paired < alone / 2  # unpaired, it would be √2 times as wide


def test_one_runway(paper):
    (row,) = compare(replace(paper, runways=1), rates=22.5)["results"]
    assert row["mean_wait_s"] == pytest.approx(73.5215, rel=0.004)
    assert row["runway_shares"] == [1]


def test_almost_no_traffic(paper):
    assert all(
        row["stable"] and row["mean_wait_s"] < 0.1 for row in compare(paper, rates=0.01)["results"]
    )


def test_the_95th_percentile_is_that_of_the_m_d_1_queue():
    def erlang(t, load=0.7):
        xs = load * (np.arange(int(t) + 1) - t)
        return (1 - load) * sum(x**k * np.exp(-x) / math.factorial(k) for k, x in enumerate(xs))

    (row,) = compare(Scenario(("a",), (1,), ((100,),), 0.7 * 36, runways=1))["results"]
    exact, (low, high) = 100 * brentq(lambda t: erlang(t) - 0.95, 0.1, 9), row["p95_ci95_s"]
    assert abs(row["p95_wait_s"] - exact) < high - low < 0.02 * exact


def test_intervals_are_as_wide_as_their_estimates_scatter(paper, workers):
    def row(seed):
        comparison = Comparer((seed,), workers, False, precision=1).run(paper, [], [60])
        return by_policy(comparison)["coin"]

    rows = list(map(row, range(24)))
    light = [row["by_class"]["light"] for row in rows]
    for some, value, ends in (
        (rows, "mean_wait_s", "ci95_s"),
        (rows, "difference_s", "difference_ci95_s"),
        (rows, "p95_wait_s", "p95_ci95_s"),
        (light, "mean_wait_s", "ci95_s"),
    ):
        stated = np.mean([np.ptp(each[ends]) for each in some]) / 2 / 1.98
        assert 0.65 < np.std([each[value] for each in some], ddof=1) / stated < 1.35, ends


def test_the_distance_from_the_optimum_allows_for_its_error(paper):
    result = compare(paper, rates=45)
    (least,), row = result["optimum"], by_policy(result)["jll+"]
    sampling = np.ptp(row["ci95_s"]) / least["mean_wait_s"]
    numerical = 2 * least["error_s"] * row["mean_wait_s"] / least["mean_wait_s"] ** 2
    assert np.ptp(row["above_optimum_ci95"]) == pytest.approx(sampling + numerical, rel=0.01)
