"""The public fitness function, each optimizer from a cold start, and agents."""

import tempfile
from collections.abc import Callable, Iterator, Sequence
from functools import partial
from pathlib import Path
from statistics import median

import cma
import numpy as np

from benchmarks.common import table, timed
from benchmarks.peer_simulators import python_loop
from benchmarks.released import ROOT, tuned
from policysearch import Agent, compare, environment, fitness, load_scenario, simulate
from policysearch.api.jobs import load_study
from policysearch.runtime.lazy import one_thread_each
from policysearch.runtime.workers import Workers
from policysearch.runways.simulation.arrivals import ArrivalStream

SEEDS = range(1, 6)


def in_turns(works: Sequence[Callable[[], float]], turns: int) -> np.ndarray:
    """[work, turn]: the seconds that each returns, after a first turn that compiles."""
    return np.array([[work() for work in works] for _ in range(turns + 1)])[1:].T


def batch_row(preset: str) -> list[object]:
    f, problem = fitness(preset), load_study(None, {"scenario": preset}).problem()
    points = 0.3 * np.random.default_rng(1).normal(size=(48, f.dimension))

    def in_study() -> float:
        with Workers(None) as workers, one_thread_each():  # a study keeps both for all its rounds
            oracle = partial(problem.oracle(workers), points, (1,), 3)
            oracle()
            return timed(oracle)

    def public() -> float:
        f(points)
        return timed(partial(f, points))

    ours, theirs = in_turns([public, in_study], 100)
    ratios = f"{ours.min() / theirs.min():.2f} / {median(ours / theirs):.2f}"
    return [f"`{preset}`", f"{1000 * median(ours):.1f}", ratios]


def pycma_row(name: str, fresh_arrivals: bool) -> list[object]:
    f, waits, seconds = fitness("paper"), [], []
    for seed in SEEDS:
        search = cma.CMAEvolutionStrategy(f.start, 1, {"seed": seed, "verbose": -9})

        def run(search: cma.CMAEvolutionStrategy = search) -> None:
            for generation in range(400):
                points = search.ask()
                search.tell(points, f(points, seed=generation if fresh_arrivals else 0))

        seconds.append(timed(run))
        scored = compare("paper", f.policy(search.mean), optimum=False)
        waits.append(scored["results"][0]["mean_wait_s"])
    return [name, with_ends(waits), f"{median(seconds):.1f}"]


def with_ends(values: Sequence[float]) -> str:
    return f"{median(values):.1f} ({min(values):.1f} to {max(values):.1f})"


def cold_rows(folder: Path) -> Iterator[list[object]]:
    (study := folder / "cold.toml").write_text('scenario = "paper"\nwarm_start = false')
    run = partial(tuned, ROOT, folder / "cache")
    run("--scenario", "paper")  # to compile
    for name in ("annealing", "ga", "cmaes", "optuna"):
        waits, ratios = [], []
        for seed in SEEDS:
            seconds, result = run(study, "--optimizer", name, "--seed", seed)
            waits.append(result["objective"])
            ratios.append(seconds / run("--scenario", "paper")[0])
        yield [name, with_ends(waits), with_ends(ratios)]


def agent_rows() -> Iterator[list[object]]:
    """Each way plays jll+, which is the start of `linear`."""
    paper, f, steps = load_scenario("paper"), fitness("paper"), 8192
    tables = [f.policy(f.start).tables[key].tolist() for key in "AB"]
    gaps, classes, _ = (x.tolist() for x in ArrivalStream(paper, (1,)).take(64 * steps, 0))
    agent = Agent("soonest", lambda seen: seen[:, :2].argmin(axis=1))

    def episode(count: int | None) -> None:
        env = environment(paper, arrivals=steps, num_envs=count)
        seen, _ = env.reset(seed=1)
        for _ in range(steps):
            seen = env.step(seen[..., :2].argmin(axis=-1))[0]

    ways = {
        "Python loop": (64, partial(python_loop, gaps, classes, *tables, paper.b.tolist())),
        "`Agent`, in `simulate`": (64, partial(simulate, paper, agent, arrivals=steps)),
        "64 environments as a vector": (64, partial(episode, 64)),
        "one environment": (1, partial(episode, None)),
    }
    seconds = in_turns([partial(timed, work) for _, work in ways.values()], 9)
    rates = np.array([[count * steps] for count, _ in ways.values()]) / seconds
    for name, own in zip(ways, rates, strict=True):
        ratios = f"{own.max() / rates[0].max():.2g} / {median(own / rates[0]):.2g}"
        yield [name, f"{median(own) / 1e6:.2g}", ratios]


def toolkit() -> None:
    header = ["airport", "milliseconds", "÷ a study's round, best / median"]
    rows = map(batch_row, ("paper", "recat-eu", "hub", "single"))
    table("`fitness` on a batch of 48", header, rows)
    header = ["way", "million decisions a second", "÷ the loop, best / median"]
    table("Playing jll+ on `paper`", header, agent_rows())
    rows = (pycma_row(*each) for each in (("new in each generation", True), ("the same", False)))
    table("pycma on `fitness`, for 400 generations", ["arrivals", "wait, s", "seconds"], rows)
    with tempfile.TemporaryDirectory() as folder:
        header = ["optimizer", "wait, s", "time ÷ the default study's"]
        table("One optimizer from jll+, on its default budget", header, cold_rows(Path(folder)))
