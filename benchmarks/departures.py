"""Arrivals and departures in two queues: the waits, the kernel's speed, and whole commands."""

import subprocess
import sys
import tempfile
from collections.abc import Iterator
from functools import partial
from pathlib import Path
from statistics import median
from typing import Any

import numba
import numpy as np

from benchmarks.common import table, timed, with_range
from policysearch import Scenario, load_scenario, tune
from policysearch.runways.model.families.sequence import SEQUENCE
from policysearch.runways.simulation.arrivals import BLOCK, GROUP, ArrivalStream
from policysearch.runways.simulation.batches import queues_batch
from policysearch.runways.simulation.lanes import instruction_sets
from policysearch.runways.simulation.two_queues.traffic import QueuedTraffic
from policysearch.runways.tuning.coordinates import Coordinates


def departures() -> None:
    def rows() -> Iterator[list[object]]:
        studies = {
            "no shifts": "",
            "three places": "max_shift = 3",
            "no shifts, an arrival counting three times": "class_weights = { arrivals = 3 }",
        }
        for name, keys in studies.items():
            at_rates = [_study_rows(f"rates = {rate}\n{keys}") for rate in (42, 48)]
            for policy in at_rates[0] if not keys else ["best.json"]:
                title = f"tuned, {name}" if policy == "best.json" else f"`{policy}`"
                if policy == "best.json" or at_rates[0][policy]["baseline"]:
                    yield [title, *(_waits(each[policy]) for each in at_rates)]

    title = "`mixed-mode`: mean waits in seconds of arrivals / departures / all"
    table(title, ["policy", "42 an hour", "48 an hour"], rows())


def _study_rows(keys: str) -> dict[str, Any]:
    with tempfile.TemporaryDirectory() as folder:
        (study := Path(folder, "study.toml")).write_text(f'scenario = "mixed-mode"\n{keys}')
        return {row["policy"]: row for row in tune(study, out=Path(folder, "run"))["results"]}


def _waits(row: dict[str, Any]) -> str:
    if not row["stable"]:
        return row["verdict"]
    kinds = " / ".join(f"{wait['mean_wait_s']:.0f}" for wait in row["by_kind"].values())
    return f"{kinds} / {row['mean_wait_s']:.1f} ± {row['ci95_s'][1] - row['mean_wait_s']:.1f}"


@numba.njit(nogil=True, error_model="numpy")
def scalar_loop(due: Any, classes: Any, steps: int, b: Any, max_shifts: Any, tables: Any) -> float:
    """The family `sequence` for two queues on one runway, as one would write it for one run.

    `due` and `classes` have a row for each queue. It skips what the kernel masks.
    """
    A, B, C, D, G, P, Q, W = tables
    earliest, last, total = np.zeros(len(P)), 0, 0.0
    window, slots = np.empty((2, 8), np.int64), np.empty((2, 8))
    served = np.zeros(2, np.int64)
    for q in range(2):
        window[q] = np.arange(8)
    for _ in range(steps):
        soonest = np.inf
        for q in range(2):
            for p in range(max_shifts[q] + 1):
                slots[q, p] = max(due[q, window[q, p]], earliest[classes[q, window[q, p]]])
                soonest = min(soonest, slots[q, p])
        best, queue, place, seen = np.inf, 0, 0, 0
        for q in range(2):
            for p in range(1 if served[q] - window[q, 0] == max_shifts[q] else max_shifts[q] + 1):
                k, slot = classes[q, window[q, p]], slots[q, p]
                if seen >> k & 1:
                    continue
                seen |= 1 << k
                wait = slot - due[q, window[q, p]]
                score = A[0, last, k] * (slot - soonest) + B[0, last, k]
                score += C[0, last, k] * min(wait, 100) - W[k] * min(wait, 1800)
                score += P[k] * (served[q] - window[q, p] + p) + Q[k] * p
                score -= 0.01 * min(slot - earliest[k], 1000)
                for r in range(2):
                    for m in range(max_shifts[r] + (r != q)):
                        other = m + (r == q and m >= p)
                        j = classes[r, window[r, other]]
                        delay = max(slot + b[k, j] - slots[r, other], 0)
                        score += D[k, j] * delay * (1 + G * m)
                if score < best:
                    best, queue, place = score, q, p
        last, slot = classes[queue, window[queue, place]], slots[queue, place]
        total += slot - due[queue, window[queue, place]]
        for j in range(len(P)):
            earliest[j] = max(earliest[j], slot + b[last, j])
        served[queue] += 1
        for p in range(place, max_shifts[queue]):
            window[queue, p] = window[queue, p + 1]
        window[queue, max_shifts[queue]] = served[queue] + max_shifts[queue]
    return total


