"""The order of landings: what tuning gains, and how fast the kernel is."""

from collections.abc import Iterator
from functools import partial
from statistics import median
from typing import Any

import numba
import numpy as np

from benchmarks.common import scratch_study, table, timed
from policysearch import Scenario, load_scenario
from policysearch.runways.model.families.sequence import SEQUENCE
from policysearch.runways.simulation.arrivals import BLOCK, GROUP, ArrivalStream
from policysearch.runways.simulation.batches import batch_for
from policysearch.runways.simulation.lanes import instruction_sets
from policysearch.runways.tuning.coordinates import Coordinates


def airfield(
    preset: str, runways: int, rate: float, max_shift: int, across: Any = None
) -> Scenario:
    keys: dict[str, Any] = {"runways": runways, "max_shift": max_shift}
    if across is not None:
        keys["dependent"] = [{"runways": [1, 2], "separation_s": across}]
    return load_scenario({**load_scenario(preset).document(), **keys}, rate)


def airfields() -> dict[str, Scenario]:
    """The family and its search were developed on the first nine."""
    landings_only = np.kron([[40, 0], [0, 0]], np.ones((3, 3))).tolist()
    return {
        "`single`, 34 an hour, K = 2": airfield("single", 1, 34, 2),
        "`single`, K = 1": airfield("single", 1, 38, 1),
        "`single`": airfield("single", 1, 38, 3),
        "`paper` on one, 35, K = 3": airfield("paper", 1, 35, 3),
        "`faa-mixed` on one, 42, K = 3": airfield("faa-mixed", 1, 42, 3),
        "`paper`, K = 1": airfield("paper", 2, 72, 1),
        "`close-pair`, K = 0": airfield("single", 2, 72, 0, 35),
        "`close-pair`, K = 1": airfield("single", 2, 72, 1, 35),
        "`close-pair`": airfield("single", 2, 72, 3, 35),
        "`recat-eu` on one, 38, K = 3": airfield("recat-eu", 1, 38, 3),
        "`icao` on one, 31, K = 5": airfield("icao", 1, 31, 5),
        "`faa-mixed`, landings 40 s apart, K = 2": airfield("faa-mixed", 2, 86, 2, landings_only),
        "`faa` on three, two 22 s apart, 108, K = 1": airfield("faa", 3, 108, 1, 22),
        "`hub`, 35 s apart, K = 2": airfield("hub", 2, 96, 2, 35),
    }


def order() -> None:
    def rows() -> Iterator[list[object]]:
        for name, scenario in airfields().items():
            studies = [scratch_study(scenario=scenario, family=x)[0] for x in ("sequence", "plan")]
            rule, plan = ({row["policy"]: row for row in x["results"]} for x in studies)
            tuned = rule["best.json"], plan["best.json"]
            waits = map(_wait, [*(rule[each] for each in baselines), *tuned])
            (best,), gaps = studies[1]["hindsight"], (x["above_hindsight"] for x in tuned)
            schedule = f"{best['mean_wait_s']:.1f}"
            hindsight = schedule if best["exact"] else f"{best['bound_s']:.1f} to {schedule}"
            yield [name, *waits, hindsight, " / ".join(f"{gap:.1%}" for gap in gaps)]

    baselines = "first-come", "least-delay", "replan", "look-ahead"
    header = ["airfield", *baselines, "`sequence`", "`plan`", "hindsight", "the two above it"]
    table("Default studies; waits in seconds", header, rows())


def _wait(row: dict[str, Any]) -> str:
    if not row["stable"]:
        return row["verdict"]
    return f"{row['mean_wait_s']:.1f} ± {row['ci95_s'][1] - row['mean_wait_s']:.1f}"


