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
from itertools import product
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
FIRST_RUN = "`paper`, with nothing compiled"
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


def studies(folder: Path) -> dict[str, list[object]]:
    """Return the arguments of each study, by its name."""
    four = load_scenario("recat-eu").document() | {"runways": 4, "arrivals_per_hour": 160}
    pair = load_scenario("faa-mixed", max_shift=2).document()
    landings = [name.endswith("arrival") for name in pair["classes"]]
    between = (40 * np.outer(landings, landings)).tolist()
    pair["dependent"] = [{"runways": [1, 2], "separation_s": between}]
    write_json(folder / "four.json", four)
    write_json(folder / "pair.json", pair)
    names = [each["name"] for each in presets()["presets"] if "departures" not in each]
    return {
        "`paper`": ["--scenario", "paper"],
        "`split`": ["--scenario", "paper", "--family", "split"],
        "`folded`": ["--scenario", "paper", "--family", "folded"],
        "`score`, four runways": ["--scenario", folder / "four.json"],
        "`sequence`, two dependent runways": ["--scenario", folder / "pair.json"],
        FIRST_RUN: ["--scenario", "paper"],
        **{f"`{name}`": ["--scenario", name] for name in names if name != "paper"},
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
    release = unpack_release(folder)
    for tree in (release, ROOT):
        compileall.compile_dir(tree / "policysearch", quiet=1)
    contenders = (release, 2), (ROOT, 2), (ROOT, 1)  # with their jobs
    for name, arguments in studies(folder).items():
        for tree in (release, ROOT):  # to compile
            tuned(tree, folder / "cache", *arguments, "--budget", 500)
        seconds, figures = np.zeros((3, STUDY_TURNS)), np.zeros((3, STUDY_TURNS, 3))
        for turn, (n, (tree, jobs)) in product(range(STUDY_TURNS), enumerate(contenders)):
            cache = folder / (f"empty-{turn}-{n}" if name == FIRST_RUN else "cache")
            options = "--jobs", jobs, "--seed", turn + 1
            seconds[n, turn], result = tuned(tree, cache, *arguments, *options)
            figures[n, turn] = waits_and_widths(result)
        old, new, alone = seconds
        waits, widths, rival_widths = (figures[1] / figures[0]).T
        times = f"{median(new):.1f}", with_range(old / new), with_range(alone / new)
        worst = f"{waits.max() - 1:+.2%}", f"{max(widths.mean(), rival_widths.mean()):.2f}"
        yield [name, *times, *worst]


def released_studies() -> None:
    header = ["study", "seconds", "times as fast as it", "two jobs ÷ one"]
    header += ["wait against its, at worst", "interval ÷ its"]
    with tempfile.TemporaryDirectory() as folder:
        table(f"Default studies against commit {RELEASE}", header, study_rows(Path(folder)))
