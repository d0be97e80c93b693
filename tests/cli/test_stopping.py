import os
import signal
import subprocess
import sys

import pytest

COMMAND = """
import signal, sys, threading
from policysearch.cli.stopping import stoppable

def ctrl_c():
    signal.raise_signal(signal.SIGINT)

def swallowed():
    try:
        ctrl_c()
    except BaseException:
        pass

def in_a_finalizer():
    type("Garbage", (), {"__del__": lambda self: ctrl_c()})()

def as_another_error():
    try:
        ctrl_c()
    except BaseException as error:
        raise ImportError("initialization failed") from error

with stoppable():
    assert "typer" not in sys.modules
    try:
        globals()[sys.argv[1]]()
        threading.Event().wait(60)
        print("went on")
    finally:
        print("cleaned up", flush=True)
"""


@pytest.mark.parametrize("where", ["ctrl_c", "swallowed", "in_a_finalizer", "as_another_error"])
def test_ctrl_c_stops_a_command_wherever_it_falls(where):
    done = subprocess.run([sys.executable, "-c", COMMAND, where], capture_output=True, text=True)
    assert (done.stdout, done.stderr) == ("cleaned up\n", "Stopped.\n")
    assert done.returncode == 128 + signal.SIGINT


def test_ctrl_c_stops_a_command_whose_reader_it_has_stopped_too():
    """As in `policysearch tune 2>&1 | tee log`."""
    read_end, write_end = os.pipe()
    os.close(read_end)
    with os.fdopen(write_end, "w") as pipe:
        command = [sys.executable, "-c", COMMAND, "ctrl_c"]
        done = subprocess.run(command, stdout=pipe, stderr=pipe, timeout=10)
    assert done.returncode == 128 + signal.SIGINT
