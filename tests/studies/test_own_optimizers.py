"""A user's optimizer or Optuna sampler, in `tune`, `minimize` and sweeps."""

import random
import re
from pathlib import Path

import cma
import numpy as np
import pytest
from optuna.samplers import CmaEsSampler, RandomSampler, TPESampler

from policysearch import (
    InputError,
    fitness,
    history,
    load_scenario,
    minimize,
    report,
    simulate,
    tune,
)
from tests.helpers import journal_lines, read_json

pytestmark = pytest.mark.usefixtures("first_verdict", "no_workers")
BOUNDS = {"x": (-5, 5), "y": (-5, 5)}


def bowl(parameters, seed):
    noise = random.Random(seed).gauss(0, 1)
    return (parameters["x"] - 1) ** 2 + (parameters["y"] + 2) ** 2 + noise


def pycma(start, step, seed):
    return cma.CMAEvolutionStrategy(start, step, {"seed": seed, "verbose": -9})


class Hill:
    """Goes to the best of each generation. It draws from NumPy's global generator."""

    def __init__(self, start, step, seed, sizes=(8,), fault=None):
        self.point, self.step, self.sizes, self.fault, self.told = start, step / 3, sizes, fault, 0

    def ask(self):
        size = self.sizes[self.told % len(self.sizes)]
        self.asked = list(self.point + self.step * np.random.randn(size, len(self.point)))
        return self.fault(self.asked) if self.fault and self.told == 2 else self.asked

    def tell(self, points, costs):
        assert points is self.asked and len(costs) == len(points) and np.isfinite(costs).all()
        self.point, self.step = points[np.argmin(costs)], 0.93 * self.step
        self.told += 1


def calls(result):
    return len(Path(result["folder"], "calls.csv").read_text("utf-8-sig").splitlines()) - 1


@pytest.mark.parametrize(
    ("optimizer", "name"),
    [
        (("pycma", pycma), "pycma"),
        ([("My hill", Hill)], "My hill"),
        ([("uneven", lambda *given: Hill(*given, sizes=(6, 20, 3)))], "uneven"),
        ([("tpe", lambda start, step, seed: TPESampler(seed=seed))], "tpe"),
        (("cma", CmaEsSampler(seed=1)), "cma"),
        (RandomSampler(seed=1), "RandomSampler"),
    ],
)
def test_it_finds_the_minimum_within_the_budget(optimizer, name, no_report):
    result = minimize(bowl, BOUNDS, optimizers=optimizer, budget=300)
    assert result["parameters"] == pytest.approx({"x": 1, "y": -2}, abs=0.5)
    assert (result["winner"], list(result["optimizers"])) == (name, [name])
    assert 220 < calls(result) <= 300
    assert read_json(Path(result["folder"], f"best-{name}.json"))["made_by"]["optimizer"] == name


def test_an_optimizer_may_ask_for_one_point_at_a_time(no_report):
    class OnePlusOne:
        def __init__(self, start, step, seed):
            self.point, self.cost, self.rng = start, np.inf, np.random.default_rng(seed)

        def ask(self):
            return self.point + 0.2 * self.rng.standard_normal(len(self.point))

        def tell(self, point, cost):
            assert type(cost) is float
            if cost < self.cost:
                self.point, self.cost = point, cost

    def exact(parameters, seed):
        return bowl(parameters, 0)

    result = minimize(exact, BOUNDS, noisy=False, optimizers=("1+1", OnePlusOne), budget=300)
    assert result["parameters"] == pytest.approx({"x": 1, "y": -2}, abs=0.3)


def test_it_copes_with_choices_constraints_and_failures(no_report):
    def cost(parameters, seed):
        assert parameters["x"] <= 0.5 + 1e-9
        penalty = "abc".index(parameters["kind"])
        return np.nan if parameters["y"] > 2 else bowl(parameters, seed) + penalty

    bounds = BOUNDS | {"kind": {"choices": ["c", "b", "a"]}}
    result = minimize(cost, bounds, constraints="x <= 0.5", optimizers=("pycma", pycma), budget=600)
    assert result["parameters"] == pytest.approx({"x": 0.5, "y": -2, "kind": "a"}, abs=0.4)


def test_it_races_the_built_in_ones_and_leaves_the_global_generators_alone():
    np.random.seed(5), random.seed(5)
    study = {"rates": 60, "warm_start": False, "budget": 1500, "optimum": False}
    result = tune(optimizers=["ga", ("pycma", pycma)], **study, out="run")
    assert np.random.random() == np.random.RandomState(5).random_sample()
    assert random.random() == random.Random(5).random()
    assert result["optimizers"]["pycma"]["objective"] < 0.98 * result["start_objective"]
    assert sum(each["evaluations"] for each in result["optimizers"].values()) <= 1500
    assert read_json("run/study.json")["own_optimizers"] == ["pycma"]
    assert "pycma" in report("run").read_text("utf-8")
    assert "run/pycma" in history("run", "history.log")
    assert tune("run/study.json", out="run")["objective"] == result["objective"]


