"""A study as one HTML page that needs no other file, no network and no script."""

import base64

from policysearch.evaluation.results import Comparison
from policysearch.files.writing import json_text
from policysearch.model.families.own import OWN
from policysearch.model.runways import runway_names
from policysearch.reporting import plots
from policysearch.reporting.answers import PAUSED, answers, warnings
from policysearch.reporting.boundaries import boundaries
from policysearch.reporting.calls import cost_plots, failure_table
from policysearch.reporting.commands import command_line
from policysearch.reporting.comparisons import by_rate, class_table, runway_table
from policysearch.reporting.days import hour_table
from policysearch.reporting.habits import habit_section, rush_plot
from policysearch.reporting.studies import optimizer_table, score_tables, spending_table
from policysearch.reporting.tables import TextTable
from policysearch.reporting.templates import render
from policysearch.studies.results import (
    BEST,
    Findings,
    PolicyStudy,
    TunedPolicy,
    is_of_runways,
    is_sweep,
    scored_parts,
)


def page(findings: Findings) -> str:
    result, path = findings.result, findings.study_path
    content: dict[str, object] = {
        "title": findings.study.get("scenario", {}).get("name") or "your simulator",
        "answers": answers(result),
        "cautions": [PAUSED] * (not result["finished"]) + warnings(result),
        "command": path and command_line("tune", path, "--out", "rerun"),
        "study": json_text(findings.study),
    }
    scored = scored_parts(result)
    content["scores"] = [table for part in scored.values() for table in score_tables(part)]
    content["days"] = [
        _day_section(part, file)
        for file, part in scored.items()
        if is_of_runways(part) and "day" in part
    ]
    if is_sweep(result):
        return render("page.html", search=list(map(optimizer_table, result["settings"])), **content)
    content["search"] = [spending_table(result)]
    if findings.progress and findings.progress.rounds:
        rounds, baseline = findings.progress
        label = f"cost ÷ that of {baseline}" if baseline else "cost"
        content |= {"progress": _image(plots.progress_plot(rounds, label)), "rescored": baseline}
    if calls := findings.calls:
        drawn = cost_plots(calls, maximises="direction" in result)
        content["parameters"] = {name: _image(plot) for name, plot in drawn.items()}
        content["failures"] = failure_table(calls)
    if findings.tuned and is_of_runways(result):
        content |= _policy_sections(result, findings.tuned)
    return render("page.html", **content)


def _day_section(comparison: Comparison, file: str) -> dict[str, object]:
    """At the heaviest rate, and without each optimizer's own best."""
    day = comparison["day"][-1]
    rows = [row for row in by_rate(comparison)[-1] if row["baseline"] or row["policy"] == file]
    return {"plot": _image(plots.day_plot(day, rows)), "table": hour_table(day, rows), **day}


def _policy_sections(study: PolicyStudy, tuned: TunedPolicy) -> dict[str, object]:
    rows, policy = by_rate(study)[-1], tuned.policy
    runways = runway_names(study["scenario"]["runways"])
    pair = [row for row in rows if row["stable"] and row["policy"] in (BEST, row["best_baseline"])]
    content: dict[str, object] = {
        "family": study.get("family"),
        "intervals": _image(plots.interval_plot(study, rows)),
        "traffic": _image(plots.traffic_plot(tuned.by_traffic)),
        "traffic_cautions": tuned.by_traffic.get("warnings", []),
        "classes": _image(plots.class_plot(pair)) if pair else None,
        "class_table": class_table(rows),
        "runway_table": runway_table(study, rows),
        "runways": runways,
        "source": policy.rule.source if policy.family == OWN else None,
    }
    if tuned.decisions:
        content["boundaries"] = boundaries(tuned.decisions)
    if tuned.habits:
        content["habits"] = habit_section(tuned.habits, len(runways))
        content["rush"] = _image(rush_plot(tuned.habits, runways))
    if tuned.shares is not None:
        shares = zip(policy.classes, tuned.shares.T, strict=True)
        body = [[name, *(f"{share:.1%}" for share in own)] for name, own in shares]
        header = ["class", *(f"runway {name}" for name in runways)]
        content["split"] = TextTable("Where each class goes", header, body)
    return content


def _image(plot: plots.Plot) -> str:
    return "data:image/svg+xml;base64," + base64.b64encode(plot.render("svg")).decode()
