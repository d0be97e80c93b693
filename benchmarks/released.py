"""The simulator and whole studies against those of release 0.1, each in a process of its own."""

import io
import subprocess
import sys
import tarfile
import tempfile
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack
from functools import partial
from pathlib import Path
from statistics import median

import numpy as np

from benchmarks.common import table, timed
from benchmarks.simulator import PRESETS, scattered
from policysearch import load_scenario
from policysearch.files.writing import write_json
from policysearch.runways.model.families.folded import FOLDED
from policysearch.runways.model.families.linear import LINEAR
from policysearch.runways.model.policy_file import policy_document

RELEASE, ROOT = "4837733", Path(__file__).parents[1]
TURNS, STUDY_TURNS = 50, 3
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


def unpack_release(folder: Path) -> Path:
    archive = subprocess.check_output(["git", "archive", RELEASE, "policysearch"], cwd=ROOT)
    with tarfile.open(fileobj=io.BytesIO(archive)) as files:
        files.extractall(folder / "old", filter="data")
    return folder / "old"


def rows(folder: Path) -> Iterator[list[object]]:
    tree = unpack_release(folder)
    for preset in PRESETS:
        for family in (LINEAR, FOLDED):
            for n, policy in enumerate(scattered(family, load_scenario(preset), 256)):
                write_json(folder / f"{n}.json", policy_document(policy))
            old, new = seconds([tree, ROOT], preset, folder)
            paired = median(a / b for a, b in zip(new, old, strict=True))
            yield [preset, family.name, f"{min(new) / min(old):.2f} / {paired:.2f}"]


def released() -> None:
    with tempfile.TemporaryDirectory() as folder:
        title = f"`simulate` on two runways: its time ÷ that of commit {RELEASE}"
        table(title, ["airport", "family", "best / median"], rows(Path(folder)))


SLOW_MODEL = """
import random, time
def cost(parameters, seed):
    end = time.process_time() + 0.02
    while time.process_time() < end:
        pass
    return sum((x - 1) ** 2 for x in parameters.values()) + random.Random(seed).gauss(0, 1)
"""
QUICK_MODEL = (
    "def cost(parameters, seed):\n    return sum(x * x for x in parameters.values()) + seed % 7"
)
STUDY = 'budget = {}\n[simulator]\nfunction = "{}.py:cost"\nbounds = {{x = [-5, 4], y = [-5, 4]}}'


def tune_seconds(tree: Path, *arguments: object) -> float:
    with tempfile.TemporaryDirectory() as out:
        command = [sys.executable, "-m", "policysearch", "tune", *map(str, arguments), "--out", out]
        return timed(partial(subprocess.run, command, cwd=tree, check=True, capture_output=True))


def side_by_side(seconds: Callable[[], float]) -> float:
    """Two studies that share nothing show the most that a second core can give."""
    with ThreadPoolExecutor(2) as threads:
        return max(threads.map(lambda _: seconds(), range(2)))


def with_range(ratios: np.ndarray) -> str:
    return f"{median(ratios):.2f} ({min(ratios):.2f} to {max(ratios):.2f})"


def study_rows(folder: Path) -> Iterator[list[object]]:
    tree = unpack_release(folder)
    for name, model, budget in (("slow", SLOW_MODEL, 1000), ("quick", QUICK_MODEL, 3000)):
        (folder / f"{name}.py").write_text(model)
        (folder / f"{name}.toml").write_text(STUDY.format(budget, name))
    studies = {
        "`--scenario paper`": ["--scenario", "paper"],
        "`folded` on `recat-eu`": ["--scenario", "recat-eu", "--family", "folded"],
        "1,000 calls of 20 ms": [folder / "slow.toml"],
        "3,000 calls of 1 µs": [folder / "quick.toml"],
    }
    for name, arguments in studies.items():
        for each in (tree, ROOT):  # to compile
            tune_seconds(each, *arguments, "--budget", 500 if len(arguments) > 1 else 100)
        old = tune_seconds(tree, *arguments, "--jobs", 2)
        on = [partial(tune_seconds, ROOT, *arguments, "--jobs", jobs) for jobs in (2, 1)]
        turns = [[on[0](), on[1](), side_by_side(on[1])] for _ in range(STUDY_TURNS)]
        two, one, pair = np.transpose(turns)
        yield [name, f"{median(two):.1f}", *map(with_range, (old / two, one / two, 2 * one / pair))]


def whole_studies() -> None:
    with tempfile.TemporaryDirectory() as folder:
        header = ["study", "seconds", f"× the speed of {RELEASE}", "two jobs ÷ one", "its ceiling"]
        table("`tune` as a whole process, compiled already", header, study_rows(Path(folder)))
