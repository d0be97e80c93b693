"""Two kinds of number that release 0.1 stored wrongly, put right as a result is read."""

import math
from collections.abc import Sequence

from policysearch.evaluation.results import Comparison
from policysearch.simulation.intervals import t_quantile
from policysearch.studies.results import Setting, StudyResult, is_of_runways, is_sweep, scored_parts


def correct(result: StudyResult, class_weights: Sequence[float] | None) -> None:
    """A result that is right has the key `class_weights`, or `comparisons`, that goes with it."""
    for part in scored_parts(result).values():
        if class_weights and is_of_runways(part) and "class_weights" not in part:
            _weigh_differences(part)
            part["class_weights"] = list(class_weights)
    if is_sweep(result) and not all("comparisons" in each for each in result["settings"]):
        _widen_differences(result["settings"])


def _weigh_differences(comparison: Comparison) -> None:
    """They were of unweighted waits. The replications are gone, so the new ones are not paired."""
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


def _widen_differences(settings: list[Setting]) -> None:
    """Each interval held alone, though the leader is the luckiest of several."""
    comparisons = max(sum(math.comb(len(each["optimizers"]), 2) for each in settings), 1)
    for setting in settings:
        setting["comparisons"], seeds = comparisons, len(setting["runs"])
        for row in setting["optimizers"]:
            if (ends := row["difference_ci95"]) and (gap := row["difference"]) is not None:
                factor = t_quantile(seeds, comparisons) / t_quantile(seeds)
                row["difference_ci95"] = [gap + factor * (end - gap) for end in ends]
