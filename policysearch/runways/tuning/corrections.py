"""Puts right a number that release 0.1 stored wrongly, as its result is read."""

import math

from policysearch.runways.evaluation.results import Comparison


def weigh_differences(comparison: Comparison) -> None:
    """Replace differences of plain waits with those of weighted waits.

    The replications are gone, so the new intervals are not paired.
    """
    for rate in {row["arrivals_per_hour"] for row in comparison["results"]}:
        rows = [row for row in comparison["results"] if row["arrivals_per_hour"] == rate]
        rivals = [row for row in rows if row["baseline"] and "weighted" in row]
        if not rivals:
            continue
        best = min(rivals, key=lambda row: row["weighted"]["mean_wait_s"])
        for row in rows:
            row["best_baseline"] = best["policy"]
            if "weighted" in row:
                waits = row["weighted"], best["weighted"]
                gap = waits[0]["mean_wait_s"] - waits[1]["mean_wait_s"]
                halves = [
                    each["ci95_s"][1] - each["mean_wait_s"] for each in waits if each["ci95_s"]
                ]
                half = 0.0 if row is best else math.hypot(*halves)
                row["difference_s"], row["difference_ci95_s"] = gap, [gap - half, gap + half]
