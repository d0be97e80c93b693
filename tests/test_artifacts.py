import gzip

import numpy as np
import pytest

from artifacts import rebuild
from policysearch import analyze, load_policy, load_scenario
from policysearch.runtime.intervals import mean_interval
from policysearch.runways.model.scenario_file import embedded_scenario
from policysearch.runways.simulation.runs import Runs
from tests.helpers import OPTIMUM, RATES, ROOT, read_json


@pytest.mark.parametrize("rate", RATES)
@pytest.mark.parametrize("family", ["linear", "folded", "split"])
def test_saved_policies_score_as_stated_on_other_arrivals(workers, family, rate):
    path = ROOT / f"artifacts/policies/{family}-{rate}.json"
    document = read_json(path)
    (score,), scenario = document["scores"], embedded_scenario(document["scenario"])
    runs = Runs(scenario, (2024,), 2**18, 128, 2**16)
    wait = mean_interval(runs.mean_waits([load_policy(path)], workers))
    stated = np.ptp(score["ci95_s"]) / 2
    assert abs(wait.mean - score["mean_wait_s"]) < 1.7 * np.hypot(stated, wait.half_width)
    if family == "split":
        best = analyze(policy=path)
        assert best["mean_wait_s"] <= 1.0001 * best["best_split"]["mean_wait_s"]
    else:
        assert score["mean_wait_s"] < {"linear": 1.07, "folded": 1.012}[family] * OPTIMUM[rate]


def test_the_study_of_the_order_scores_as_stated_and_its_page_says_so(workers):
    path = ROOT / "artifacts/order/best.json"
    (score,), scenario = read_json(path)["scores"], load_scenario("single")
    waits = Runs(scenario, (2024,), 2**15, 128, 2**12).mean_waits([load_policy(path)], workers)
    assert waits.mean() == pytest.approx(
        score["mean_wait_s"], abs=2 * mean_interval(waits).half_width
    )
    assert f"waits {score['mean_wait_s']:.2f} ±" in path.with_name("report.html").read_text("utf-8")


def test_the_script_makes_a_log_like_the_one_that_is_kept():
    kept = (ROOT / "artifacts/made-up-log.csv.gz").read_bytes()
    old, new = (gzip.decompress(each).splitlines() for each in (kept, rebuild.made_up_log()))
    assert new[0] == old[0] and len(new) == pytest.approx(len(old), rel=0.01)
