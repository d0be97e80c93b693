"""The final score of a user's function, in sentences and tables."""

import textwrap
from pathlib import Path

from policysearch.blackbox.call import with_lists
from policysearch.blackbox.outputs import Limit
from policysearch.blackbox.results import MET, NOT_MET, CostRow, Costs, LimitVerdict
from policysearch.files.display.commands import NextStep, command_line
from policysearch.files.display.tables import Part, TextTable, estimate
from policysearch.studies.report.summary import Presenter
from policysearch.studies.results import STUDY, StudyResult, is_sweep


def _answers(costs: Costs, file: str) -> list[str]:
    (row,) = (row for row in costs["results"] if row["file"] == file)
    return [
        _cost_answer(costs, row),
        *_against_limits(row),
        *_against_target(costs, row),
        *_against_start(costs, row),
    ]


def _cost_answer(costs: Costs, row: CostRow) -> str:
    runs, failed = row["runs"], row["failed"]
    if row["mean_cost"] is None:
        return (
            f"The best parameters failed in {failed} of {runs} fresh runs: {_parameters_text(row)}."
        )
    cost = estimate(row["mean_cost"], row["ci95"])
    basis = f"on {runs - failed} fresh seeds"
    if "noisy" in costs:
        cost, basis = f"{row['mean_cost']:.6g}", "in one call, as the function is said to be exact"
    verb = "reach" if "direction" in costs else "cost"
    verb = f"give {costs['output']} =" if "output" in costs else verb
    answer = f"The best parameters {verb} {cost} {basis}: {_parameters_text(row)}."
    if failed:
        answer += f" On {failed} more they failed, which that cost leaves out."
    return answer


def _against_limits(row: CostRow) -> list[str]:
    """Return a sentence with the verdict on each limit."""
    return [
        f"The limit {limit_text(name, limit)} is {limit['verdict']}: {_reason(limit, row)}"
        for name, limit in row.get("limits", {}).items()
    ]


def _reason(limit: LimitVerdict, row: CostRow) -> str:
    verdict, ends = limit["verdict"], limit["ci95"]
    if ends is None:
        return "it was infinite in some runs." if verdict == NOT_MET else "too few runs gave it."
    mean = f"its mean is {estimate(limit['mean'], ends)}"
    if verdict == NOT_MET:
        return f"{mean}. The search found nothing that meets it; check the limit and the bounds."
    if verdict == MET:
        return f"{mean}."
    if row["failed"]:
        return f"{mean} in the runs that worked, and those that failed may break it."
    if Limit(min=limit["min"], max=limit["max"]).verdict(ends) == MET:
        return f"{mean}, but on other seeds it may be infinite."
    return f"{mean}. The interval spans the limit; a larger budget would narrow it."


def limit_text(name: str, limit: LimitVerdict) -> str:
    low, high = limit["min"], limit["max"]
    if low is not None and high is not None:
        return f"{low:g} <= {name} <= {high:g}"
    return f"{name} >= {low:g}" if high is None else f"{name} <= {high:g}"


def _against_target(costs: Costs, row: CostRow) -> list[str]:
    if "target" not in costs or row["mean_cost"] is None:
        return []
    target, sign = costs["target"], -1 if "direction" in costs else 1
    if sign * (row["mean_cost"] - target) > 0:
        return [f"That falls short of the target of {target:g}."]
    if any(sign * (end - target) > 0 for end in row["ci95"] or ()):
        return [f"That reaches the target of {target:g}, though a part of its interval does not."]
    return [f"That reaches the target of {target:g}."]


def _against_start(costs: Costs, row: CostRow) -> list[str]:
    """Return the sentence that compares the winner with the user's start, if there is one."""
    if "start" not in costs:
        return []
    start, difference, ends = costs["start"], row["difference"], row["difference_ci95"]
    if with_lists(start["parameters"]) == with_lists(row["parameters"]):
        return ["They are those of your start."]
    failures = f"Your start failed in {start['failed']} of {start['runs']} runs."
    if difference is None or ends is None:
        return [failures]
    way, sign = ("less", -1) if difference < 0 else ("more", 1)
    size = estimate(sign * difference, sorted(sign * end for end in ends))
    theirs = estimate(start["mean_cost"], start["ci95"])
    answer = (
        f"{'The cost' if 'limits' in row else 'That'} is {size} {way} than your start's {theirs}"
    )
    if "noisy" not in costs:
        answer += " on the same seeds"
    if ends[0] <= 0 <= ends[1] and ends[0] < ends[1]:
        answer += ", which may be chance"
    broken = [name for name, x in start.get("limits", {}).items() if x["verdict"] == NOT_MET]
    if broken:
        answer += f", but your start breaks the limit on {' and '.join(broken)}"
    return [f"{answer}. {failures}" if start["failed"] else f"{answer}."]


