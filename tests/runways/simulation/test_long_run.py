from dataclasses import replace

import numpy as np
import pytest

from policysearch import Scenario, load_scenario
from policysearch.runtime.intervals import mean_interval
from policysearch.runways.evaluation.baselines import baseline
from policysearch.runways.model.weighting import Weighting
from policysearch.runways.simulation import long_run as module
from policysearch.runways.simulation.arrivals import ArrivalStream, Trace
from policysearch.runways.simulation.control_queues import ControlQueues
from policysearch.runways.simulation.long_run import Guide, Verdict, long_run
from policysearch.runways.simulation.tally import Tally
from policysearch.runways.theory.runway import RunwayQueue
from tests.helpers import RATES, REFERENCE


@pytest.mark.parametrize(("rate", "exact"), [(45, 73.5215), (72, 1162.6655)])
def test_intervals_cover_the_exact_wait_of_coin(paper, workers, rate, exact):
    scenario, covered = paper.at(rate), 0
    for seed in range(80):
        (outcome,) = long_run(scenario, [baseline("coin", scenario)], (seed,), workers, 0.05)
        wait = outcome.tally.wait()
        covered += wait.low <= exact <= wait.high
    assert 71 <= covered < 80  # 76 are expected


@pytest.mark.parametrize("name", ["paper", "faa-mixed"])
def test_the_control_queues_wait_as_the_formula_says(name):
    scenario = load_scenario(name)
    queues, stream = ControlQueues(scenario, 2**13), ArrivalStream(scenario, (1,))
    blocks = [queues.excess_waits(block) for block in stream.blocks(2**19)]
    excesses = np.mean(blocks[8:], axis=0) / 1024
    assert len(excesses) == 6
    for excess in excesses:
        assert abs(excess.mean()) < 1.6 * mean_interval(excess).half_width
    assert mean_interval(excesses[0]).half_width < 0.05  # of about 30 s


def test_control_variates_narrow_a_good_policys_interval_around_its_true_wait(paper, workers):
    (outcome,) = long_run(paper, [baseline("paper-linear", paper)], (1,), workers)
    wait, (reference, error) = outcome.tally.wait(), REFERENCE["paper-linear"][RATES.index(72)]
    assert wait.half_width < outcome.tally.plain_wait().half_width / 4
    assert abs(wait.mean - reference) < 1.5 * np.hypot(wait.half_width, 2 * error)


@pytest.mark.parametrize("load", [0.6, 0.8, 0.9])
def test_a_queue_that_is_itself_a_control_still_has_its_exact_wait_in_its_interval(workers, load):
    md1 = Scenario(("a",), (1,), ((97.3,),), load * 3600 / 97.3, runways=1)
    waits = [
        long_run(md1, [baseline("one-runway", md1)], (n,), workers)[0].tally.wait()
        for n in range(10)
    ]
    assert sum(each.low < 97.3 * load / (2 - 2 * load) < each.high for each in waits) >= 8


def test_runs_are_shorter_only_as_far_as_the_leading_policies_gain(paper, workers, full_length):
    policies = [baseline(name, paper) for name in ("paper-linear", "coin")]
    beside, own = (long_run(paper, policies, (1,), workers, baselines=x) for x in ([0, 1], []))
    assert 4 * beside[0].tally.arrivals == own[0].tally.arrivals == 128 * 2**20 * 3 / 4
    assert beside[0].tally.wait().half_width < own[0].tally.plain_wait().half_width
    # A baseline far from the user's noisy policy stops where it would have stopped alone.
    far, noisy = long_run(paper, policies, (1,), workers, baselines=[0])
    assert 4 * far.tally.arrivals == noisy.tally.arrivals == own[0].tally.arrivals


def test_simulation_alone_tells_overload(paper, workers):
    policies = [baseline(name, paper) for name in ("coin", "jll", "paper-linear")]
    outcomes = long_run(paper.at(76), policies, (1,), workers, 0.05)
    assert [each.verdict for each in outcomes] == ["unstable", "unstable", "stable"]
    assert outcomes[0].tally is None


