"""The family `score`: on more runways, against the optimum, and on the kernel."""

from collections import defaultdict
from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial
from itertools import count
from statistics import median

import numpy as np

from benchmarks import peer_simulators as peers
from benchmarks.common import cold_study, table, timed
from benchmarks.quality import best_row, loaded, two_runway_airports, wait
from benchmarks.simulator import scattered
from policysearch import Scenario, load_scenario
from policysearch.runways.model.families.linear import LINEAR
from policysearch.runways.model.families.own import own_family
from policysearch.runways.model.families.score import SCORE
from policysearch.runways.model.language.rule import Rule
from policysearch.runways.model.policy import Policy
from policysearch.runways.simulation.arrivals import BLOCK, GROUP, ArrivalStream
from policysearch.runways.simulation.batch import Batch, Population
from policysearch.runways.simulation.lanes import instruction_sets

TABLES, POLICIES, REPEATS = 10, 128, 60
OWN_LINEAR = "def mine(s, A, B): return A[s.i, s.j, s.k] * s.u1 + B[s.i, s.j, s.k] < s.u2"


def airports() -> dict[str, Scenario]:
    paper, faa = load_scenario("paper"), replace(load_scenario("faa"), mix=(0.2, 0.7, 0.1))
    closed = {"closed_to": ["heavy"]}
    return {
        **{f"`paper`, {n} runways": replace(paper, runways=n).at(36 * n) for n in (2, 3, 4)},
        "`faa`, 3 runways": replace(faa, runways=3).at(120),
        "the third closed to heavy": replace(faa, runways=[{}, {}, closed]).at(120),
        "2, the second closed to heavy": replace(faa, runways=[{}, closed]).at(75),
        "`recat-eu`, 4 runways": loaded(replace(load_scenario("recat-eu"), runways=4), ""),
        "`hub`, 3 runways": replace(load_scenario("hub"), runways=3).at(144),
        "12 random classes, 2 runways": random_airport(12, 12, longest=140),
    }


def random_airport(seed: int, classes: int, longest: int = 200) -> Scenario:
    """Separations from 70 s up, drawn again until they obey the triangle inequality."""
    rng, names = np.random.default_rng(seed), tuple(f"c{k}" for k in range(classes))
    tables = (rng.integers(70, longest + 1, (classes, classes)) for _ in count())
    drawn = (Scenario(names, rng.dirichlet(np.full(classes, 2.0)), b) for b in tables)
    return loaded(next(each for each in drawn if not each.broken_triangle), f"random {seed}")


def study_rows() -> Iterator[list[object]]:
    cold_study(scenario="paper", family="score", budget=400)  # imports
    for name, scenario in airports().items():
        result, seconds = cold_study(scenario=scenario, family="score")
        rows, best = {row["policy"]: row for row in result["results"]}, best_row(result)
        overtaking = (
            f"{row['overtaking']['share']:.0%} by {row['overtaking']['lead_s']:.0f} s"
            for row in (rows["jll+"], best)
        )
        yield [
            *(name, f"{scenario.per_hour:.4g}", wait(rows["jll+"])),
            *(wait(rows[best["best_baseline"]]), wait(best), *overtaking, f"{seconds:.0f}"),
        ]


def against_optimum(scenario: Scenario) -> tuple[list[object], float]:
    solvable = not scenario.broken_triangle
    result, seconds = cold_study(scenario=scenario, family="score", optimum=solvable)
    best, cells = best_row(result), ["–", "–"]
    if solvable:
        cells = [f"{result['optimum'][0]['mean_wait_s']:.2f}", f"{best['above_optimum']:z.1%}"]
    return [scenario.name, len(scenario.p), wait(best), *cells], seconds


def optimum_rows() -> Iterator[list[object]]:
    for scenario in two_runway_airports():
        row, seconds = against_optimum(scenario)
        yield row
        if scenario.name == "recat-eu":
            ratio = seconds / cold_study(scenario=scenario, family="folded")[1]
    for seed in range(1, TABLES + 1):
        yield against_optimum(random_airport(seed, 2 + seed % 3))[0]
    print(f"\nOn `recat-eu`, `score` takes {ratio:.2f} of the time of `folded`.")


def kernel(scenario: Scenario, policies: list[Policy]) -> tuple[Callable[[], None], int]:
    """Work, and the arrivals that it simulates."""
    batch = Batch(scenario, Population.of(policies))
    block = next(ArrivalStream(scenario, (1,)).blocks(BLOCK))
    return partial(batch.advance, block), len(policies) * BLOCK * GROUP


def speed_rows() -> Iterator[list[object]]:
    for preset in ("paper", "icao", "recat-eu"):
        two = load_scenario(preset)
        four = replace(two, runways=4).at(2 * two.per_hour)
        scores, linears = scattered(SCORE, four, POLICIES), scattered(LINEAR, two, POLICIES)
        own = [own_family(Rule(OWN_LINEAR)).policy("", two.classes, p.tables) for p in linears]
        gaps, classes = peers.draw(four, 2**18, seed=1)
        scalar = partial(peers.scalar_score_loop, gaps, classes, *scores[0].tables.values(), four.b)
        ways = [kernel(four, scores), (scalar, len(gaps)), kernel(two, own), kernel(two, linears)]
        speeds = defaultdict(list)
        for _ in range(REPEATS):  # interleaved, so that a busy machine slows all alike
            for n, (work, arrivals) in enumerate(ways):
                speeds[n].append(arrivals / timed(work) / 1e6)
        ratios = (
            " / ".join(f"{pick(speeds[n]) / pick(speeds[n + 1]):.3g}" for pick in (max, median))
            for n in (0, 2)
        )
        yield [len(two.classes), f"{max(speeds[0]):.0f}", *ratios]


def runway_speed() -> None:
    header = ["classes", "four runways: million arrivals a second", "× scalar"]
    title = f"The kernel, compiled for {instruction_sets()[0].name}; ratios of best / median times"
    table(title, [*header, "`linear` as a user's rule ÷ built in"], speed_rows())


def runways() -> None:
    header = ["airport", "an hour", "jll+", "best baseline", "`score`"]
    overtaking = ["overtake under jll+", "under `score`", "seconds"]
    table("Default `score` studies: mean waits in seconds", header + overtaking, study_rows())


def score_on_two() -> None:
    header = ["airport", "classes", "wait, s", "optimum", "above it"]
    table("Default `score` studies on two runways", header, optimum_rows())
