"""How often each kind of 95% interval holds the true value.

A case is a function from a seed to its intervals, each with the value that it should hold. That
is exact, or else from a run 64 times as long on other arrivals.
"""

import random
import tempfile
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from decimal import Decimal, localcontext
from functools import cache, partial
from math import factorial
from pathlib import Path
from typing import Any

import numpy as np
from scipy import stats
from scipy.optimize import brentq

from benchmarks.common import in_processes, table
from benchmarks.days import banked
from benchmarks.logs import draw_days, log_text
from policysearch import Scenario, analyze, compare, load_scenario, optimum, replay, tune
from policysearch.api.jobs import load_study
from policysearch.logs.poisson import poisson_check
from policysearch.runtime.streams import Purpose
from policysearch.runtime.workers import Workers
from policysearch.runways.evaluation.baselines import baseline
from policysearch.runways.evaluation.practical_capacity import (
    Capacity,
    CapacityFinder,
    same_but_for_rounding,
)
from policysearch.runways.model.families.linear import LINEAR
from policysearch.runways.simulation.arrivals import Arrivals, ArrivalStream, empty_trace
from policysearch.runways.simulation.batch import Batch, Population
from policysearch.runways.simulation.control_queues import ControlQueues
from policysearch.runways.simulation.long_run import LONG_ENOUGH, long_run
from policysearch.runways.simulation.recorded import run_recorded
from policysearch.runways.simulation.runs import Runs
from policysearch.runways.simulation.tally import Tally
from policysearch.search.optimizers import OPTIMIZERS
from policysearch.studies.running import RunOptions, run_study

TRIES, HOUR_TRIES, LONGER, OTHER_ARRIVALS = 200, 400, 64, (2**40,)
PAPER = load_scenario("paper")
SERVICE_S = 100
DAYS = {"`hub`": load_scenario("hub"), "Poisson": banked("changing", 100)}
UNLIKE_DAYS = DAYS | {
    "`hub` at 115": DAYS["`hub`"].at(115),
    "Poisson, one mix, at 125": banked("one", 125),
    "slots 30 minutes late, at 115": banked("changing", 115, 1800),
    "`icao`, three runways, one rush": load_scenario(
        load_scenario("icao").document()
        | {"runways": 3, "day": {"per_hour": [8] * 6 + [100, 150, 90] + [40] * 15}},
        150,
    ),
}
Checks = dict[tuple[str, str, str], bool]  # by kind, case and the source of the true value


def holds(ends: Sequence[float], truth: float) -> bool:
    return ends[0] <= truth <= ends[1]


@cache
def long_tally(scenario: Scenario, name: str) -> Tally:
    def run(group: int) -> Tally:
        stream = ArrivalStream(scenario, (*OTHER_ARRIVALS, group))
        trace, queues = empty_trace(), ControlQueues(scenario, LONG_ENOUGH)
        batch = Batch(scenario, Population.of([baseline(name, scenario)]), trace=trace)
        for length in (LONG_ENOUGH, LONGER * LONG_ENOUGH):  # the first is the warm-up
            tally, controls = Tally.empty(scenario), 0
            record = tally.recorder(scenario, trace)
            for block in stream.blocks(length):
                batch.advance(block)
                record(block.classes, stream.hours)
                controls += queues.excess_waits(block)
        return tally._replace(controls=controls)

    with Workers(None) as workers:
        return Tally.side_by_side(workers.run([partial(run, group) for group in range(2)]))


def comparison(rate: float, seed: int) -> Checks:
    rows = {r["policy"]: r for r in compare(PAPER, rates=rate, seed=seed, optimum=False)["results"]}
    row, long = rows["jll+"], long_tally(PAPER.at(rate), "jll+")
    wait = long.wait().mean
    gap = wait - long_tally(PAPER.at(rate), row["best_baseline"]).wait().mean
    exact = analyze(PAPER, rate=rate)["mean_wait_s"]
    case = f"jll+, {rate} an hour", "longer run"
    return {
        ("wait", f"coin, {rate} an hour", "exact"): holds(rows["coin"]["ci95_s"], exact),
        ("wait", *case): holds(row["ci95_s"], wait),
        ("difference", *case): holds(row["difference_ci95_s"], gap),
        ("class wait", *case): holds(
            row["by_class"]["light"]["ci95_s"], long.waits_by_class()[2].mean
        ),
        ("95th percentile", *case): holds(row["p95_ci95_s"], long.percentile(0.95)[0]),
    }


def overtaking(seed: int) -> Checks:
    scenario, case = replace(PAPER, runways=3).at(100), ("jll+, three runways", "longer run")
    with Workers(None) as workers:
        policies, key = [baseline("jll+", scenario)], (seed, Purpose.SCORE)
        own, long = (
            long_run(scenario, policies, key, workers)[0].tally,
            long_tally(scenario, "jll+"),
        )
    return {
        ("share that overtakes", *case): holds(
            own.overtaking_share().ends, long.overtaking_share().mean
        ),
        ("their lead", *case): holds(own.overtaking_lead().ends, long.overtaking_lead().mean),
    }


