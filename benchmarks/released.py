"""The two-runway simulator against that of release 0.1, each in a process of its own."""

import io
import subprocess
import sys
import tarfile
import tempfile
from collections.abc import Iterator
from contextlib import ExitStack
from pathlib import Path
from statistics import median

from benchmarks.common import table
from benchmarks.simulator import PRESETS, scattered
from policysearch import load_scenario
from policysearch.files.writing import write_json
from policysearch.model.families import FOLDED, LINEAR
from policysearch.model.policy_file import policy_document

RELEASE, ROOT, TURNS = "4837733", Path(__file__).parents[1], 50
TIMER = """
import pathlib, sys, time, policysearch
preset, folder = sys.argv[1:]
policies = [policysearch.load_policy(path) for path in pathlib.Path(folder).glob("*.json")]
scenario = policysearch.load_scenario(preset)
for _ in sys.stdin:
    start = time.perf_counter()
    policysearch.simulate(scenario, policies)
    print(time.perf_counter() - start, flush=True)
"""


def seconds(trees: list[Path], preset: str, folder: Path) -> list[list[float]]:
    """They take turns, so that a busy machine slows both alike."""
    command, times = [sys.executable, "-c", TIMER, preset, folder], [[] for _ in trees]
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
    with ExitStack() as stack:
        timers = [stack.enter_context(subprocess.Popen(command, cwd=t, **pipes)) for t in trees]
        for _ in range(TURNS):
            for timer, own in zip(timers, times, strict=True):
                print(file=timer.stdin, flush=True)
                own.append(float(timer.stdout.readline()))
    return times


def rows(folder: Path) -> Iterator[list[object]]:
    archive = subprocess.check_output(["git", "archive", RELEASE, "policysearch"], cwd=ROOT)
    with tarfile.open(fileobj=io.BytesIO(archive)) as files:
        files.extractall(folder / "old", filter="data")
    for preset in PRESETS:
        for family in (LINEAR, FOLDED):
            for n, policy in enumerate(scattered(family, load_scenario(preset), 256)):
                write_json(folder / f"{n}.json", policy_document(policy))
            old, new = seconds([folder / "old", ROOT], preset, folder)
            paired = median(a / b for a, b in zip(new, old, strict=True))
            yield [preset, family.name, f"{min(new) / min(old):.2f} / {paired:.2f}"]


def released() -> None:
    with tempfile.TemporaryDirectory() as folder:
        title = f"`simulate` on two runways: its time ÷ that of commit {RELEASE}"
        table(title, ["airport", "family", "best / median"], rows(Path(folder)))
