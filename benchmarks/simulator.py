"""The simulator against its peers, on `linear` policies such as a search meets."""

import os
import subprocess
import sys
from collections import defaultdict
from collections.abc import Callable, Iterator
from functools import partial
from statistics import median
from typing import NamedTuple
from unittest.mock import patch

import numpy as np

from benchmarks import peer_simulators as peers
from benchmarks.common import in_processes, table, timed
from policysearch import Scenario, load_scenario, simulate
from policysearch.runtime.workers import Workers
from policysearch.runways.evaluation.baselines import baseline
from policysearch.runways.model.families.linear import LINEAR
from policysearch.runways.model.policy import Family, Policy
from policysearch.runways.simulation import runway_loop
from policysearch.runways.simulation.arrivals import BLOCK, GROUP, ArrivalStream
from policysearch.runways.simulation.batch import Batch, Population
from policysearch.runways.simulation.kernel import kernel
from policysearch.runways.simulation.lanes import Emitter, instruction_sets
from policysearch.runways.tuning import starts
from policysearch.runways.tuning.coordinates import Coordinates

POLICIES, ARRIVALS, REPEATS = 512, 4096, 60
IN_FLIGHT = 1, 2, 4
COMPILED = 3  # the last ways are quick to time, and are timed more often
SCALAR = "scalar compiled loop"
PRESETS = ("paper", "icao", "recat-eu")
AVX2 = {"NUMBA_CPU_NAME": "haswell", "NUMBA_CPU_FEATURES": "+avx,+avx2,+fma,+bmi,+bmi2"}


class Way(NamedTuple):
    run: Callable[[int], object]  # on so many cores
    arrivals: Callable[[int], int]  # that it then simulates


def scattered(family: Family, scenario: Scenario, count: int) -> list[Policy]:
    coordinates = Coordinates(family, scenario)
    centre, step_size, _ = starts.informed(coordinates, False)[-1]((1,), Workers())
    points = centre + step_size * np.random.default_rng(1).standard_normal((count, len(centre)))
    return [coordinates.policy(point, "") for point in points]


def ways(scenario: Scenario, threads: Workers) -> dict[str, Way]:
    policies = scattered(LINEAR, scenario, POLICIES)
    gaps, classes = peers.draw(scenario, GROUP * ARRIVALS, seed=1)
    block = next(ArrivalStream(scenario, (1,)).blocks(BLOCK))
    batches = [Batch(scenario, Population.of(policies)) for _ in range(2)]

    def scalar() -> None:
        for policy in policies[:32]:
            peers.scalar_loop(gaps, classes, *policy.tables.values(), scenario.b)

    def advance(batch: Batch) -> None:
        for _ in range(ARRIVALS // BLOCK):
            batch.advance(block)

    def in_python(task: Callable[[], float], count: int) -> Way:
        return Way(lambda cores: in_processes([task] * cores), lambda cores: cores * count)

    def lists(count: int) -> list[list]:
        arrays = (gaps[:count], classes[:count], *policies[0].tables.values(), scenario.b)
        return [array.tolist() for array in arrays]

    whole = POLICIES * GROUP * ARRIVALS
    return {
        "Ciw (M/D/2)": in_python(partial(peers.ciw_model, scenario, 4000), 4000),
        "SimPy": in_python(partial(peers.simpy_model, *lists(20_000)), 20_000),
        "Python loop": in_python(partial(peers.python_loop, *lists(200_000)), 200_000),
        SCALAR: Way(lambda cores: threads.run([scalar] * cores), lambda n: n * 32 * len(gaps)),
        "kernel": Way(
            lambda cores: threads.run([partial(advance, batch) for batch in batches[:cores]]),
            lambda cores: cores * whole,
        ),
        "`simulate`, drawing included": Way(
            lambda cores: simulate(scenario, policies, arrivals=ARRIVALS, jobs=cores),
            lambda cores: whole,
        ),
    }


def rows(with_python: bool) -> Iterator[list[object]]:
    with Workers(2) as threads:
        for scenario in map(load_scenario, PRESETS):
            chosen = list(ways(scenario, threads).items())[0 if with_python else -COMPILED :]
            speeds = defaultdict(list)
            for repeat in range(REPEATS):  # interleaved, so that a busy machine slows all alike
                for name, way in chosen if repeat % 8 == 0 else chosen[-COMPILED:]:
                    for cores in (1, 2):
                        seconds = timed(partial(way.run, cores))
                        speeds[name, cores].append(way.arrivals(cores) / seconds / 1e6)
            for name, _ in chosen:
                one, two, scalar = speeds[name, 1], speeds[name, 2], speeds[SCALAR, 1]
                ratios = (
                    " / ".join(f"{pick(a) / pick(b):.3g}" for pick in (max, median))
                    for a, b in ((one, scalar), (two, one))
                )
                yield [len(scenario.classes), name, f"{float(f'{max(one):.3g}'):g}", *ratios]


def report(with_python: bool) -> None:
    header = ["classes", "way", "million arrivals a second", "× scalar", "two cores ÷ one"]
    table(
        f"Compiled for {instruction_sets()[0].name}; ratios are of best / median times",
        header,
        rows(with_python),
    )


def simulator() -> None:
    report(with_python=True)
    if instruction_sets()[0].name == "avx512":
        subprocess.run([sys.executable, "-m", __name__], env=os.environ | AVX2, check=True)


def limit_rows() -> Iterator[list[object]]:
    """Time the kernel with each number of vectors in flight, and with fewer look-ups."""
    cases = [("paper", name) for name in ("jll", "jll+", "linear")]
    for name, rule in [*cases, *((name, "linear") for name in (*PRESETS[1:], "faa-mixed"))]:
        scenario, batches = load_scenario(name), []
        policies = (
            scattered(LINEAR, scenario, 32) if rule == "linear" else [baseline(rule, scenario)] * 32
        )
        for count in IN_FLIGHT:
            kernel.cache_clear()
            with patch.object(runway_loop, "Emitter", lambda *x, n=count, **_: Emitter(*x, n)):
                batches.append(Batch(scenario, Population.of(policies)))
        block = ArrivalStream(scenario, (1,)).take(BLOCK)
        turns = [[timed(partial(each.advance, block)) for each in batches] for _ in range(REPEATS)]
        yield [
            f"`{name}`",
            rule,
            *(f"{32 * block.gaps.size / t / 1e6:.0f}" for t in np.min(turns, axis=0)),
        ]
    kernel.cache_clear()


def kernel_limits() -> None:
    title = f"Million arrivals a second by vectors in flight, for {instruction_sets()[0].name}"
    table(title, ["airport", "rule", *map(str, IN_FLIGHT)], limit_rows())


if __name__ == "__main__":
    report(with_python=False)
