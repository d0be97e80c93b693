"""What the benchmarks share: timing, scratch studies and Markdown tables."""

import logging
import tempfile
import time
from collections.abc import Callable, Iterable, Sequence
from statistics import median
from typing import Any
from unittest.mock import patch

import loky
from threadpoolctl import threadpool_limits

import policysearch
from policysearch.blackbox.places import Pool
from policysearch.runtime.processes import Processes
from policysearch.runways.theory.optimum import _solve, _solve_coarsely
from policysearch.runways.tuning.imitation import optimal_decisions


def timed(work: Callable[[], object]) -> float:
    start = time.perf_counter()
    work()
    return time.perf_counter() - start


def with_range(ratios: Sequence[float]) -> str:
    return f"{median(ratios):.2f} ({min(ratios):.2f} to {max(ratios):.2f})"


def in_processes(tasks: Sequence[Callable[[], Any]]) -> list[Any]:
    """Run tasks on every core. Their studies call a user's function in their own process, as
    workers would give the same costs and take longer to start than most of these studies."""
    logging.getLogger("policysearch").setLevel(logging.ERROR)
    with (
        threadpool_limits(1),
        patch.object(Pool, "new", side_effect=RuntimeError),
        Processes(lambda number: tasks[number]()) as processes,
    ):
        results = dict(processes.map(range(len(tasks)), loky.cpu_count()))
    return [results[number] for number in range(len(tasks))]


def scratch_study(**arguments: Any) -> tuple[dict[str, Any], float]:
    """A study's result and its seconds, report included."""
    with tempfile.TemporaryDirectory() as folder:
        start = time.perf_counter()
        return policysearch.tune(out=folder, **arguments), time.perf_counter() - start


def cold_study(**arguments: Any) -> tuple[dict[str, Any], float]:
    for cached in (_solve.here, _solve_coarsely, optimal_decisions.here):
        cached.cache_clear()  # or a study would find its optimum solved by the one before
    return scratch_study(**arguments)


def table(title: str, header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    """Printed row by row, as some rows take minutes."""
    print(f"\n### {title}\n\n| {' | '.join(header)} |\n|{' --- |' * len(header)}", flush=True)
    for row in rows:
        print(f"| {' | '.join(map(str, row))} |", flush=True)
