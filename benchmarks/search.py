"""The default study against its peers: `linear` on `paper` at 72 an hour."""

import tempfile
import time
from collections.abc import Callable, Iterator
from contextlib import suppress
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from benchmarks.common import table
from benchmarks.peer_searches import PEERS, REACH, Objective, OutOfTime
from policysearch import load_scenario, tune
from policysearch.runtime.workers import Workers
from policysearch.runways.model.families.linear import LINEAR
from policysearch.runways.simulation.runs import Runs
from policysearch.runways.tuning import starts
from policysearch.runways.tuning.coordinates import Coordinates
from policysearch.search.journal import read_records, unpack

TARGET_S, SECONDS, SEEDS = 272, 10, range(1, 6)
TIMES = 0.3, 1, 3, 10
COORDINATES = Coordinates(LINEAR, load_scenario("paper"))
Trace = list[tuple[float, np.ndarray]]  # seconds, and the best point so far


def ours(seed: int, **arguments: Any) -> Trace:
    """The first start, and the winner of each selection."""
    calls: list[float] = []
    with tempfile.TemporaryDirectory() as folder:
        begun = time.perf_counter()
        tune(
            seed=seed,
            out=folder,
            time_limit_s=SECONDS,
            optimum=False,
            progress=lambda *_: calls.append(time.perf_counter()),
            **arguments,
        )
        journal = Path(folder, "journal.jsonl")
        records = [each for each in read_records(journal) if "costs" in each]
        start = unpack(next(x for x in read_records(journal) if "starts" in x)["starts"][0][0])
    trace = [(seconds := calls[0] - begun, start)]
    for record in records:
        seconds += record["seconds"]
        if "winner" in record:
            trace.append((seconds, unpack(record["best"])))
    return trace


def peer(name: str, start: np.ndarray, seed: int, seconds: float = SECONDS) -> Trace:
    objective = Objective(COORDINATES, seed, seconds)
    with suppress(OutOfTime):
        PEERS[name](objective, start, seed)
    return objective.trace


def judged(trace: Trace) -> np.ndarray:
    """Rows of seconds and the wait on 34 million fresh arrivals, at 5% steps in time."""
    steps = np.log([seconds for seconds, _ in trace]) // np.log(1.05)
    kept = [trace[n] for n in np.flatnonzero(np.diff(steps, append=np.inf))]
    population = COORDINATES.population(np.array([point for _, point in kept]))
    with Workers(None) as workers:
        waits = Runs(COORDINATES.scenario, (99,), 2**18, 128, 2**13).score([population], workers)[0]
    return np.column_stack([[seconds for seconds, _ in kept], waits.mean(axis=1)])


def row(name: str, search: Callable[[int], Trace]) -> list[object]:
    runs = [judged(search(seed)) for seed in SEEDS]

    def wait_at(limit: float) -> str:
        waits = [np.append(np.inf, run[run[:, 0] <= limit, 1])[-1] for run in runs]
        return f"{np.median(waits):.0f}".replace("inf", "–")

    to_target = [np.append(run[run[:, 1] <= TARGET_S, 0], np.inf)[0] for run in runs]
    seconds = np.median(to_target)
    return [
        name,
        f"{np.isfinite(to_target).sum()} of {len(runs)}",
        f"{seconds:.2f}" if seconds < np.inf else f"over {SECONDS}",
        " / ".join(map(wait_at, TIMES)),
    ]


def rows() -> Iterator[list[object]]:
    origin = np.zeros(COORDINATES.dimension)
    informed = starts.tilted(COORDINATES).clip(-REACH, REACH)
    ours(0)  # imports and compilation are left out, for everyone
    for name in PEERS:
        peer(name, origin, 1, seconds=0.1)
    yield row("**default study**", ours)
    yield row("the same, one core", partial(ours, jobs=1))
    yield row("the same, from jll+", partial(ours, warm_start=False))
    for start, suffix in ((origin, ""), (informed, ", from the sorting start")):
        for name in PEERS:
            yield row(name + suffix, partial(peer, name, start))


def search() -> None:
    header = [
        *("search", f"reach {TARGET_S} s", "seconds to it"),
        f"wait after {' / '.join(map(str, TIMES))} s",
    ]
    table("Medians over five seeds", header, rows())
