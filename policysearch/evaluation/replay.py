"""Policies on a log's own arrivals."""

from collections.abc import Sequence
from operator import itemgetter

import numpy as np

from policysearch.airports.fit import busiest_hour, describe_log
from policysearch.airports.logs.reading import NO_CLASS, NO_RUNWAY, ArrivalLog
from policysearch.evaluation.baselines import baselines
from policysearch.evaluation.results import Comparison, ComparisonRow, empty_row
from policysearch.model.policy import Policy
from policysearch.model.scenario import Scenario
from policysearch.runtime.streams import Key, generator
from policysearch.simulation.arrivals import Arrivals
from policysearch.simulation.plain import run_plain

NOTE = "A replay is one sample of traffic, not a long-run mean, so it has no intervals."


def replay_log(
    scenario: Scenario,
    policies: Sequence[Policy],
    log: ArrivalLog,
    rates: Sequence[float],
    key: Key,
) -> Comparison:
    """For each rate, the log's clock is scaled so that its busiest hour runs at that rate."""
    summary, on_runways = describe_log(log, scenario), log.classes != NO_RUNWAY
    times, classes = log.times[on_runways], log.classes[on_runways]
    own_rate, gaps = busiest_hour(times), np.diff(times, prepend=times[0])
    coins = generator(key).random(len(gaps))
    if untyped := int((classes == NO_CLASS).sum()):
        drawn = generator((*key, 0)).choice(len(scenario.classes), untyped, p=summary["mix"])
        classes[classes == NO_CLASS] = drawn
        summary["assumed"].append(
            f"{untyped:,} aircraft without a class get one drawn from the mix."
        )
    results = []
    for each in [scenario.at(rate) for rate in rates or [own_rate]]:
        speed = each.per_hour / own_rate
        arrivals = Arrivals(gaps / speed, classes, coins)
        own = [_row(each, policy, arrivals, baseline=False) for policy in policies]
        rivals = [_row(each, policy, arrivals, baseline=True) for policy in baselines(each)]
        least, best = min(rivals, key=itemgetter(0))
        for wait, row in own + rivals:
            row["best_baseline"], row["difference_s"] = best["policy"], wait - least
            row["traffic_factor"] = speed
            results.append(row)
    return {
        "scenario": scenario.document(),
        "replay": {"note": NOTE, **summary},
        "results": results,
        "optimum": [],
    }


def _row(
    scenario: Scenario, policy: Policy, arrivals: Arrivals, baseline: bool
) -> tuple[float, ComparisonRow]:
    """The mean wait, and the row that has it."""
    waits, runways = run_plain(scenario, policy, arrivals)
    by_class = {name: waits[arrivals.classes == k] for k, name in enumerate(scenario.classes)}
    row = empty_row(policy.name, baseline, scenario.per_hour, "one sample")
    row["mean_wait_s"] = mean = float(waits.mean())
    row["p95_wait_s"] = float(np.quantile(waits, 0.95))
    row["by_class"] = {
        name: {"mean_wait_s": float(own.mean()), "ci95_s": None} if own.size else None
        for name, own in by_class.items()
    }
    row["runway_shares"] = (np.bincount(runways, minlength=scenario.runways) / len(waits)).tolist()
    row["arrivals"] = len(waits)
    return mean, row
