"""What a call does besides returning a cost: it may change values, write files or run programs."""

import os
import re
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from functools import cache
from pathlib import Path
from typing import Any


@dataclass
class SideEffects:
    changes_values: bool = False  # such as a counter, which the function or its modules hold
    files: set[str] = field(default_factory=set)  # that it wrote from their beginning
    program_folders: set[str] = field(default_factory=set)  # in which it started programs


@contextmanager
def files_observed() -> Iterator[SideEffects]:
    """Record the files that the block writes, and the folders in which it starts programs.

    Repeating calls could miss these, as two calls that share a file may collide only rarely.
    """
    effects = SideEffects()
    _audit_records().append(effects)
    try:
        yield effects
    finally:
        _audit_records().clear()


@cache
def _audit_records() -> list[SideEffects]:
    """Return the records that an audit hook fills. Hooks are permanent, so only workers use it."""
    records: list[SideEffects] = []

    def note(event: str, details: tuple[Any, ...]) -> None:
        for effects in records:
            if event == "open" and details[2] & os.O_TRUNC and not isinstance(details[0], int):
                effects.files.update(_shareable(details[0]))
            elif event in ("subprocess.Popen", "os.system"):
                folder = details[2] if event == "subprocess.Popen" else None
                effects.program_folders.update(_shareable(folder or "."))

    sys.addaudithook(note)
    return records


def shared_by(first: SideEffects, second: SideEffects, programs: bool) -> str | None:
    """Describe a file that two calls both wrote or, if `programs`, a folder where both ran one."""
    remedy = "give each call a temporary folder of its own"
    if files := first.files & second.files:
        return f"Every call of the simulator writes {min(files)}; {remedy}"
    if programs and (folders := first.program_folders & second.program_folders):
        cause = f"The simulator runs a program in {min(folders)}, whose files calls may share"
        return f"{cause}; {remedy}, or give --jobs if they share none"
    return None


def _shareable(name: Any) -> list[str]:
    """Return [the absolute path], or [] if it is a device or is named after this process."""
    path = Path(os.fsdecode(name)).absolute()
    is_private = re.search(rf"(?<!\d){os.getpid()}(?!\d)", str(path))
    return [] if is_private or path.is_char_device() or path.is_fifo() else [str(path)]
