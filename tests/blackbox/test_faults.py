"""Simulators that crash, hang or share files, with real processes. None may outlive its study."""

import ctypes
import json
import math
import os
import random
import subprocess
import time
from collections import Counter
from pathlib import Path

import numpy as np
import pandas as pd
import psutil
import pytest

from policysearch import InputError, minimize, tune
from tests.helpers import COMMAND, is_alive, run_command, wait_until, write
from tests.simulators import BOWL_BOUNDS, bowl

pytestmark = pytest.mark.usefixtures("no_report", "no_child_is_left")

QUICK = {"optimizers": ["ga", "annealing"], "budget": 200}
DEATHS = {
    "SIGSEGV": lambda: ctypes.string_at(0),
    "status 0": lambda: os._exit(0),
    "timeout_s = 0.2": lambda: time.sleep(60),
}


def calls(result):
    return pd.read_csv(Path(result["folder"], "calls.csv"))


def study(model, bounds="{x = [-5, 5]}", budget=100):
    write("model.py", f"import os, pathlib, subprocess, sys, time\n{model}")
    head = f'budget = {budget}\noptimizers = "ga"\n'
    return write("study.toml", f'{head}[simulator]\nfunction = "model.py:cost"\nbounds = {bounds}')


@pytest.mark.parametrize("cause", DEATHS)
def test_a_call_that_dies_or_hangs_is_one_failed_call_on_any_number_of_jobs(cause):
    die = DEATHS[cause]

    def mortal(parameters, seed):
        if parameters["x"] < -4:
            die()
        return bowl(parameters, seed)

    timeout_s = 0.2 if "timeout" in cause else None
    one, two = (
        minimize(mortal, BOWL_BOUNDS, timeout_s=timeout_s, jobs=jobs, out=str(jobs), **QUICK)
        for jobs in (1, 2)
    )
    assert one["results"] == two["results"]
    assert two["parameters"] == pytest.approx({"x": 1, "y": -2}, abs=0.5)
    table = calls(two)
    failed = table[table["failure"].notna()]
    assert len(failed) and failed.index.equals(table.index[table["x"] < -4])
    assert failed["failure"].str.contains(cause).all() and failed["cost"].isna().all()
    assert any(f"seed {seed})" in repr(two) for seed in failed["seed"])


def test_a_hang_ends_with_the_time_limit_and_a_timeout_takes_the_study_on(caplog):
    def hanging(parameters, seed):
        time.sleep(600 * (parameters["x"] < -4))
        return bowl(parameters, seed)

    assert not minimize(hanging, BOWL_BOUNDS, time_limit_s=0.5, out="run", **QUICK)["finished"]
    assert "give timeout_s" in caplog.text
    assert minimize(hanging, BOWL_BOUNDS, timeout_s=0.2, out="run", **QUICK)["finished"]


def test_the_time_limit_is_checked_between_calls_and_shortens_the_score():
    def slow(parameters, seed):
        time.sleep(0.1)
        return bowl(parameters, seed)

    result = minimize(slow, BOWL_BOUNDS, budget=10**6, time_limit_s=0.3, jobs=1)
    made = Counter(calls(result)["purpose"])
    assert not result["finished"] and result["results"][0]["ci95"]
    assert made["search"] <= 4 and made.total() <= 12


@pytest.mark.parametrize(
    ("program", "jobs", "named"),
    [
        ("cat in.txt > out.txt", None, "in.txt"),
        ("cat in.txt > out.txt", 2, "in.txt"),
        ("echo {x} > own.txt; sleep 0.002; cat own.txt", None, "runs a program in"),
    ],
)
def test_a_program_with_fixed_file_names_gets_the_right_answer(program, jobs, named, caplog):
    def through_files(parameters, seed):
        if "in.txt" in program:
            Path("in.txt").write_text(repr(parameters["x"]))
        printed = subprocess.check_output(program.format(**parameters), shell=True)
        return (float(printed or Path("out.txt").read_text()) - 3) ** 2

    table = calls(minimize(through_files, {"x": (0, 10)}, jobs=jobs, **QUICK | {"budget": 80}))
    np.testing.assert_allclose(table["cost"], (table["x"] - 3) ** 2, atol=1e-12)
    assert named in caplog.text and "one at a time" in caplog.text


