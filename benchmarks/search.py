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
from benchmarks.peer_searches import ARRIVALS, PEERS, REACH, Objective, OutOfTime
from policysearch import load_scenario, tune
from policysearch.runtime.workers import Workers
from policysearch.runways.model.families.linear import LINEAR
from policysearch.runways.simulation.runs import Runs
from policysearch.runways.tuning import starts
from policysearch.runways.tuning.coordinates import Coordinates
from policysearch.search.journal import read_records, unpack

TARGET_S, SECONDS, SEEDS = 272, 10, range(1, 6)
TIMES, COUNTS = (0.3, 1, 3, 10), (1e8, 3e8, 1e9)
COORDINATES = Coordinates(LINEAR, load_scenario("paper"))
Trace = list[tuple[float, int, np.ndarray]]  # seconds, simulated arrivals, the best point so far


def ours(seed: int, **arguments: Any) -> Trace:
    """The winner of each selection and, before any, the best of the first run's rounds."""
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
        records = [each for each in read_records(Path(folder, "journal.jsonl")) if "costs" in each]
    seconds, evaluations, trace = calls[0] - begun, 0, []
    for record in records:
        seconds, evaluations = seconds + record["seconds"], evaluations + record["evaluations"]
        if "winner" in record or record["key"].split("/")[3:5] == ["0", "1"]:
            trace.append((seconds, evaluations * ARRIVALS, unpack(record["best"])))
    return trace


def peer(name: str, start: np.ndarray, seed: int, seconds: float = SECONDS) -> Trace:
    objective = Objective(COORDINATES, seed, seconds)
    with suppress(OutOfTime):
        PEERS[name](objective, start, seed)
    return objective.trace


def judged(trace: Trace) -> np.ndarray:
    """Rows of seconds, arrivals and the wait on 34 million fresh arrivals, at 5% steps in time."""
    steps = np.log([seconds for seconds, _, _ in trace]) // np.log(1.05)
    kept = [trace[n] for n in np.flatnonzero(np.diff(steps, append=np.inf))]
    population = COORDINATES.population(np.array([point for _, _, point in kept]))
    with Workers(None) as workers:
        waits = Runs(COORDINATES.scenario, (99,), 2**18, 128, 2**13).score([population], workers)[0]
    return np.column_stack([[entry[:2] for entry in kept], waits.mean(axis=1)])


def row(name: str, search: Callable[[int], Trace]) -> list[object]:
    runs = [judged(search(seed)) for seed in SEEDS]

    def wait_at(column: int, limit: float) -> str:
        waits = [np.append(np.inf, run[run[:, column] <= limit, 2])[-1] for run in runs]
        return f"{np.median(waits):.0f}".replace("inf", "–")

    def to_target(column: int) -> list[float]:
        return [np.append(run[run[:, 2] <= TARGET_S, column], np.inf)[0] for run in runs]

    seconds, arrivals = np.median(to_target(0)), np.median(to_target(1))
    return [
        name,
        f"{np.isfinite(to_target(0)).sum()} of {len(runs)}",
        f"{seconds:.2f}" if seconds < np.inf else f"over {SECONDS}",
        f"{arrivals / 1e6:.0f}" if arrivals < np.inf else "–",
        " / ".join(wait_at(0, limit) for limit in TIMES),
        " / ".join(wait_at(1, limit) for limit in COUNTS),
    ]


def rows() -> Iterator[list[object]]:
    origin = np.zeros(COORDINATES.dimension)
    informed = starts.informed(COORDINATES, False)[0]((1,), Workers()).point.clip(-REACH, REACH)
    ours(0, budget=3000)  # imports and compilation are left out, for everyone
    for name in PEERS:
        peer(name, origin, 1, seconds=0.1)
    yield row("**default study**", ours)
    yield row("the same, one core", partial(ours, jobs=1))
    yield row("the same, from jll+", partial(ours, warm_start=False))
    for start, suffix in ((origin, ""), (informed, ", from our start")):
        for name in PEERS:
            yield row(name + suffix, partial(peer, name, start))


def search() -> None:
    header = [
        *("search", f"reach {TARGET_S} s", "seconds to it", "million arrivals to it"),
        f"wait after {' / '.join(map(str, TIMES))} s",
        f"wait after {' / '.join(f'{count / 1e6:.0f}' for count in COUNTS)} million arrivals",
    ]
    table("Medians over five seeds", header, rows())
