"""Real processes, real signals."""

import resource
import signal
import subprocess
import sys
from contextlib import contextmanager
from pathlib import Path

import psutil
import pytest

from policysearch import InputError, load_policy, tune
from tests.helpers import (
    COMMAND,
    is_alive,
    journal_lines,
    noted_pids,
    read_json,
    run_command,
    wait_until,
    write,
    write_slow_study,
)

pytestmark = pytest.mark.usefixtures("first_verdict", "no_report")

STUDY = ["--rate", "60", "--budget", "5000", "--no-optimum", "--out", "run"]
STUDY += ["--optimizer", "annealing", "--optimizer", "ga"]  # the others take a second to import


@contextmanager
def running(*arguments):
    command = [*COMMAND, "tune", *arguments]
    with subprocess.Popen(
        command, stdout=subprocess.DEVNULL, stderr=subprocess.PIPE, text=True
    ) as process:
        try:
            yield process
        finally:
            process.kill()


def test_one_study_survives_every_kind_of_stop():
    def small_disk():
        size = Path("run/journal.jsonl").stat().st_size + 3000
        resource.setrlimit(resource.RLIMIT_FSIZE, (size, size))

    for number, status in ((signal.SIGINT, 130), (signal.SIGTERM, 143), (signal.SIGKILL, -9)):
        goal = journal_lines("run") + 8
        with running(*STUDY) as process:
            wait_until(lambda goal=goal: journal_lines("run") >= goal)
            process.send_signal(number)
            assert "Traceback" not in process.communicate(timeout=60)[1]
        assert process.returncode == status
        assert read_json("run/best.json")["finished"] is False
        assert load_policy("run/best.json").family == "linear"

    full = run_command("tune", *STUDY, preexec_fn=small_disk)
    assert full.returncode == 2
    assert "journal.jsonl: File too large" in full.stderr
    assert "Traceback" not in full.stderr

    study = {"rates": 60, "budget": 5000, "optimizers": ["annealing", "ga"], "optimum": False}
    resumed, unbroken = tune(out="run", **study), tune(out="unbroken", jobs=1, **study)
    assert read_json(resumed["best_file"]) == read_json(unbroken["best_file"])


@pytest.mark.parametrize("sweep", ["", "[sweep]\nrepeats = 2"], ids=["study", "sweep"])
def test_a_rival_is_refused_and_neither_lock_nor_worker_outlives_a_kill(sweep, no_workers):
    study, slow = write_slow_study(sweep), write("slow", "")
    with running(str(study), "--jobs", "2", "--out", "run") as process:
        wait_until(lambda: len(noted_pids() - {process.pid}) == 2)
        with pytest.raises(InputError, match="run: a study is running there"):
            tune(study, out=Path("run").resolve())
        children = psutil.Process(process.pid).children(recursive=True)
        process.kill()
        wait_until(lambda: not any(map(is_alive, children)), seconds=20)
    slow.unlink()
    resumed, unbroken = tune(study, out="run", jobs=1), tune(study, out="unbroken", jobs=1)
    assert resumed["parameters"] == unbroken["parameters"]


def test_ctrl_c_on_a_sweep_with_studies_still_queued_is_quiet():
    study = write_slow_study("[sweep]\nrepeats = 12")
    write("slow", "")
    with running(str(study), "--jobs", "2", "--out", "run") as process:
        wait_until(lambda: list(Path("run").glob("*/best.json")))
        process.send_signal(signal.SIGINT)
        assert "Traceback" not in process.communicate(timeout=60)[1]
    assert process.returncode == 130
    assert read_json("run/simulator-seed1/best.json")["finished"] is False


def test_a_stop_ends_the_command_though_a_thread_never_ends():
    script = """
import signal, threading
from concurrent.futures import ThreadPoolExecutor
from policysearch.cli import commands, main

def command(prog_name):
    ThreadPoolExecutor().submit(threading.Event().wait)
    signal.raise_signal(signal.SIGINT)

commands.app = command
main()
"""
    ended = subprocess.run([sys.executable, "-c", script], capture_output=True, timeout=20)
    assert (ended.returncode, ended.stderr.strip()) == (130, b"Stopped.")
