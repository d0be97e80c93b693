"""The final score of a user's function, in sentences and tables."""

from pathlib import Path

from policysearch.blackbox.results import CostRow, Costs
from policysearch.files.display.tables import Part, TextTable, skewed_estimate
from policysearch.studies.report.summary import Presenter, command_line
from policysearch.studies.results import STUDY, StudyResult, is_sweep


def _answers(costs: Costs, file: str) -> list[str]:
    (row,) = (row for row in costs["results"] if row["file"] == file)
    return [_cost_answer(costs, row), *_against_start(costs, row)]


def _cost_answer(costs: Costs, row: CostRow) -> str:
    runs, failed = row["runs"], row["failed"]
    if row["mean_cost"] is None:
        return (
            f"The best parameters failed in {failed} of {runs} fresh runs: {_parameters_text(row)}."
        )
    cost = skewed_estimate(row["mean_cost"], row["ci95"])
    basis = f"on {runs - failed} fresh seeds"
    if "noisy" in costs:
        cost, basis = f"{row['mean_cost']:.6g}", "in one call, as the function is said to be exact"
    verb = "reach" if "direction" in costs else "cost"
    answer = f"The best parameters {verb} {cost} {basis}: {_parameters_text(row)}."
    return answer + f" On {failed} more they failed, which that cost leaves out." * bool(failed)


def _against_start(costs: Costs, row: CostRow) -> list[str]:
    """Return the sentence that compares the winner with the user's start, if there is one."""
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


def _parameters_text(row: CostRow) -> str:
    return ", ".join(
        f"{name} = {value:.5g}" if isinstance(value, float) else f"{name} = {value}"
        for name, value in row["parameters"].items()
    )


def cost_table(costs: Costs) -> TextTable:
    rows = [
        [
            row["file"],
            skewed_estimate(row["mean_cost"], row["ci95"]),
            f"{row['failed']} of {row['runs']}",
            _parameters_text(row),
        ]
        for row in costs["results"] + ([costs["start"]] if "start" in costs else [])
    ]
    note = "With 95% intervals, from the runs that worked, on seeds that the search never saw."
    if len({row["runs"] for row in costs["results"]}) > 1:
        note += " Rows with fewer runs have only the first of those seeds, so they rank nothing."
    header = ["file", "mean value" if "direction" in costs else "mean cost", "failed", "parameters"]
    return TextTable("Results", header, rows, note * ("noisy" not in costs), [0])


def _brief(costs: Costs) -> list[Part]:
    return []  # the answers say it all


def _details(costs: Costs) -> list[Part]:
    return [*costs.get("warnings", ()), cost_table(costs)]


def _next_step(result: StudyResult, folder: Path) -> str | None:
    if is_sweep(result):
        return None
    command = command_line(
        "tune", folder / STUDY, "--budget", 2 * result["budget"], "--out", folder
    )
    return f"To see whether more search pays: {command}"


PRESENTER = Presenter(_answers, _brief, _details, _next_step)
