"""Commands that a result suggests to its reader."""

import shlex
import subprocess
import sys
from typing import NamedTuple


class NextStep(NamedTuple):
    purpose: str
    command: str

    def __str__(self) -> str:
        return f"{self.purpose}: {self.command}"


def command_line(*words: object) -> str:
    """Return a command for the user to copy, quoted for this system's shell."""
    join = subprocess.list2cmdline if sys.platform == "win32" else shlex.join
    return join(["policysearch", *map(str, words)])