@pytest.mark.parametrize("rate", [74.98, 75.0])
def test_at_the_brink_there_is_no_verdict_and_no_number(paper, workers, monkeypatch, rate):
    monkeypatch.setattr(module, "LONGEST", 2**18)
    (outcome,) = long_run(paper.at(rate), [baseline("round-robin", paper)], (1,), workers)
    assert (outcome.verdict, outcome.tally) == (Verdict.UNDECIDED, None)


@pytest.mark.usefixtures("full_length")
def test_a_guide_narrows_a_slow_policys_interval_which_still_covers_the_exact_wait(paper, workers):
    """On one runway in order of arrival, a planner has the wait that theory gives."""
    scenario = replace(paper, runways=1).at(33)
    exact = RunwayQueue(scenario.rate, scenario.p, scenario.b).mean_wait()
    quick, slow = baseline("first-come", scenario), [baseline("look-ahead", scenario)]
    guide = Guide(quick, long_run(scenario, [quick], (0,), workers)[0].tally)
    guided, alone = (
        [long_run(scenario, slow, (n,), workers, affordable=2**16, guide=x)[0] for n in (1, 2, 3)]
        for x in (guide, None)
    )
    for ours, theirs in zip(guided, alone, strict=True):
        wait, of_guide = ours.tally.wait(), guide.tally.wait().half_width
        assert ours.tally.arrivals < guide.tally.arrivals / 8 and wait.low < exact < wait.high
        assert of_guide / 2 < wait.half_width < theirs.tally.wait().half_width / 2


def test_a_tally_agrees_with_numpy(paper):
    scenario = replace(paper, runways=4, weighting=Weighting((2, 0.5, 1), 3, 200))
    rng, tally = np.random.default_rng(1), Tally.empty(scenario)
    waits = (rng.exponential(100, (8000, 64)) * (rng.random((8000, 64)) < 0.6)).astype(np.float32)
    classes, runways = (rng.integers(0, count, waits.shape, np.uint8) for count in (2, 3))
    leads = rng.integers(0, 5, waits.shape).astype(np.float32)
    trace = Trace(waits, runways, leads, np.zeros(waits.shape, np.int8))
    tally.recorder(scenario, trace)(classes, None)
    assert tally.late_share().mean == pytest.approx((waits > 200).mean())
    costs = np.where(classes, 0.5, 2) * (waits + 3 * (waits - 200).clip(0))
    assert tally.wait(weighted=True).mean == pytest.approx(costs.mean(), rel=1e-4)
    np.testing.assert_allclose(tally.mean_waits(), waits.mean(axis=0), rtol=1e-4)
    assert tally.waits_by_class()[1].mean == pytest.approx(waits[classes == 1].mean(), rel=1e-4)
    assert tally.waits_by_class()[2] is None
    assert tally.runway_shares() == pytest.approx([(runways == r).mean() for r in range(4)])
    assert tally.overtaking_share().mean == pytest.approx((leads > 0).mean())
    assert tally.overtaking_lead().mean == pytest.approx(leads[leads > 0].mean())
    p95, (low, high) = tally.percentile(0.95)
    assert p95 == pytest.approx(np.quantile(waits[::16], 0.95), rel=2e-3)
    assert low < 100 * np.log(0.6 / 0.05) < high < 1.05 * low
    assert tally.percentile(0.2)[0] == 0


@pytest.mark.parametrize("name", ["paper", "hub"])
def test_long_blocks_give_the_tally_of_short_ones(workers, monkeypatch, name):
    scenario = load_scenario(name)
    policies = [baseline(each, scenario) for each in ("jll+", "coin")]
    in_long_blocks = long_run(scenario, policies, (1,), workers, precision=0.005)
    monkeypatch.setattr(module, "_LONG_BLOCK", module.BLOCK)
    in_short_blocks = long_run(scenario, policies, (1,), workers, precision=0.005)
    for long, short in zip(in_long_blocks, in_short_blocks, strict=True):
        for found, expected in zip(long.tally, short.tally, strict=True):
            np.testing.assert_allclose(found, expected, rtol=1e-9)
