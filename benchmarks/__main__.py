"""`python -m benchmarks [PART]...` prints the measurements that docs/benchmarks.md describes."""

import sys

from benchmarks.ablation import ablation
from benchmarks.constants import constants
from benchmarks.coverage import coverage, day_coverage
from benchmarks.days import days
from benchmarks.departures import departure_commands, departure_speed, departures
from benchmarks.few_calls import cartpole, few_calls
from benchmarks.flown import false_savings, flown, flown_scaling
from benchmarks.limits import limits
from benchmarks.live import live
from benchmarks.order import order, order_speed
from benchmarks.others import mixed, others
from benchmarks.planning import planning_speed
from benchmarks.quality import airports, seeds
from benchmarks.rare_events import rare_events
from benchmarks.released import released, released_studies
from benchmarks.runways import runway_speed, runways, score_on_two
from benchmarks.scaling import parquet, scaling
from benchmarks.search import search
from benchmarks.simulator import kernel_limits, simulator
from benchmarks.toolkit import toolkit
from benchmarks.what_if import what_if, what_if_coverage
from benchmarks.whole_studies import whole_studies

PARTS = {
    part.__name__: part
    for part in (
        simulator,
        runway_speed,
        kernel_limits,
        released,
        released_studies,
        whole_studies,
        search,
        toolkit,
        others,
        mixed,
        few_calls,
        cartpole,
        limits,
        rare_events,
        scaling,
        parquet,
        seeds,
        airports,
        runways,
        score_on_two,
        order,
        order_speed,
        planning_speed,
        departures,
        departure_speed,
        departure_commands,
        flown,
        flown_scaling,
        false_savings,
        live,
        what_if,
        what_if_coverage,
        days,
        coverage,
        day_coverage,
        constants,
        ablation,
    )
}

if __name__ == "__main__":
    if unknown := set(sys.argv[1:]) - set(PARTS):
        sys.exit(f"{unknown.pop()!r} is not a part; choose from {', '.join(PARTS)}")
    for name in sys.argv[1:] or PARTS:
        PARTS[name]()
