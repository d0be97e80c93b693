"""Commands for a user to copy."""

import shlex
import subprocess
import sys
from pathlib import Path

import numpy as np

from policysearch.studies.results import STUDY, StudyResult, is_of_runways, is_sweep, scored_parts

_USUAL_DELAY = 2.5  # mean separations: four minutes on `paper`, and valid for any airport


def command_line(*words: object) -> str:
    join = subprocess.list2cmdline if sys.platform == "win32" else shlex.join
    return join(["policysearch", *map(str, words)])


def next_step(result: StudyResult, folder: Path) -> str | None:
    """What to try after a study. A paused one says so itself."""
    if not result["finished"]:
        return None
    file, scored = scored_parts(result).popitem()
    best = folder / file
    if not is_of_runways(scored):
        if is_sweep(result):
            return None
        larger = 2 * result["budget"]
        command = command_line("tune", folder / STUDY, "--budget", larger, "--out", folder)
        return f"To see whether more search pays: {command}"
    mix, separations = np.array(scored["scenario"]["mix"]), scored["scenario"]["separation_s"]
    delay = float(f"{_USUAL_DELAY * mix @ separations @ mix:.2g}")
    command = command_line("capacity", best, "--max-wait", f"{delay:g}")
    return f"To see how much traffic it can serve: {command}"
