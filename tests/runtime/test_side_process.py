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
from policysearch.runtime.side_process import begin_aside, in_side_process, side_process
HERE = os.getpid()

@in_side_process
def pid(dying=False):
    if dying and os.getpid() != HERE:
        os._exit(1)
    return os.getpid()

@in_side_process
def divide(a, by):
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


def test_marked_functions_run_there_only_within_the_block():
    script = """
with side_process():
    side = pid()
    print(side != HERE, divide(1, by=4))
    try:
        divide(1, by=0)
    except ZeroDivisionError:
        print(pid() == side)
print(pid() == HERE, os.path.exists(f"/proc/{side}"))
"""
    assert run(script).split() == ["True", "0.25", "True", "True", "False"]


def test_the_work_is_done_here_if_that_process_dies_or_a_thread_is_running():
    script = """
with side_process():
    print(pid(dying=True) == HERE, pid() == HERE)
threading.Thread(target=threading.Event().wait, daemon=True).start()
with side_process():
    print(pid() == HERE)
"""
    assert run(script).split() == ["True"] * 3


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