def test_a_sweep_ranks_it_beside_the_built_in_ones(no_report):
    class Stuck(Hill):
        def ask(self):
            return np.full((6, 54), 3.0)

        def tell(self, points, costs):
            pass

    own = [("stuck", Stuck), ("pycma", pycma)]
    study = {"rates": 45, "warm_start": False, "budget": 900, "optimum": False}
    result = tune(optimizers=["ga", *own], **study, sweep={"repeats": 2}, jobs=1)
    means = {row["optimizer"]: row["mean"] for row in result["settings"][0]["optimizers"]}
    stuck = simulate(load_scenario("paper", 45), fitness(rates=45).policy(np.full(54, 3))).mean()
    assert means["stuck"] == pytest.approx(stuck, rel=0.02)
    assert max(means["pycma"], means["ga"]) < means["stuck"]
    assert re.search("is better than .*stuck", repr(result))


def raising(points):
    raise RuntimeError("out of ideas")


@pytest.mark.parametrize(
    ("fault", "cause"),
    [
        (raising, r"ask\(\) raised RuntimeError: out of ideas"),
        (lambda points: np.zeros((8, 3)), r"ask.* rows of 2 numbers; found the shape \(8, 3\)"),
        (lambda points: [], r"ask.* rows of 2 numbers; found the shape \(0,\)"),
        (lambda points: [{"x": 1}], "ask.* rows of 2 numbers; found "),
        (lambda points: np.multiply(points, np.nan), "ask.* not finite"),
        (lambda points: list(points), r"tell\(points, costs\) raised AssertionError"),
    ],
)
def test_a_fault_gets_one_message_and_the_mended_optimizer_goes_on(fault, cause, no_report):
    faulty = ("hill", lambda *given: Hill(*given, fault=fault))
    with pytest.raises(InputError, match=f"(?s)^optimizer 'hill': {cause}.*keeps what it has"):
        minimize(bowl, BOUNDS, optimizers=faulty, budget=200, out="run")
    assert journal_lines("run") > 4 and read_json("run/best.json")["finished"] is False
    journal = Path("run/journal.jsonl").read_bytes()

    np.random.seed(7)
    resumed, unbroken = (
        minimize(bowl, BOUNDS, optimizers=("hill", Hill), budget=200, out=out)
        for out in ("run", "unbroken")
    )
    assert Path("run/journal.jsonl").read_bytes().startswith(journal)
    assert (resumed["parameters"], calls(resumed)) == (unbroken["parameters"], calls(unbroken))


def test_a_sampler_that_raises_gets_one_message():
    class Broken(RandomSampler):
        def sample_independent(self, *given):
            raise KeyError("x0")

    with pytest.raises(InputError, match="optimizer 'Broken': the sampler raised KeyError"):
        minimize(bowl, BOUNDS, optimizers=Broken(), budget=200)


def test_a_paused_folder_asks_for_the_factory_again(no_report):
    study = {"rates": 45, "oracle": "exact", "budget": 300, "optimum": False, "out": "run"}
    assert not tune(optimizers=("hill", Hill), time_limit_s=1e-9, **study)["finished"]
    for call in (lambda: tune(**study), lambda: tune("run/study.json", out="run")):
        with pytest.raises(InputError, match=r"with \('hill', factory\) among them"):
            call()
    assert tune("run/study.json", optimizers=("hill", Hill), out="run", optimum=False)["finished"]


@pytest.mark.parametrize(
    ("optimizers", "cause"),
    [
        (("ga", Hill), "the name 'ga' is taken"),
        (("../up", Hill), "is no name for an optimizer"),
        ([("a", Hill), ("A", Hill)], "two are called 'A'"),
        (("a", TPESampler), "is a sampler's class; give a factory"),
        (Hill, "give a name, or a pair of a name and a function"),
        (["ga", ("a", 3)], "give a name, or a pair of a name and a function"),
        (("a", lambda: None), r"its factory, called with \(start, step, seed\), raised TypeError"),
        (("a", lambda *given: 3), "must return an Optuna sampler, or an object with ask"),
        (("a", lambda *given: Hill(*given, sizes=(500,))), "budget: 200 is too small"),
    ],
)
def test_what_cannot_run_is_refused_before_any_file(optimizers, cause):
    with pytest.raises(InputError, match=cause):
        minimize(bowl, BOUNDS, optimizers=optimizers, budget=200)
    assert not list(Path().iterdir())
