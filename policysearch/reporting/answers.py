"""A study's result in sentences."""

from policysearch.evaluation.results import Comparison, ComparisonRow, objective_wait
from policysearch.problems.results import CostRow, Costs
from policysearch.reporting.comparisons import NO_WAIT, optimum_for
from policysearch.reporting.tables import estimate, skewed_estimate
from policysearch.studies.results import Scored, StudyResult, is_of_runways, is_sweep, scored_parts

PAUSED = "The time limit paused this study; the same command carries on with it."
_NEGLIGIBLE = 0.0005  # a share that would print as 0.0%


def answers(result: StudyResult) -> list[str]:
    return [
        f"{file}: {sentence}" if is_sweep(result) else sentence
        for file, scored in scored_parts(result).items()
        for sentence in _answers(scored, file)
    ]


def warnings(result: StudyResult) -> list[str]:
    parts = scored_parts(result).values()
    return list(dict.fromkeys(each for part in parts for each in part.get("warnings", ())))


def _answers(scored: Scored, file: str) -> list[str]:
    if not is_of_runways(scored):
        (row,) = (row for row in scored["results"] if row["file"] == file)
        return [_cost_answer(scored, row), *_against_start(scored, row)]
    if scored["objective_name"] == "capacity_per_hour":
        peak = "a day with a peak of " * ("day" in scored)
        return [f"The tuned split serves {peak}up to {scored['objective']:.3f} an hour."]
    return [_wait_answer(scored, row) for row in scored["results"] if row["policy"] == file]


def _cost_answer(costs: Costs, row: CostRow) -> str:
    runs, failed = row["runs"], row["failed"]
    if row["mean_cost"] is None:
        return f"The best parameters failed in {failed} of {runs} fresh runs: {listed(row)}."
    cost = skewed_estimate(row["mean_cost"], row["ci95"])
    basis = f"on {runs - failed} fresh seeds"
    if "noisy" in costs:
        cost, basis = f"{row['mean_cost']:.6g}", "in one call, as the function is said to be exact"
    verb = "reach" if "direction" in costs else "cost"
    answer = f"The best parameters {verb} {cost} {basis}: {listed(row)}."
    return answer + f" On {failed} more they failed, which that cost leaves out." * bool(failed)


def _against_start(costs: Costs, row: CostRow) -> list[str]:
    if "start" not in costs:
        return []
    start, difference, ends = costs["start"], row["difference"], row["difference_ci95"]
    if start["parameters"] == row["parameters"]:
        return ["They are those of your start."]
    failures = f"Your start failed in {start['failed']} of {start['runs']} runs."
    if difference is None or ends is None:
        return [failures]
    way, sign = ("less", -1) if difference < 0 else ("more", 1)
    size = skewed_estimate(sign * difference, sorted(sign * end for end in ends))
    theirs = skewed_estimate(start["mean_cost"], start["ci95"])
    answer = f"That is {size} {way} than your start's {theirs}"
    answer += " on the same seeds" * ("noisy" not in costs)
    answer += ", which may be chance" * (ends[0] <= 0 <= ends[1] and ends[0] < ends[1])
    return [f"{answer}." + f" {failures}" * bool(start["failed"])]


def listed(row: CostRow) -> str:
    return ", ".join(
        f"{name} = {value:.5g}" if isinstance(value, float) else f"{name} = {value}"
        for name, value in row["parameters"].items()
    )


def _wait_answer(comparison: Comparison, row: ComparisonRow) -> str:
    """The wait, the gain, and the distance from the optimum."""
    rate = row["arrivals_per_hour"]
    traffic = f"Over a day with a peak of {rate:.4g}" if "by_hour" in row else f"At {rate:g}"
    opening = f"{traffic} arrivals an hour the tuned policy"
    wait = objective_wait(row)
    if wait is None:
        return f"{opening} is {NO_WAIT[row['verdict']]}, so it has no mean wait."
    waits = "has a weighted wait of" if "weighted" in row else "waits"
    parts = [
        f"{opening} {waits} {estimate(wait['mean_wait_s'], wait['ci95_s'])} s",
        _gain(row, wait["mean_wait_s"]),
    ]
    if optimum_for(comparison, rate) and row["above_optimum_ci95"]:
        low, high = row["above_optimum_ci95"]
        near = f"within {max(high, 0):.1%} of" if low <= 0 else f"{row['above_optimum']:.1%} above"
        parts.append(f"and {near} the optimum")
    if (ends := row.get("saved_ci95_aircraft_hours")) and ends[0] > 0:
        parts.append(
            f"which saves {estimate(row['saved_aircraft_hours'], ends)} aircraft-hours a day"
        )
    return ", ".join(parts) + "."


def _gain(row: ComparisonRow, wait: float) -> str:
    difference, ends = row["difference_s"], row["difference_ci95_s"]
    if difference is None or ends is None:
        return "where no baseline has a mean wait"
    theirs = wait - difference
    size = f"{abs(difference) / theirs:.1%}" if theirs > 1e-9 else f"{difference:.3g} s"
    change = f"{size} {'less' if difference < 0 else 'more'} than"
    same = ends[0] <= 0 <= ends[1] or abs(difference) < _NEGLIGIBLE * theirs
    return f"{'about the same as' if same else change} the best baseline ({row['best_baseline']})"
