import errno
import os
import signal
import subprocess
import sys

import pytest

from policysearch.runtime.children import can_fork, ctrl_c_held, start_child


@pytest.mark.skipif(sys.platform == "win32", reason="it has no signal masks")
def test_a_process_that_is_still_starting_gets_no_ctrl_c():
    script = "import os, signal; os.kill(os.getpid(), signal.SIGINT); print('started')"
    with ctrl_c_held():
        done = subprocess.run([sys.executable, "-S", "-c", script], capture_output=True, text=True)
    assert (done.stdout, done.stderr) == ("started\n", "")
    assert signal.SIGINT not in signal.pthread_sigmask(signal.SIG_BLOCK, [])


@pytest.mark.skipif(not can_fork(), reason="only a fork sees the patch")
def test_a_worker_runs_and_prints_without_a_console(monkeypatch):
    def no_descriptor(*arguments, **keywords):
        raise OSError(errno.EBADF, "Bad file descriptor")

    def work(pipe, argument):
        print("noise", flush=True)
        pipe.send(signal.pthread_sigmask(signal.SIG_BLOCK, []))

    monkeypatch.setattr(os, "fdopen", no_descriptor)
    child = start_child(work, None, fork=True)
    try:
        assert signal.SIGINT not in child.pipe.recv()  # or its programs would inherit that
    finally:
        child.kill()