def _parameters_text(row: CostRow) -> str:
    return ", ".join(
        f"{name} = {_value_text(value)}" for name, value in with_lists(row["parameters"]).items()
    )


def _value_text(value: object) -> str:
    if isinstance(value, list):  # a large array is cut short, as best.json has it whole
        return textwrap.shorten(f"[{', '.join(map(_value_text, value))}]", 200, placeholder=" ...]")
    return f"{value:.5g}" if isinstance(value, float) else str(value)


def output_table(costs: Costs) -> TextTable:
    """Tabulate the winner's outputs, beside those of the user's start. It may have no rows."""
    best = costs["results"][0]
    shown = {"the best": best} | ({"your start": costs["start"]} if "start" in costs else {})
    header, rows = ["output", *shown], []
    for name in best.get("outputs", {}):
        means = (row.get("outputs", {}).get(name) for row in shown.values())
        rows.append([name, *(estimate(x["mean"], x["ci95"]) if x else "–" for x in means)])
    if limits := best.get("limits"):
        header += ["limit", "verdict"]
        for row in rows:
            limit = limits.get(row[0])
            row += [limit_text(row[0], limit), limit["verdict"]] if limit else ["", ""]
    note = "Means with 95% intervals, on seeds that the search never saw."
    return TextTable("Outputs", header, rows, "" if "noisy" in costs else note)


def cost_table(costs: Costs, of_optimizers: bool = False) -> TextTable:
    """Tabulate the winner beside the user's start, or else beside each optimizer's best."""
    best, *others = costs["results"]
    if not of_optimizers:
        others = [costs["start"]] if "start" in costs else []
    rows = [
        [
            row["file"],
            estimate(row["mean_cost"], row["ci95"]),
            f"{row['failed']} of {row['runs']}",
            _parameters_text(row),
        ]
        for row in [best, *others]
        if len(others) > 1 or not of_optimizers  # a single optimizer's best is the winner
    ]
    note = "With 95% intervals, from the runs that worked, on seeds that the search never saw."
    if len({row["runs"] for row in [best, *others]}) > 1:
        note += " Rows with unequal runs differ in their seeds, so they rank nothing."
    header = ["file", "mean value" if "direction" in costs else "mean cost", "failed", "parameters"]
    title = "Each optimizer's best" if of_optimizers else "The result"
    return TextTable(title, header, rows, "" if "noisy" in costs else note, [0], is_prose=True)


def _brief(costs: Costs) -> list[Part]:
    if costs.get("winner") == "start":
        return ["The search found nothing better than its start.", output_table(costs)]
    return [output_table(costs)]


def _details(costs: Costs) -> list[Part]:
    tables = cost_table(costs), output_table(costs), cost_table(costs, of_optimizers=True)
    return [*costs.get("warnings", ()), *tables]


def _next_steps(result: StudyResult, folder: Path) -> list[NextStep]:
    if is_sweep(result):
        return []
    words = "tune", folder / STUDY, "--budget", 2 * result["budget"], "--out", folder
    return [NextStep("To see whether more search pays", command_line(*words))]


def trust(costs: Costs) -> list[str]:
    """Return sentences on how far the final score can be trusted."""
    runs = costs["results"][0]["runs"] - costs["results"][0]["failed"]
    score = (
        f"The score is the mean of {runs:,} runs, on seeds that the search never saw. Its 95% "
        "interval covers chance, and the rare events that the study has seen. It does not cover "
        "events too rare to have been seen, or any error in the simulator."
    )
    if "noisy" in costs:
        score = "The score has no interval, as the function is said to ignore its seed."
    return [
        score,
        "These are the best parameters that this search found within your bounds. Nothing proves "
        "that there are no better ones, and another seed or a larger budget may find some.",
    ]


PRESENTER = Presenter(_answers, _brief, _details, _next_steps)