@numba.njit(nogil=True, error_model="numpy")
def scalar_loop(gaps: Any, classes: Any, separations: Any, max_shift: int, tables: Any) -> float:
    """The family `sequence` as one would write it for one run. It skips what the kernel masks."""
    A, B, C, D, G, P, Q = tables
    runways, size, total = len(separations), max_shift + 1, 0.0
    earliest, slots = np.zeros((runways, len(P))), np.empty((size, runways))
    last_slot, last_class = np.full(runways, -separations.max()), np.zeros(runways, np.uint8)
    number, k_of, due_of = np.empty(size, np.int64), np.empty(size, np.uint8), np.empty(size)
    soonest_of, now = np.empty(size), 0.0
    for n in range(len(gaps)):
        now += gaps[n]
        newest, turn = min(n, max_shift), n - max_shift
        number[newest], k_of[newest], due_of[newest] = n, classes[n], now
        if turn < 0:
            continue
        soonest = np.inf
        for p in range(size):
            soonest_of[p] = np.inf
            for r in range(runways):
                slots[p, r] = max(due_of[p], earliest[r, k_of[p]])
                soonest_of[p] = min(soonest_of[p], slots[p, r])
            soonest = min(soonest, soonest_of[p])
        best, place, runway, seen = np.inf, 0, 0, 0
        for p in range(1 if turn - number[0] == max_shift else size):
            k = k_of[p]
            if seen >> k & 1:
                continue
            seen |= 1 << k
            for r in range(runways):
                slot, i, rank = slots[p, r], last_class[r], 0
                for q in range(runways):
                    rank += last_slot[q] < last_slot[r] or (last_slot[q] == last_slot[r] and q < r)
                score = A[rank, i, k] * (slot - soonest) + B[rank, i, k]
                score += C[rank, i, k] * min(slot - due_of[p], 100)
                score += P[k] * (turn - number[p] + p) + Q[k] * p
                score -= 0.01 * min(slot - earliest[r, k], 1000)
                for m in range(max_shift):
                    other, after = np.uint8(m + (m >= p)), np.inf
                    j = k_of[other]
                    for q in range(runways):
                        after = min(after, max(slots[other, q], slot + separations[r, q, k, j]))
                    score += D[k, j] * (after - soonest_of[other]) * (1 + G * m)
                if score < best:
                    best, place, runway = score, p, r
        k, slot = k_of[place], slots[place, runway]
        total += slot - due_of[place]
        last_slot[runway], last_class[runway] = slot, k
        for q in range(runways):
            for j in range(len(P)):
                earliest[q, j] = max(earliest[q, j], slot + separations[runway, q, k, j])
        for p in range(place, max_shift):
            number[p], k_of[p], due_of[p] = number[p + 1], k_of[p + 1], due_of[p + 1]
    return total


def _speed_row(name: str, scenario: Scenario) -> list[object]:
    """Time both in turns on the same policies and arrivals, and check that they agree."""
    coordinates, policies = Coordinates(SEQUENCE, scenario), 8
    points = np.random.default_rng(1).normal(0, 0.5, (policies, coordinates.dimension))
    population, block = coordinates.population(points), ArrivalStream(scenario, (1,)).take(BLOCK)
    runs = list(zip(block.gaps.T.copy(), block.classes.T.copy(), strict=True))
    tables = [tuple(population.tables[key][n] for key in "ABCDGPQ") for n in range(policies)]
    airport = scenario.separations, scenario.max_shift

    def scalar() -> list[list[float]]:
        return [[scalar_loop(*run, *airport, own) for run in runs] for own in tables]

    batch = batch_for(scenario, population)
    batch.advance(block)
    difference = np.median(np.abs(batch.totals / scalar() - 1))
    seconds = [(timed(scalar), timed(partial(batch.advance, block))) for _ in range(60)]
    slow, fast = zip(*seconds, strict=True)
    speeds = (f"{policies * GROUP * BLOCK / min(each) / 1e6:.3g}" for each in (slow, fast))
    ratios = " / ".join(f"{pick(slow) / pick(fast):.1f}" for pick in (min, median))
    return [name, *speeds, ratios, f"{difference:.0e}"]


def order_speed() -> None:
    names = "`single`", "`close-pair`", "`faa-mixed` on one, 42, K = 3"
    table(
        f"Million arrivals a second on one core, compiled for {instruction_sets()[0].name}",
        ["airfield", "scalar loop", "kernel", "× scalar, best / median", "median difference"],
        (_speed_row(name, airfields()[name]) for name in names),
    )
