import logging
import os
import pty
import subprocess
import sys

from policysearch.cli import progress
from policysearch.cli.progress import ProgressLine
from tests.helpers import wait_until

logger = logging.getLogger("policysearch.anything")


def test_quick_work_shows_nothing(capsys):
    with ProgressLine():
        logger.info("reading")
    assert capsys.readouterr() == ("", "") and not logger.isEnabledFor(logging.INFO)


def test_in_a_pipe_each_step_of_slow_work_gets_a_line(capsys, monkeypatch):
    monkeypatch.setattr(progress, "PATIENCE_S", 0.01)
    with ProgressLine() as line:
        logger.info("reading %s", "the log")
        assert wait_until(lambda: capsys.readouterr().err).startswith("progress: reading the log (")
        line.update("ga", 0.5)
        assert wait_until(lambda: capsys.readouterr().err).startswith("progress: ga, 50% (")


def test_a_terminal_gets_one_line_which_is_erased():
    script = """
from policysearch.cli import progress
progress.PATIENCE_S = 0
with progress.ProgressLine() as line:
    line.update("[/ga]", 0.5)
    input()
"""
    ours, theirs = pty.openpty()
    environment, shown = os.environ | {"TERM": "xterm"}, b""
    with subprocess.Popen(
        [sys.executable, "-c", script], stdin=subprocess.PIPE, stderr=theirs, env=environment
    ) as process:
        while b"[/ga], 50%" not in shown:
            shown += os.read(ours, 4096)
        process.communicate(b"\n")
    assert os.read(ours, 4096).endswith(b"\x1b[2K")
    for each in (ours, theirs):
        os.close(each)