def day_checks(scenario: Scenario, result: dict[str, Any], long: Tally, case: str) -> Checks:
    """For jll+, in a comparison or a replay."""
    row = next(row for row in result["results"] if row["policy"] == "jll+")
    gap = long_gap(scenario, row["best_baseline"], row["arrivals_per_hour"])
    held = {
        "wait": holds(row["ci95_s"], long.wait().mean),
        "difference": holds(row["difference_ci95_s"], gap),
        "hours saved": holds(row["saved_ci95_aircraft_hours"], -gap * scenario.per_day / 3600),
        "class wait": holds(row["by_class"]["small"]["ci95_s"], long.waits_by_class()[2].mean),
        "95th percentile": holds(row["p95_ci95_s"], long.percentile(0.95)[0]),
    }
    return {(kind, case, "longer run"): value for kind, value in held.items()}


@cache
def long_gap(scenario: Scenario, name: str, rate: float) -> float:
    """Of jll+ over a baseline. A replay makes its baselines for the log's busiest hour."""
    if rate == scenario.per_hour:
        return long_tally(scenario, "jll+").wait_beyond(long_tally(scenario, name)).mean
    policies = [baseline(each, scenario.at(rate)) for each in ("jll+", name)]
    runs = Runs(scenario, OTHER_ARRIVALS, 2**17, 128, 2**12)
    return float(np.subtract(*runs.mean_waits(policies, Workers()).mean(axis=1)))