def test_a_kill_leaves_no_program_and_the_resumed_study_repeats_no_call_and_prints_only_json():
    path = study("""
def cost(parameters, seed):
    print("from Python")
    os.system("echo from a program")
    if parameters["x"] > 3 and pathlib.Path("hang").exists():
        subprocess.run("sleep 600 & touch hanging; sleep 600", shell=True)
    return parameters["x"] ** 2
""")
    hang, arguments = write("hang", ""), ["tune", str(path), "--out", "run", "--jobs", "2"]
    with subprocess.Popen([*COMMAND, *arguments], stderr=subprocess.DEVNULL) as process:
        wait_until(Path("hanging").exists)
        children = psutil.Process(process.pid).children(recursive=True)
        assert "sleep" in [child.name() for child in children]
        process.kill()
        wait_until(lambda: not any(map(is_alive, children)), seconds=20)
    hang.unlink()
    before = Path("run/calls.csv").read_bytes()
    write("run/calls.csv", before + b"search,0.12")
    resumed = run_command(*arguments, "--json")
    result = json.loads(resumed.stdout)
    assert "from Python" in resumed.stderr and "from a program" in resumed.stderr
    assert Path("run/calls.csv").read_bytes().startswith(before)
    assert len(calls(result)) <= 100 and not calls(result).duplicated(["x", "seed"]).any()
    assert result["results"] == tune(path, out="unbroken")["results"]


@pytest.mark.parametrize("returned", ["(1.0, 2.0)", "None", "'3'"])
def test_what_is_no_number_is_refused_at_the_first_call(returned):
    path = study(f"def cost(p, seed):\n    open('made', 'a').write('x')\n    return {returned}")
    with pytest.raises(InputError, match=r"returned .* seed \d+\); it must return one number"):
        tune(path, out="run")
    assert Path("made").read_text() == "x"
    assert tune(study("def cost(p, seed):\n    return p['x']"), out="run")["finished"]


@pytest.mark.filterwarnings("error::RuntimeWarning")
@pytest.mark.parametrize("unit", [np.ones(1), np.ones((1, 1)), 1e200, 1e-200])
@pytest.mark.usefixtures("no_workers")
def test_any_kind_and_size_of_number_is_a_cost(unit):
    result = minimize(lambda p, seed: unit * bowl(p, seed), BOWL_BOUNDS, budget=300)
    low, high = np.array(result["results"][0]["ci95"]) / np.ravel(unit)
    assert 4.2 < low < high < 5.8
    assert result["parameters"] == pytest.approx({"x": 1, "y": -2}, abs=0.2)
    assert len(repr(result).splitlines()[0]) < 120


@pytest.mark.usefixtures("no_workers")
def test_a_constraint_that_the_centre_breaks_is_met_by_looking_through_the_box():
    def constrained(parameters, seed):
        x = np.array(list(parameters.values()))
        return ((x - 0.85) ** 2).sum() if x.min() > 0.7 else math.inf  # 0.8% of the box

    result = minimize(constrained, dict.fromkeys("abcd", (0, 1)), budget=1500)
    assert result["objective"] < 1e-3


@pytest.mark.usefixtures("no_workers")
def test_without_noise_no_point_is_tried_twice_even_on_a_larger_budget():
    def exact(parameters, seed):
        return (parameters["a"] - 3) ** 2 + (parameters["b"] - 8) ** 2

    bounds = {name: {"low": 0, "high": 11, "integer": True} for name in "ab"}
    for budget in (300, 900):
        result = minimize(exact, bounds, noisy=False, budget=budget, out="run")
        assert not calls(result).duplicated(["a", "b"]).any()
    assert (result["parameters"], result["results"][0]["ci95"]) == ({"a": 3, "b": 8}, [0, 0])
    assert "said to be exact" in repr(result)


@pytest.mark.usefixtures("no_workers")
def test_at_300_calls_the_interval_covers_and_is_narrow():
    def skewed(parameters, seed):
        return (10 + (parameters["x"] - 3) ** 2) * random.Random(seed).gammavariate(4, 0.25)

    covered, widths = 0, []
    for seed in range(12):
        result = minimize(skewed, {"x": (0, 10)}, seed=seed, optimizers="ga", budget=300)
        (low, high), truth = result["results"][0]["ci95"], 10 + (result["parameters"]["x"] - 3) ** 2
        covered, widths = covered + (low < truth < high), [*widths, (high - low) / 2 / truth]
    assert covered >= 10 and np.median(widths) < 0.2


@pytest.mark.parametrize("has_fork", [True, False])
def test_a_crash_in_a_repeated_call_does_not_end_the_study(has_fork, monkeypatch, caplog):
    def once_only(parameters, seed):
        mark = Path(f"{parameters['x']}-{seed}")
        if mark.exists():
            os._exit(3)
        mark.touch()
        return abs(parameters["x"] - 3) + seed % 7

    if not has_fork:
        monkeypatch.delattr(os, "fork")
    result = minimize(once_only, {"x": (0, 10)}, optimizers="ga", budget=60, jobs=1)
    assert result["finished"] and "repeated as a check: its process exited" in caplog.text
