"""The HTML report of a study of runways."""

from collections.abc import Callable
from pathlib import Path
from typing import Any, cast

from policysearch.files.display.figure import Plot
from policysearch.files.display.tables import TextTable
from policysearch.files.display.templates import render
from policysearch.runtime.side_process import begin_aside
from policysearch.runways.model.families.plan import is_planner
from policysearch.runways.model.policy import OWN
from policysearch.runways.model.runways import runway_names
from policysearch.runways.report import advice, plots
from policysearch.runways.report.bars import wait_bars
from policysearch.runways.report.baselines import baseline_table
from policysearch.runways.report.boundaries import boundaries
from policysearch.runways.report.comparisons import detail_tables, wait_table
from policysearch.runways.report.days import day_for
from policysearch.runways.report.habits import habit_section
from policysearch.runways.report.order import who_pays
from policysearch.runways.report.rows import by_rate, flights_of
from policysearch.runways.report.rush import order_plot, rush_plot
from policysearch.runways.report.summary import (
    PRESENTER,
    finalist_table,
    leading_part,
    main_rows,
    only,
)
from policysearch.runways.tuning.results import Findings, PolicyResult, TunedPolicy
from policysearch.studies.report.page import frame, progress_plot
from policysearch.studies.results import scored_parts
from policysearch.studies.study_file import Study

_TEMPLATE = "runways/report/page.html"


def page(folder: Path, study: Study, findings: Findings) -> str:
    result, content = findings.result, frame(folder, study, findings.result, PRESENTER)
    scored = [only(part, file) for file, part in scored_parts(result).items()]
    content["scores"] = [wait_table(part, rows) for part in scored for rows in by_rate(part)]
    if scored:  # a sweep that is paused may have nothing yet
        content |= _overview(leading_part(result)[1])
        shown = (row for part in scored for rows in by_rate(part) for row in rows)
        content["baselines"] = baseline_table(shown)
    if (tuned := findings.tuned) is None:
        return render(_TEMPLATE, title=f"{findings.airport}: a sweep of studies", **content)
    if progress := tuned.progress():
        content["progress"] = _image(progress_plot, progress, f"cost ÷ that of {tuned.origin}")
    content |= _habits_section(scored[-1], tuned)
    by_traffic = tuned.by_traffic()
    content |= {
        "traffic": _image(plots.traffic_plot, by_traffic),
        "traffic_cautions": by_traffic.get("warnings", []),
        **_rule_section(scored[-1], tuned),
        "details": detail_tables(scored[-1], main_rows(scored[-1])),
        "finalists": finalist_table(cast(PolicyResult, result)),
        "rescored": True,
    }
    title = f"{findings.airport}: a tuned rule of the family {scored[-1].get('family')}"
    return render(_TEMPLATE, title=title, **content)


def _image(plot: Callable[..., Plot], *arguments: Any) -> Callable[[], str]:
    """Have a plot drawn in the side process, while this one simulates the next."""
    return begin_aside(_drawn, plot, *arguments)


def _drawn(plot: Callable[..., Plot], *arguments: Any) -> str:
    return plot(*arguments).data_url()


def _overview(study: PolicyResult) -> dict[str, object]:
    """Return the variables of the first screen, which is about the heaviest rate."""
    rows = main_rows(study)
    day = day_for(study, rows)
    return {
        "bars": wait_bars(study, rows),
        "flights": flights_of(study["scenario"]),
        "day": day and {"plot": _image(plots.day_plot, day, rows), **day},
        "trust": advice.trust(study),
        "assumed": advice.fit_assumptions(study["scenario"]),
    }


def _habits_section(study: PolicyResult, tuned: TunedPolicy) -> dict[str, object]:
    if not (habits := tuned.habits()):
        return {}
    runways, reorders = runway_names(study["scenario"]["runways"]), habits.rush.shifts is not None
    return {
        "rush": _image(order_plot if reorders else rush_plot, habits, runways),
        "habits": habit_section(habits, len(runways)),
        "reorders": reorders,
        "who_pays": reorders and who_pays(by_rate(study)[-1]),
    }


def _rule_section(study: PolicyResult, tuned: TunedPolicy) -> dict[str, object]:
    policy, runways = tuned.policy, runway_names(study["scenario"]["runways"])
    decisions = tuned.decisions()
    content: dict[str, object] = {
        "runways": runways,
        "source": policy.rule.source if policy.family == OWN else None,
        "boundaries": decisions and boundaries(decisions),
    }
    if is_planner(policy):
        body = [[str(name), f"{price:.3g}"] for (name,), price in policy.cells("W").items()]
        note = (
            "Before each landing it finds the cheapest schedule for the aircraft in sight. To "
            "their waits it adds this price for each second by which the runways are then ready "
            "for a class after the last due time. That stands for the aircraft out of sight."
        )
        content["prices"] = TextTable("The planner's prices", ["class", "price"], body, note)
    if tuned.shares is not None:
        shares = zip(policy.classes, tuned.shares.T, strict=True)
        body = [[name, *(f"{share:.1%}" for share in own)] for name, own in shares]
        header = ["class", *(f"runway {name}" for name in runways)]
        content["split"] = TextTable("Each aircraft draws its runway with these odds", header, body)
    return content