@cache
def long_replay(scenario: Scenario) -> Tally:
    """A replay's hours are those in which aircraft came, and not those of their slots."""
    times, classes = draw_days(scenario, 7000, *OTHER_ARRIVALS)
    arrivals = Arrivals(np.diff(times, prepend=0), classes, np.zeros(len(times)))
    run = run_recorded(scenario, baseline("jll+", scenario), arrivals)
    hours = (times // 3600).astype(int)
    return Tally.of_run(scenario, run, classes, hours % 24, hours // 2400)


def day(name: str, seed: int) -> Checks:
    scenario = DAYS[name]
    return day_checks(scenario, compare(scenario, seed=seed), long_tally(scenario, "jll+"), name)


def replayed(name: str, days: int, seed: int) -> Checks:
    scenario = DAYS[name]
    with tempfile.TemporaryDirectory() as folder:
        log = Path(folder, "log.csv")
        log.write_text(log_text(scenario, *draw_days(scenario, days, seed)))
        result = replay(log, scenario)
    return day_checks(scenario, result, long_replay(scenario), f"{name}, {days} days replayed")


def replayed_tallies(scenario: Scenario, days: int) -> Iterator[Tally]:
    """Those of jll+ in replays of many logs, without the files."""
    policy = baseline("jll+", scenario)
    for seed in range(HOUR_TRIES):
        times, classes = draw_days(scenario, days, seed)
        arrivals = Arrivals(np.diff(times, prepend=0), classes, np.zeros(len(times)))
        hours = (times // 3600).astype(int)
        run = run_recorded(scenario, policy, arrivals)
        yield Tally.of_run(scenario, run, classes, hours % 24, hours // 24)


def simulated_tallies(scenario: Scenario) -> Iterator[Tally]:
    """Those of jll+ in comparisons that stop as soon as they may, which is the hardest case."""
    for seed in range(HOUR_TRIES):
        policies, key = [baseline("jll+", scenario)], (seed, Purpose.SCORE)
        yield long_run(scenario, policies, key, Workers(), precision=1)[0].tally


def hour_cell(tallies: Iterator[Tally]) -> str:
    """The mean and the least coverage, among hours that have an interval in most tries.

    The true value is the mean over all tries, whose own error is a twentieth of one try's.
    """
    found, waits, counts = [], 0, 0
    for tally in tallies:
        found.append([each.ends if each else [np.nan] * 2 for each in tally.waits_by_hour()])
        waits, counts = waits + tally.hour_waits.sum(axis=1), counts + tally.hour_counts.sum(axis=1)
    truth, (low, high) = waits / np.maximum(counts, 1), np.moveaxis(found, -1, 0)
    given, held = (~np.isnan(low)).sum(axis=0), ((low <= truth) & (truth <= high)).sum(axis=0)
    usual = given > len(found) / 2
    shares = held[usual] / given[usual]
    return f"{shares.mean():.1%} ({shares.min():.1%})"


@cache
def md1_percentile(load: float) -> float:
    """From Erlang's series, whose terms cancel beyond what a float holds."""

    def below(t: float) -> float:
        with localcontext(prec=200):
            xs = [Decimal(load) * (k - Decimal(t)) for k in range(int(t) + 1)]
            terms = (x**k * (-x).exp() / factorial(k) for k, x in enumerate(xs))
            return (1 - load) * float(sum(terms))

    return SERVICE_S * brentq(lambda t: below(t) - 0.95, 0.01, 99.5)


def one_class(load: float, runways: int) -> Scenario:
    return Scenario(("a",), (1,), ((SERVICE_S,),), runways * load * 3600 / SERVICE_S, runways)


def one_runway(load: float, seed: int) -> Checks:
    (row,) = compare(one_class(load, 1), seed=seed)["results"]
    case = f"M/D/1, load {load}", "exact"
    return {("95th percentile", *case): holds(row["p95_ci95_s"], md1_percentile(load))}


def optimal_policy(seed: int) -> Checks:
    """With one class the optimum is the M/D/2 queue, whose wait is Crommelin's series."""
    a, n = 1.8, np.arange(1, 20_000)
    terms = stats.poisson.sf(2 * n - 1, n * a) - 2 / a * stats.poisson.sf(2 * n, n * a)
    ends = optimum(one_class(a / 2, 2), seed=seed)["simulated_ci95_s"]
    return {("wait", "the optimum's check, M/D/2", "exact"): holds(ends, SERVICE_S * terms.sum())}


def capacities(scenario: Scenario, name: str, max_wait: float, seed: int) -> Capacity:
    """What `capacity` does for one policy, without the other baselines."""
    first = {"A": np.zeros((3, 3, 3)), "B": np.full((3, 3, 3), -1e12)}
    one_sided = LINEAR.policy(name, PAPER.classes, first)
    with Workers(None) as workers:
        finder = CapacityFinder(scenario, max_wait, (seed, Purpose.SCORE), workers)
        return finder.capacity(
            partial(baseline, name) if name != "one runway" else lambda _: one_sided
        )


@cache
def true_capacity(scenario: Scenario, name: str, max_wait: float) -> float:
    if name == "one runway":
        alone = Scenario(PAPER.classes, PAPER.mix, PAPER.separation_s, runways=1)
        return brentq(lambda rate: analyze(alone, rate=rate)["mean_wait_s"] - max_wait, 1, 37.49)
    near = capacities(scenario, name, max_wait, *OTHER_ARRIVALS).interval()
    rates = near.mean + 4 * near.half_width * np.array([-1, 1])
    length = CapacityFinder(scenario, max_wait, OTHER_ARRIVALS, Workers()).length
    with Workers(None) as workers:
        runs = [Runs(scenario.at(r), OTHER_ARRIVALS, LONGER * length, 128, length) for r in rates]
        rules = [same_but_for_rounding(partial(baseline, name), run.scenario) for run in runs]
        waits = [
            run.mean_waits(each, workers).mean() for run, each in zip(runs, rules, strict=True)
        ]
    return float(np.interp(-1 / max_wait, -1 / np.array(waits), rates))


def capacity(scenario: Scenario, names: Sequence[str], max_wait: float, seed: int) -> Checks:
    found = {name: capacities(scenario, name, max_wait, seed) for name in names}
    truths = {name: true_capacity(scenario, name, max_wait) for name in names}
    checks, limit = {}, f"{max_wait} s{', the day of `hub`' * bool(scenario.day)}"
    for name, own in found.items():
        key = "capacity", f"{name}, {limit}", "exact" if name == "one runway" else "longer run"
        checks[key] = holds(own.interval().ends, truths[name])
    if len(names) == 2:
        key = "gain in capacity", f"{' over '.join(names)}, {limit}", "longer run"
        gain = Capacity.beyond(*found.values()).interval()
        checks[key] = holds(gain.ends, np.subtract(*truths.values()))
    return checks


def bowl(parameters: dict[str, float], seed: int) -> float:
    return (parameters["x"] - 120) ** 2 / 100 + random.Random(seed).gauss(10, 3)


def skewed_bowl(parameters: dict[str, float], seed: int) -> float:
    return ((parameters["x"] - 120) ** 2 / 100 + 10) * random.Random(seed).expovariate(1)


def newsvendor(parameters: dict[str, float], seed: int) -> float:
    left = parameters["x"] - random.Random(seed).gauss(100, 20)
    return max(left, -3 * left)


def true_cost(function: Callable[..., float], x: float) -> float:
    if function is not newsvendor:
        return (x - 120) ** 2 / 100 + 10
    z = (x - 100) / 20
    return 20 * (z + 4 * (stats.norm.pdf(z) - z * stats.norm.sf(z)))


def simulator_keys(function: Callable[..., float]) -> dict[str, Any]:
    return {"function": f"{__name__}:{function.__name__}", "bounds": {"x": (0, 200)}}


def simulator(function: Callable[..., float], budget: int, seed: int) -> Checks:
    keys = {"simulator": simulator_keys(function), "budget": budget, "seed": seed}
    with tempfile.TemporaryDirectory() as folder:
        best = run_study(load_study(None, keys), Path(folder), RunOptions(jobs=1))["results"][0]
    key = "a simulator's score", f"{function.__name__.replace('_', ' ')}, {budget:,} calls", "exact"
    return {key: holds(best["ci95"], true_cost(function, best["parameters"]["x"]))}


def newsvendors(parameters: dict[str, float], seed: int) -> float:
    demands = random.Random(seed)
    return sum(newsvendor({"x": x}, demands.getrandbits(32)) for x in parameters.values())


def sweep(count: int, repeats: int, dimension: int, seed: int) -> Checks:
    """Copies of one optimizer, so that every true difference is 0."""
    copies = {f"ga-{n}": OPTIMIZERS["ga"] for n in range(count)}
    OPTIMIZERS.update(copies)
    bounds = {f"x{n}": (0, 200) for n in range(dimension)}
    own = simulator_keys(newsvendors) | {"bounds": bounds}
    keys = {"simulator": own, "sweep": {"repeats": repeats}, "seed": repeats * seed}
    with tempfile.TemporaryDirectory() as folder:
        result = tune(optimizers=list(copies), budget=150 * count, out=folder, jobs=1, **keys)
    rows = result["settings"][0]["optimizers"]
    case = f"{count} equal optimizers, {repeats} seeds, dimension {dimension}"
    key = "a sweep's differences, together", case, "exact"
    return {key: all(holds(row["difference_ci95"], 0) for row in rows)}


def dispersion(seed: int) -> Checks:
    times = np.cumsum(np.random.default_rng(seed).exponential(90, 2000))
    ends = poisson_check(times[times < 24 * 3600])["dispersion_ci95"]
    return {("a log's dispersion", "Poisson, 24 whole hours", "exact"): holds(ends, 1)}


THREADED = [  # each of these uses every core by itself
    *(partial(comparison, rate) for rate in (45, 74)),
    *(partial(one_runway, load) for load in (0.6, 0.97)),
    optimal_policy,
    overtaking,
    partial(capacity, PAPER, ["paper-linear", "jll+"], 240),
    partial(capacity, PAPER, ["one runway"], 1200),
    partial(capacity, PAPER, ["jll+"], 2400),
]
SERIAL = [
    *(partial(sweep, *each) for each in ((2, 5, 8), (3, 10, 8), (3, 5, 8), (5, 5, 8), (3, 5, 1))),
    *(partial(simulator, function, 300) for function in (bowl, newsvendor, skewed_bowl)),
    partial(simulator, skewed_bowl, 2100),
    dispersion,
]


OF_DAYS = [
    *(partial(day, name) for name in DAYS),
    *(partial(replayed, name, days) for name in DAYS for days in (5, 14)),
]
DAY_CAPACITY = partial(capacity, DAYS["`hub`"], ["jll-lookahead", "jll+"], 240)


def rows(
    cases: Sequence[Callable[[int], Checks]], seeds: range = range(TRIES)
) -> Iterator[list[object]]:
    for case in cases:
        tasks = [partial(case, seed) for seed in seeds]
        tries = in_processes(tasks) if case in SERIAL else [task() for task in tasks]
        covered = Counter(key for checks in tries for key, held in checks.items() if held)
        yield from ([*key, f"{covered[key] / len(seeds):.1%}"] for key in tries[0])


def coverage() -> None:
    header = ["interval", "case", "true value", "covered"]
    table(
        f"95% intervals that hold the true value, in {TRIES} tries",
        header,
        rows([*THREADED, DAY_CAPACITY, *SERIAL]),
    )


def day_coverage() -> None:
    """A column for each case, as all have the same kinds of interval."""
    columns = [list(rows([case])) for case in OF_DAYS]
    body = ([cells[0][0], *(cell[-1] for cell in cells)] for cells in zip(*columns, strict=True))
    header = ["interval", *(column[0][1] for column in columns)]
    table(f"A day's 95% intervals that hold the true value, in {TRIES} tries", header, body)
    hour_coverage()


def hour_coverage() -> None:
    lengths = 5, 14, 30
    header = ["day", "simulated", *(f"{days} days replayed" for days in lengths)]
    body = (
        [
            name,
            hour_cell(simulated_tallies(scenario)),
            *(hour_cell(replayed_tallies(scenario, days)) for days in lengths),
        ]
        for name, scenario in UNLIKE_DAYS.items()
    )
    table(
        f"Each hour's 95% intervals that hold the true value, in {HOUR_TRIES} tries", header, body
    )
