"""The HTML report of a study of runways."""

from pathlib import Path
from typing import cast

from policysearch.files.display.figure import Plot
from policysearch.files.display.tables import TextTable
from policysearch.files.display.templates import render, template
from policysearch.runways.model.families.own import OWN
from policysearch.runways.model.runways import runway_names
from policysearch.runways.report import advice, plots
from policysearch.runways.report.bars import wait_bars
from policysearch.runways.report.baselines import baseline_table
from policysearch.runways.report.boundaries import boundaries
from policysearch.runways.report.comparisons import detail_tables, wait_table
from policysearch.runways.report.days import day_for
from policysearch.runways.report.habits import habit_section, rush_plot
from policysearch.runways.report.order import order_plot, who_pays
from policysearch.runways.report.rows import by_rate
from policysearch.runways.report.summary import PRESENTER, finalist_table, main_rows, only
from policysearch.runways.tuning.results import Findings, PolicyResult, TunedPolicy
from policysearch.studies.report.page import frame, progress_image
from policysearch.studies.results import scored_parts
from policysearch.studies.study_file import Study

_TEMPLATE = "runways/report/page.html"


def prepare() -> None:
    """Do ahead what only the first page needs: compile its template, and load the fonts."""
    template(_TEMPLATE)
    with (plot := Plot()).axes():
        plot.data_url()


def page(folder: Path, study: Study, findings: Findings) -> str:
    result, content = findings.result, frame(folder, study, findings.result, PRESENTER)
    scored = [only(part, file) for file, part in scored_parts(result).items()]
    content["scores"] = [wait_table(part, rows) for part in scored for rows in by_rate(part)]
    if scored:  # a sweep that is paused may have nothing yet
        content |= _overview(scored[-1])
        shown = (row for part in scored for rows in by_rate(part) for row in rows)
        content["baselines"] = baseline_table(shown)
    if (tuned := findings.tuned) is None:
        return render(_TEMPLATE, title=f"{findings.airport}: a sweep of studies", **content)
    content |= _rule_section(scored[-1], tuned) | {
        "traffic": plots.traffic_plot(tuned.by_traffic).data_url(),
        "traffic_cautions": tuned.by_traffic.get("warnings", []),
        "details": detail_tables(scored[-1], main_rows(scored[-1])),
        "finalists": finalist_table(cast(PolicyResult, result)),
        "progress": progress_image(tuned.progress, f"cost ÷ that of {tuned.origin}"),
        "rescored": True,
    }
    title = f"{findings.airport}: a tuned rule of the family {scored[-1].get('family')}"
    return render(_TEMPLATE, title=title, **content)


def _overview(study: PolicyResult) -> dict[str, object]:
    """Return the variables of the first screen, which is about the heaviest rate."""
    rows = main_rows(study)
    day = day_for(study, rows)
    return {
        "bars": wait_bars(study, rows),
        "day": day and {"plot": plots.day_plot(day, rows).data_url(), **day},
        "trust": advice.trust(study),
        "assumed": advice.fit_assumptions(study["scenario"]),
    }


def _rule_section(study: PolicyResult, tuned: TunedPolicy) -> dict[str, object]:
    policy, runways = tuned.policy, runway_names(study["scenario"]["runways"])
    content: dict[str, object] = {
        "runways": runways,
        "source": policy.rule.source if policy.family == OWN else None,
        "boundaries": tuned.decisions and boundaries(tuned.decisions),
    }
    if habits := tuned.habits:
        content["habits"] = habit_section(habits, len(runways))
        content["reorders"] = reorders = habits.rush.shifts is not None
        content["rush"] = (order_plot if reorders else rush_plot)(habits, runways).data_url()
        content["who_pays"] = reorders and who_pays(by_rate(study)[-1])
    if tuned.shares is not None:
        shares = zip(policy.classes, tuned.shares.T, strict=True)
        body = [[name, *(f"{share:.1%}" for share in own)] for name, own in shares]
        header = ["class", *(f"runway {name}" for name in runways)]
        content["split"] = TextTable("Each aircraft draws its runway with these odds", header, body)
    return content
