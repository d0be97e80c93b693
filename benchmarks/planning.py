"""Looking ahead: how long a planner's step and a study of the family `plan` take."""

import tempfile
from collections.abc import Iterator
from functools import partial
from pathlib import Path
from statistics import median

import numpy as np

from benchmarks.common import table, timed
from benchmarks.order import airfields, scalar_loop
from benchmarks.scaling import command
from policysearch import Scenario
from policysearch.runways.evaluation.baselines import baseline
from policysearch.runways.model.families.plan import PLAN
from policysearch.runways.model.families.sequence import SEQUENCE
from policysearch.runways.simulation.arrivals import BLOCK, GROUP, ArrivalStream
from policysearch.runways.simulation.batch import Population
from policysearch.runways.simulation.planner_batch import PlannerBatch
from policysearch.runways.tuning.coordinates import Coordinates
from policysearch.runways.tuning.starts import usual_price

LANES = 8  # that a planner runs, of the 64 that the scalar loop does


def _step_row(name: str, scenario: Scenario) -> list[object]:
    """Time the scalar loop of `sequence` and each planner in turns, on the same arrivals."""
    block, rule = ArrivalStream(scenario, (1,)).take(BLOCK), Coordinates(SEQUENCE, scenario)
    runs = list(zip(block.gaps.T.copy(), block.classes.T.copy(), strict=True))
    tables = rule.population(np.random.default_rng(1).normal(0, 0.5, (1, rule.dimension))).tables
    arguments = scenario.separations, scenario.max_shift, tuple(tables[x][0] for x in "ABCDGPQ")
    prices = Coordinates(PLAN, scenario)
    planners = [baseline(each, scenario) for each in ("replan", "look-ahead")]
    planners.append(prices.policy(usual_price(prices).point, "plan"))

    def turn() -> list[float]:
        scalar = timed(lambda: [scalar_loop(*run, *arguments) for run in runs]) / GROUP
        batches[:] = [PlannerBatch(scenario, Population.of([x]), None, LANES) for x in planners]
        return [scalar, *(timed(partial(each.advance, block)) / LANES for each in batches)]

    batches: list[PlannerBatch] = []
    scalar, *steps = (
        median(each) / BLOCK for each in zip(*(turn() for _ in range(9)), strict=True)
    )
    cut = batches[-1].planners.work[1] / (LANES * BLOCK)
    ratios = (f"{each / scalar:.0f}" for each in steps)
    return [name, *ratios, f"{1e6 * steps[-1]:.1f}", f"{cut:.0%}"]


def _study_rows(scratch: Path) -> Iterator[list[object]]:
    studies = [("paper", "linear")]
    studies += [(x, family) for x in ("single", "close-pair") for family in ("sequence", "plan")]
    rounds = [
        [
            command(
                "tune", "--scenario", x, "--family", family, "--out", scratch / f"{n}{x}{family}"
            )
            for x, family in studies
        ]
        for n in range(4)
    ]
    measured = np.median(rounds[1:], axis=0)  # the first round compiles
    for (preset, family), (seconds, peak) in zip(studies, measured, strict=True):
        ratio = seconds / measured[0, 0]
        yield [f"`{preset}`", f"`{family}`", f"{seconds:.1f}", f"{ratio:.1f}", f"{peak:.0f}"]


def planning_speed() -> None:
    names = "`single`", "`close-pair`", "`faa-mixed` on one, 42, K = 3", "`paper`, K = 1"
    table(
        "A step with a sight of 12 ÷ a step of the scalar loop; medians of nine",
        ["airfield", "`replan`", "`look-ahead`", "`plan`", "µs for `plan`", "its steps with a cut"],
        (_step_row(name, airfields()[name]) for name in names),
    )
    with tempfile.TemporaryDirectory() as scratch:
        header = ["preset", "family", "seconds", "× `paper`", "peak MB"]
        title = "Default studies as whole processes; the median of three"
        table(title, header, _study_rows(Path(scratch)))
