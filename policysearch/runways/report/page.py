"""The HTML report of a study of runways."""

from pathlib import Path

from policysearch.files.display.figure import Plot
from policysearch.files.display.tables import TextTable
from policysearch.files.display.templates import render, template
from policysearch.runways.evaluation.results import Comparison
from policysearch.runways.model.families.own import OWN
from policysearch.runways.model.runways import runway_names
from policysearch.runways.report import plots
from policysearch.runways.report.boundaries import boundaries
from policysearch.runways.report.comparisons import (
    by_rate,
    class_table,
    runway_table,
    shift_table,
    wait_table,
)
from policysearch.runways.report.days import hour_table
from policysearch.runways.report.habits import habit_section, rush_plot
from policysearch.runways.report.order import order_plot, who_pays
from policysearch.runways.report.summary import PRESENTER
from policysearch.runways.tuning.results import Findings, PolicyResult, TunedPolicy
from policysearch.studies.report.page import frame, progress_image
from policysearch.studies.results import BEST, scored_parts
from policysearch.studies.study_file import Study

_TEMPLATE = "runways/report/page.html"


def prepare() -> None:
    """Do ahead what only the first page needs: compile its template, and load the fonts."""
    template(_TEMPLATE)
    with (plot := Plot()).axes():
        plot.data_url()


def page(folder: Path, study: Study, findings: Findings) -> str:
    result, scored = findings.result, scored_parts(findings.result)
    content = frame(folder, study, result, PRESENTER)
    content["scores"] = [wait_table(x, rows) for x in scored.values() for rows in by_rate(x)]
    content["days"] = [_day_section(part, file) for file, part in scored.items() if "day" in part]
    if tuned := findings.tuned:
        content["progress"] = progress_image(tuned.progress, f"cost ÷ that of {tuned.origin}")
        content |= {"rescored": True} | _policy_sections(scored[BEST], tuned)
    return render(_TEMPLATE, title=findings.airport, **content)


def _day_section(comparison: Comparison, file: str) -> dict[str, object]:
    """Return the day's plot and table at the heaviest rate, for the baselines and this file."""
    day = comparison["day"][-1]
    rows = [row for row in by_rate(comparison)[-1] if row["baseline"] or row["policy"] == file]
    return {"plot": plots.day_plot(day, rows).data_url(), "table": hour_table(day, rows), **day}


def _policy_sections(study: PolicyResult, tuned: TunedPolicy) -> dict[str, object]:
    rows, policy = by_rate(study)[-1], tuned.policy
    runways = runway_names(study["scenario"]["runways"])
    pair = [row for row in rows if row["stable"] and row["policy"] in (BEST, row["best_baseline"])]
    content: dict[str, object] = {
        "family": study.get("family"),
        "intervals": plots.interval_plot(study, rows).data_url(),
        "traffic": plots.traffic_plot(tuned.by_traffic).data_url(),
        "traffic_cautions": tuned.by_traffic.get("warnings", []),
        "classes": plots.class_plot(pair).data_url() if pair else None,
        "class_table": class_table(rows),
        "runway_table": runway_table(study, rows),
        "runways": runways,
        "dependent": "dependent" in study["scenario"],
        "source": policy.rule.source if policy.family == OWN else None,
    }
    if tuned.decisions:
        content["boundaries"] = boundaries(tuned.decisions)
    if tuned.habits:
        content["habits"] = habit_section(tuned.habits, len(runways))
        content["rush"] = rush_plot(tuned.habits, runways).data_url()
    if tuned.order:
        content["order"] = order_plot(tuned.order, runways).data_url()
        content["shift_table"], content["who_pays"] = shift_table(rows), who_pays(rows)
    if tuned.shares is not None:
        shares = zip(policy.classes, tuned.shares.T, strict=True)
        body = [[name, *(f"{share:.1%}" for share in own)] for name, own in shares]
        header = ["class", *(f"runway {name}" for name in runways)]
        content["split"] = TextTable("Where each class goes", header, body)
    return content
