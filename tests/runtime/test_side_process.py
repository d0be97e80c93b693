"""Each script runs in a new Python, as the tests' own process has Numba and so does not fork."""

import subprocess
import sys
from pathlib import Path

import psutil
import pytest

from policysearch import report
from policysearch.runtime.children import can_fork
from tests.helpers import is_alive, run_command, wait_until, write

pytestmark = pytest.mark.skipif(not can_fork(), reason="there is no side process without fork")

WORK = """
import os, threading, time
from policysearch.runtime.side_process import begin_aside, kept_aside, side_process
HERE = os.getpid()

def own_pid(dying):
    if dying and os.getpid() != HERE:
        os._exit(1)
    return os.getpid()

def pid(dying=False):
    return begin_aside(own_pid, dying)()

@kept_aside
def divide(a, by):
    print("dividing", flush=True)
    return a / by

def once_there_is(file):
    while not os.path.exists(file):
        time.sleep(0.01)
    return os.getpid()
"""


def run(script):
    command = [sys.executable, write("script.py", WORK + script)]
    done = subprocess.run(command, capture_output=True, text=True, timeout=60)
    assert not done.stderr
    return done.stdout


def test_calls_run_there_only_within_the_block_and_a_kept_one_runs_once():
    script = """
with side_process():
    side = pid()
    divide.begin(1, 4), pid()  # the second call waits for the first
    print(side != HERE, divide(1, 4), divide(1, 4), flush=True)
    divide.begin(1, 0), pid()
    try:
        divide(1, 0)
    except ZeroDivisionError:
        print(pid() == side)
print(pid() == HERE, os.path.exists(f"/proc/{side}"))
"""
    expected = "dividing True 0.25 0.25 dividing True True False"
    assert run(script).split() == expected.split()


def test_the_work_is_done_here_if_that_process_dies_or_a_thread_is_running():
    script = """
with side_process():
    print(pid(dying=True) == HERE, pid() == HERE)
threading.Thread(target=threading.Event().wait, daemon=True).start()
with side_process():
    print(pid() == HERE)
"""
    assert run(script).split() == ["True"] * 3


def test_without_a_fork_a_thread_does_the_work_and_may_need_a_result_that_is_begun_later():
    script = """
@kept_aside
def twice(file):
    once_there_is(file)
    return 2 * divide(1, 4), threading.current_thread() is threading.main_thread()

threading.Thread(target=threading.Event().wait, daemon=True).start()
with side_process():
    twice.begin("file"), divide.begin(1, 4)
    open("file", "w").close()
    pid()
    print(*twice("file"), divide(1, 4))
print(threading.active_count())
"""
    assert run(script).split() == ["dividing", "0.5", "False", "0.25", "2"]


def test_a_kept_call_that_is_still_in_line_is_made_by_the_caller():
    script = """
kept_pid = kept_aside(own_pid)
with side_process():
    begin_aside(once_there_is, "never")
    kept_pid.begin(False)
    print(kept_pid(False) == HERE)
"""
    assert run(script).split() == ["True"]


def test_a_call_that_is_begun_goes_on_beside_the_caller_and_ends_with_the_block():
    script = """
with side_process():
    waiting = begin_aside(once_there_is, "file")
    open("file", "w").close()
    print(waiting() != HERE)
    begin_aside(once_there_is, "never")
print(begin_aside(once_there_is, "file")() == HERE)
"""
    assert run(script).split() == ["True"] * 2


@pytest.mark.usefixtures("full_length")
def test_the_page_that_it_helps_to_draw_is_the_one_that_a_single_process_draws():
    study = "--rate", 30, "--budget", 60, "--optimizer", "ga", "--no-optimum", "--out", "run"
    assert run_command("tune", *study, "--jobs", 2).returncode == 0
    assert report("run", "alone.html", jobs=1).read_bytes() == Path("run/report.html").read_bytes()


def test_it_ends_when_its_parent_is_killed():
    side = int(run("with side_process():\n    print(pid(), flush=True)\n    os.kill(HERE, 9)"))
    wait_until(lambda: not psutil.pid_exists(side) or not is_alive(psutil.Process(side)), 20)


def test_a_kept_call_that_the_caller_has_made_is_not_begun_aside():
    script = """
with side_process():
    divide(1, 4), divide.begin(1, 4), pid()
"""
    assert run(script).split() == ["dividing"]


def test_it_fits_the_same_start():
    script = """
from policysearch import load_scenario
from policysearch.runtime.workers import Workers
from policysearch.runways.model.families.linear import LINEAR
from policysearch.runways.tuning import starts

coordinates = starts.Coordinates(LINEAR, load_scenario("paper", 45))
fitted = starts.informed(coordinates, False, may_iterate=True)[0]
with side_process():
    starts.begin_informed(coordinates, True, (1,), 2), pid()
    aside = fitted((1,), Workers(2)).point
print(starts._fitted_point.here.cache_info().currsize)
print(aside.tolist() == fitted((1,), Workers(1)).point.tolist())
"""
    assert run(script).split() == ["0", "True"]


def test_it_finds_the_same_splits_for_many_classes():
    script = """
import sys
from policysearch import load_scenario
from policysearch.runways.evaluation.baselines import baseline, begin_baselines

def splits():
    return [baseline(x, scenario).tables["delta"].tolist() for x in ("ultcap", "best-split")]

scenario = load_scenario("recat-eu")
with side_process():
    begin_baselines(scenario), pid()
    aside = splits()
    print("scipy.optimize" in sys.modules)
print(aside == splits())
"""
    assert run(script).split() == ["False", "True"]
