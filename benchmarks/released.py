"""The simulator and whole studies against the last release's, each in a process of its own."""

import compileall
import io
import json
import os
import subprocess
import sys
import tarfile
import tempfile
from collections.abc import Iterator
from contextlib import ExitStack
from functools import partial
from pathlib import Path
from statistics import median
from typing import Any

import numpy as np

from benchmarks.common import table, timed, with_range
from benchmarks.simulator import PRESETS, scattered
from policysearch import load_scenario, presets
from policysearch.files.writing import write_json
from policysearch.runways.model.families.folded import FOLDED
from policysearch.runways.model.families.linear import LINEAR

RELEASE, ROOT = "66c8bbf", Path(__file__).parents[1]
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
                write_json(folder / f"{n}.json", policy.document())
            old, new = seconds([tree, ROOT], preset, folder)
            paired = median(a / b for a, b in zip(new, old, strict=True))
            yield [preset, family.name, f"{min(new) / min(old):.2f} / {paired:.2f}"]


def released() -> None:
    with tempfile.TemporaryDirectory() as folder:
        title = f"`simulate` on two runways: its time ÷ that of commit {RELEASE}"
        table(title, ["airport", "family", "best / median"], rows(Path(folder)))


STUDIES = {  # their arguments, and whether they begin with an empty cache
    "`paper`, first run": (["--scenario", "paper"], True),
    **{
        f"`{each['name']}`": (["--scenario", each["name"]], False)
        for each in presets()["presets"]
        if "departures" not in each
    },
}


def tuned(tree: Path, cache: Path, *arguments: object) -> tuple[float, dict[str, Any]]:
    """Return the seconds of `tune` as a whole process, and its result."""
    with tempfile.TemporaryDirectory() as out:
        command = [sys.executable, "-m", "policysearch", "tune", *map(str, arguments), "--out", out]
        options = {"env": os.environ | {"NUMBA_CACHE_DIR": str(cache)}, "capture_output": True}
        seconds = timed(partial(subprocess.run, command, cwd=tree, check=True, **options))
        return seconds, json.loads(Path(out, "result.json").read_text("utf-8"))


def waits_and_widths(result: dict[str, Any]) -> np.ndarray:
    """Return the tuned wait, and the widths of its interval and of the best baseline's."""
    rows = {row["policy"]: row for row in result["results"]}
    best, rival = rows["best.json"], rows[rows["best.json"]["best_baseline"]]
    return np.array([best["mean_wait_s"], np.ptp(best["ci95_s"]), np.ptp(rival["ci95_s"])])


def study_rows(folder: Path) -> Iterator[list[object]]:
    trees = [unpack_release(folder), ROOT]
    for tree in trees:
        compileall.compile_dir(tree / "policysearch", quiet=1)
    for name, (arguments, is_first) in STUDIES.items():
        for tree in trees:  # to compile
            tuned(tree, folder / "cache", *arguments, "--budget", 500)
        turns = []
        for turn in range(STUDY_TURNS):
            caches = [folder / (f"empty-{turn}-{n}" if is_first else "cache") for n in range(2)]
            pairs = zip(trees, caches, strict=True)
            turns.append([tuned(tree, cache, *arguments, "--jobs", 2) for tree, cache in pairs])
        old, new = np.array([[seconds for seconds, _ in turn] for turn in turns]).T
        before, now = (waits_and_widths(result) for _, result in turns[0])
        figures = f"{median(old):.1f}", f"{median(new):.1f}", with_range(new / old)
        yield [name, *figures, *(f"{ratio:.4g}" for ratio in now / before)]


def released_studies() -> None:
    header = ["study", "its seconds", "ours", "time ÷ its", "wait ÷ its"]
    header += ["interval ÷ its", "the best baseline's ÷ its"]
    with tempfile.TemporaryDirectory() as folder:
        table(f"Default studies against commit {RELEASE}", header, study_rows(Path(folder)))
