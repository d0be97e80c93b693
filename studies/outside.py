"""Drives a program that reads and writes files, as most simulators outside Python do."""

import json
import subprocess
import sys
import tempfile
from pathlib import Path
from typing import Any

PROGRAM = [sys.executable, "-S", Path(__file__).with_name("desks.py")]


def cost(parameters: dict[str, Any], seed: int) -> float:
    with tempfile.TemporaryDirectory() as folder:  # so that calls can run side by side
        Path(folder, "input.json").write_text(json.dumps(parameters | {"seed": seed}))
        subprocess.run(PROGRAM, cwd=folder, check=True)
        wait = float(Path(folder, "wait.txt").read_text())
    return wait + 0.5 * parameters["desks"]