def _speed_row(name: str, scenario: Scenario) -> list[object]:
    """Time both in turns on the same policies and aircraft, and check that they agree."""
    coordinates, policies = Coordinates(SEQUENCE.at(scenario), scenario), 8
    points = np.random.default_rng(1).normal(0, 0.5, (policies, coordinates.dimension))
    population = coordinates.population(points)
    tables = [tuple(population.tables[key][n] for key in "ABCDGPQW") for n in range(policies)]
    drawn, runs = ArrivalStream(scenario, (1,)).take(4 * BLOCK), []
    for due, classes in zip(drawn.gaps.cumsum(axis=0, dtype=float).T, drawn.classes.T, strict=True):
        rows = [np.flatnonzero(scenario.queue_of[classes] == q)[: BLOCK + 8] for q in range(2)]
        runs.append((due[rows], classes[rows]))
    airport = BLOCK, scenario.b, np.array(scenario.max_shifts)

    def scalar() -> list[list[float]]:
        return [[scalar_loop(*run, *airport, own) for run in runs] for own in tables]

    traffic, seconds = QueuedTraffic.drawn(scenario, (1,)), []
    for _ in range(60):
        batch = queues_batch(scenario, population, traffic)
        seconds.append((timed(scalar), timed(partial(batch.give_slots, BLOCK))))
    difference = np.median(np.abs(batch.totals / scalar() - 1))
    slow, fast = zip(*seconds, strict=True)
    speeds = (f"{policies * GROUP * BLOCK / min(each) / 1e6:.3g}" for each in (slow, fast))
    ratios = " / ".join(f"{pick(slow) / pick(fast):.1f}" for pick in (min, median))
    return [name, *speeds, ratios, f"{difference:.0e}"]


def departure_speed() -> None:
    limits: dict[str, Any] = {"no shifts": 0, "0 and 3": {"departures": 3}, "3 and 3": 3}
    table(
        f"Million movements a second on one core, compiled for {instruction_sets()[0].name}",
        ["`mixed-mode`", "scalar loop", "kernel", "× scalar, best / median", "median difference"],
        (_speed_row(name, load_scenario("mixed-mode", max_shift=x)) for name, x in limits.items()),
    )


def departure_commands() -> None:
    commands = {
        "a study of `paper`": "tune --scenario paper --out paper",
        "a study of `mixed-mode`": "tune --scenario mixed-mode --out mixed",
        "the envelope, with its rule": "capacity mixed/best.json --max-wait 600 --envelope",
    }
    turns = []
    for _ in range(4):  # the first compiles
        with tempfile.TemporaryDirectory() as folder:
            words = ([sys.executable, "-m", "policysearch", *x.split()] for x in commands.values())
            run = partial(subprocess.run, cwd=folder, check=True, capture_output=True)
            turns.append([timed(partial(run, each)) for each in words])
    seconds = np.array(turns[1:]).T
    table(
        "Whole commands, compiled already; medians of three",
        ["command", "seconds", "÷ the first"],
        (
            [name, f"{median(own):.1f}", with_range(own / seconds[0])]
            for name, own in zip(commands, seconds, strict=True)
        ),
    )
