"""A study's result in a sentence, and in tables."""

from policysearch.reporting.tables import (
    Document,
    TextTable,
    by_rate,
    comparison_tables,
    estimate,
    optimum_at,
    wait_table,
)
from policysearch.studies.run_folder import BEST

PAUSED = "The time limit paused this study; the same command carries on with it."


def answers(result: Document, file: str = BEST) -> list[str]:
    """One sentence for each rate: the wait, the gain, and the distance from the optimum."""
    if "scenario" not in result:
        best = next(row for row in result["results"] if row["file"] == file)
        if best["failed"]:
            return [f"The best parameters failed in {best['failed']} of {best['runs']} fresh runs."]
        cost = estimate(best["mean_cost"], best["ci95"])
        return [f"The best parameters cost {cost} on {best['runs']} fresh seeds: {_listed(best)}."]
    sentences = [_answer(result, rate, rows, file) for rate, rows in by_rate(result["results"])]
    if result["objective_name"] == "capacity_per_hour":
        sentences.insert(0, f"The tuned split serves up to {result['objective']:.3f} an hour.")
    return sentences


def _answer(result: Document, rate: float, rows: list[Document], file: str) -> str:
    row = next(row for row in rows if row["policy"] == file)
    opening = f"At {rate:g} arrivals an hour the tuned policy"
    if not row["stable"]:
        state = "unstable" if row["verdict"] == "unstable" else "too close to capacity to judge"
        return f"{opening} is {state}, so it has no mean wait."
    parts = [f"{opening} waits {estimate(row['mean_wait_s'], row['ci95_s'])} s"]
    if row["best_baseline"] is None:
        parts.append("where no baseline has a mean wait")
    else:
        (low, high), difference = row["difference_ci95_s"], row["difference_s"]
        rival = f"the best baseline ({row['best_baseline']})"
        theirs = row["mean_wait_s"] - difference
        size = f"{abs(difference) / theirs:.1%}" if theirs > 1e-9 else f"{difference:.3g} s"
        change = f"{size} {'less' if difference < 0 else 'more'} than"
        same = low <= 0 <= high or abs(difference) < 0.0005 * theirs
        parts.append(f"{'about the same as' if same else change} {rival}")
    if optimum_at(result, rate) and row["above_optimum"] is not None:
        low, high = row["above_optimum_ci95"]
        near = (
            f"and within {max(high, 0):.1%} of"
            if low <= 0
            else f"and {row['above_optimum']:.1%} above"
        )
        parts.append(f"{near} the optimum")
    return ", ".join(parts) + "."


def _listed(row: Document) -> str:
    return ", ".join(f"{name} = {value:.5g}" for name, value in row["parameters"].items())


def spending_table(result: Document) -> TextTable:
    spent = result["optimizers"]
    rows = [
        [name, f"{each['evaluations']:,}", f"{each['failed']:,}", f"{each['seconds']:.1f}"]
        for name, each in spent.items()
    ]
    winner = "a start, which no optimizer beat" if result["winner"] == "start" else result["winner"]
    note = f"Selection chose {winner}, before the final score was drawn."
    if failure := next(filter(None, (each["first_failure"] for each in spent.values())), None):
        note += f" Failed evaluations ranked last. The first: {failure}"
    return TextTable("The search", ["optimizer", "evaluations", "failed", "seconds"], rows, note)


def cost_table(result: Document) -> TextTable:
    rows = [
        [row["file"], estimate(row["mean_cost"], row["ci95"]), _listed(row)]
        for row in result["results"]
    ]
    note = "± is a 95% interval, from seeds that the search never saw."
    return TextTable("Results", ["file", "mean cost", "parameters"], rows, note, [0])


def optimizer_table(setting: Document) -> TextTable:
    """Which optimizer is better at an equal budget."""
    leader, rows, behind = setting["leader"], [], []
    for row in setting["optimizers"]:
        name, ends = row["optimizer"], row["difference_ci95"]
        spent = row["simulated_arrivals"] or row["evaluations"]
        gap = "leader" if name == leader else estimate(row["difference"], ends, "+")
        rows.append([name, f"{spent:,}", estimate(row["mean"], row["ci95"]), gap])
        if ends and not ends[0] <= 0 <= ends[1]:
            behind.append(name)
    seeds = len(setting["runs"])
    note = (
        f"{leader} is better than {' and '.join(behind)}."
        if behind
        else "No optimizer is clearly better."
    )
    note += (
        " ± is a 95% interval over seeds." if seeds > 1 else " Intervals need repeats of 2 or more."
    )
    simulated = any(row["simulated_arrivals"] for row in setting["optimizers"])
    header = ["optimizer", "simulated arrivals" if simulated else "evaluations"]
    title = f"{setting['name']}: optimizers over {seeds} seed{'s' * (seeds > 1)}"
    return TextTable(title, [*header, setting["objective_name"], "difference"], rows, note)


def score_tables(result: Document) -> list[TextTable]:
    if "scenario" not in result:
        return [cost_table(result)]
    return [wait_table(result, rate, rows) for rate, rows in by_rate(result["results"])]


def study_output(result: Document) -> list[TextTable | str]:
    """What `tune` prints."""
    output: list[TextTable | str] = []
    if "settings" in result:
        for setting in result["settings"]:
            output.append(optimizer_table(setting))
            if file := setting.get("best_file"):
                output.append(f"{file}: {' '.join(answers(setting, file))}")
    else:
        output.append(spending_table(result))
        output += comparison_tables(result) if "scenario" in result else [cost_table(result)]
        output += answers(result)
    return output if result["finished"] else [*output, PAUSED]
