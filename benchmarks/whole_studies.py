"""Whole studies, each in a process of its own, on one job and on two."""

import tempfile
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from pathlib import Path
from statistics import median

import numpy as np

from benchmarks.common import table, with_range
from benchmarks.released import ROOT, tuned

TURNS = 5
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


def side_by_side(seconds: Callable[[], float]) -> float:
    """Two studies that share nothing show the most that a second core can give."""
    with ThreadPoolExecutor(2) as threads:
        return max(threads.map(lambda _: seconds(), range(2)))


def rows(folder: Path) -> Iterator[list[object]]:
    def seconds(*arguments: object) -> float:
        return tuned(ROOT, folder / "cache", *arguments)[0]

    for name, model, budget in (("slow", SLOW_MODEL, 1000), ("quick", QUICK_MODEL, 3000)):
        (folder / f"{name}.py").write_text(model)
        (folder / f"{name}.toml").write_text(STUDY.format(budget, name))
    studies = {f"`{name}`": ["--scenario", name] for name in ("paper", "recat-eu", "faa-mixed")}
    studies |= {
        "1,000 calls of 20 ms": [folder / "slow.toml"],
        "3,000 calls of 1 µs": [folder / "quick.toml"],
    }
    for name, arguments in studies.items():
        seconds(*arguments)  # to compile
        on = [partial(seconds, *arguments, "--jobs", jobs) for jobs in (2, 1)]
        turns = [[on[0](), on[1](), side_by_side(on[1])] for _ in range(TURNS)]
        two, one, pair = np.transpose(turns)
        yield [name, f"{median(two):.1f}", *map(with_range, (one / two, 2 * one / pair))]


def whole_studies() -> None:
    with tempfile.TemporaryDirectory() as folder:
        header = ["study", "seconds", "two jobs ÷ one", "its ceiling"]
        table("`tune` as a whole process, compiled already", header, rows(Path(folder)))
