"""Shows on stderr what a command is doing, once it has taken two seconds."""

import logging
import os
import sys
import threading
import time
from typing import Self

PATIENCE_S = 2.0  # before anything is shown, and between two lines in a file or a pipe
_REMINDER_S = 30.0  # after which such a line is repeated
_logger = logging.getLogger("policysearch")


class ProgressLine(logging.Handler):
    """Within its `with` block, shows the package's last INFO message or the last `update`."""

    def __init__(self) -> None:
        super().__init__()
        self._began, self._pid = time.monotonic(), os.getpid()
        self._task = "working"
        self._ended, self._unstarted = threading.Event(), threading.Lock()
        # It starts with the first message, since a study forks only while it has no threads.
        self._thread = threading.Thread(target=self._show, daemon=True)

    def __enter__(self) -> Self:
        self._level = _logger.level
        _logger.setLevel(logging.INFO)
        _logger.addHandler(self)
        return self

    def __exit__(self, *exception: object) -> None:
        _logger.removeHandler(self)
        _logger.setLevel(self._level)
        self._ended.set()
        if self._thread.is_alive():
            self._thread.join(1)

    def emit(self, record: logging.LogRecord) -> None:
        if record.levelno == logging.INFO:
            self.update(record.getMessage(), 0)

    def update(self, task: str, done: float) -> None:
        """Take a task's name and the share of it that is done, as `tune` reports them."""
        self._task = f"{task}, {done:.0%}" if done else task
        if os.getpid() == self._pid and self._unstarted.acquire(blocking=False):
            self._thread.start()

    def _text(self) -> str:
        return f"{self._task} ({time.monotonic() - self._began:.0f} s)"

    def _show(self) -> None:
        # After slow imports it still waits a moment, in which bad input is refused.
        if not self._ended.wait(max(self._began + PATIENCE_S - time.monotonic(), PATIENCE_S / 3)):
            self._animate() if sys.stderr.isatty() else self._print_lines()

    def _animate(self) -> None:
        from rich.console import Console
        from rich.live import Live
        from rich.spinner import Spinner
        from rich.text import Text

        console, spinner = Console(stderr=True), Spinner("line")
        with Live(
            spinner, console=console, auto_refresh=False, transient=True, redirect_stdout=False
        ) as live:
            while not self._ended.wait(0.25):  # drawing holds the GIL, so it is done sparingly
                spinner.update(text=Text(self._text()))
                live.refresh()

    def _print_lines(self) -> None:
        shown, shown_at = None, 0.0
        while not self._ended.is_set():
            if self._task != shown or time.monotonic() - shown_at > _REMINDER_S:
                shown, shown_at = self._task, time.monotonic()
                print(f"progress: {self._text()}\n", end="", file=sys.stderr, flush=True)
            self._ended.wait(PATIENCE_S)
