"""Policies on a log's own arrivals."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from policysearch.airports.fit import busiest_hour, describe_log
from policysearch.airports.log import ArrivalLog
from policysearch.evaluation.baselines import baselines
from policysearch.evaluation.comparison import Row
from policysearch.model.policy import Policy
from policysearch.model.scenario import Scenario
from policysearch.runtime.streams import Key, generator
from policysearch.simulation.arrivals import Arrivals
from policysearch.simulation.plain import run_plain

NOTE = "A replay is one sample of traffic, not a long-run mean, so it has no intervals."


def replay(
    scenario: Scenario,
    policies: Sequence[Policy],
    log: ArrivalLog,
    rates: Sequence[float],
    key: Key,
) -> dict[str, Any]:
    """For each rate, the log's clock is scaled so that its busiest hour runs at that rate."""
    own_rate = busiest_hour(log.times)
    gaps = np.diff(log.times, prepend=log.times[0])
    coins = generator(key).random(len(gaps))
    results = []
    for each in [scenario.at(rate) for rate in rates or [own_rate]]:
        speed = each.per_hour / own_rate
        arrivals = Arrivals(gaps / speed, log.classes, coins)
        own = [_row(each, policy, arrivals, baseline=False) for policy in policies]
        rivals = [_row(each, policy, arrivals, baseline=True) for policy in baselines(each)]
        best = min(rivals, key=lambda row: row["mean_wait_s"])
        for row in own + rivals:
            difference = row["mean_wait_s"] - best["mean_wait_s"]
            relative = {"best_baseline": best["policy"], "difference_s": difference}
            results.append(row | relative | {"traffic_factor": speed})
    return {
        "scenario": scenario.document(),
        "replay": {"note": NOTE, **describe_log(log, scenario)},
        "results": results,
        "optimum": [],
    }


def _row(scenario: Scenario, policy: Policy, arrivals: Arrivals, baseline: bool) -> Row:
    waits, runways = run_plain(scenario, policy, arrivals)
    by_class = {name: waits[arrivals.classes == k] for k, name in enumerate(scenario.classes)}
    return {
        "policy": policy.name,
        "baseline": baseline,
        "arrivals_per_hour": scenario.per_hour,
        "stable": None,
        "verdict": "one sample",
        "mean_wait_s": float(waits.mean()),
        "ci95_s": None,
        "p95_wait_s": float(np.quantile(waits, 0.95)),
        "by_class": {
            name: {"mean_wait_s": float(own.mean()), "ci95_s": None} if own.size else None
            for name, own in by_class.items()
        },
        "runway_shares": (np.bincount(runways, minlength=scenario.runways) / len(waits)).tolist(),
        "arrivals": len(waits),
    }
