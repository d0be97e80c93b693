"""The HTML page of a comparison or a replay. It opens with what would be saved or lost."""

from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes

from policysearch.files.display.commands import NextStep
from policysearch.files.display.figure import COLOURS, Plot
from policysearch.files.display.templates import render
from policysearch.runways.evaluation.results import Comparison, Delays, Flown
from policysearch.runways.model.policy import Policy
from policysearch.runways.report import advice
from policysearch.runways.report.airports import log_parts
from policysearch.runways.report.answers import comparison_answers
from policysearch.runways.report.bars import wait_bars
from policysearch.runways.report.baselines import baseline_table
from policysearch.runways.report.comparisons import detail_tables, wait_table
from policysearch.runways.report.flown import (
    breakdowns,
    check_table,
    delay_table,
    flying_tables,
    misfit_table,
)
from policysearch.runways.report.overview import (
    capitalised,
    overview,
    place_and_dates,
    source_sentence,
    verdict,
    with_plain_name,
)
from policysearch.runways.report.plots import comparison_plot, with_hour_ticks
from policysearch.runways.report.rows import by_rate, leading_rows, notable_rows
from policysearch.runways.report.savings import saving_table
from policysearch.runways.report.terms import Glossary
from policysearch.runways.report.trial import trial_plot, trial_table
from policysearch.runways.report.what_if_plots import changes_plot, hour_plots
from policysearch.runways.report.what_ifs import what_if_answers, what_if_cautions, what_if_tables


def comparison_page(
    comparison: Comparison,
    steps: Sequence[NextStep],
    log_file: str | None,
    policies: Sequence[Policy],
    airport_name: str | None,
) -> str:
    source = source_sentence(comparison, log_file)
    if len(policies) == 1 and policies[0].is_from_file:  # a manager has no use for a file's path
        name = "the tuned rule" if policies[0].tuned_for else "your rule"
        source += f" {capitalised(name)} is the file {policies[0].name}."
        comparison = with_plain_name(comparison, policies[0].name, name)
    title = f"{place_and_dates(comparison, log_file, airport_name)}: {_subject(comparison)}"
    content = _opening(comparison) | _tables(comparison)
    if "shadow" in comparison:
        plot, tried = trial_plot(comparison), [row["policy"] for row in comparison["shadow"]]
        content |= {"trial": trial_table(comparison), "trial_plot": plot and plot.data_url}
        content["tried"] = [*tried, comparison["trial"]["against"]]
    if "what_ifs" in comparison:
        content |= _changes(comparison)
    if flown := comparison.get("flown"):
        content |= _check(comparison, flown)
    heading = {"title": title, "source": source, "steps": steps, "glossary": Glossary()}
    return render("runways/report/comparison_page.html", **heading, **content)


def _subject(comparison: Comparison) -> str:
    if "what_ifs" in comparison:
        return "what a change would do"
    if "shadow" in comparison:
        return "what a rule would do when run live"
    return "what another order would save" if "flown" in comparison else "a comparison of rules"


def _opening(comparison: Comparison) -> dict[str, object]:
    """Return the template's variables for the first screen."""
    log, amounts = comparison.get("replay"), overview(comparison)
    sentences = list(map(capitalised, comparison_answers(comparison)))
    answers = [*(amounts.headlines if amounts else sentences), *verdict(comparison)]
    cautions = comparison.get("warnings", []) + (log["warnings"] if log else [])
    first_cautions = what_if_cautions(comparison) if "what_ifs" in comparison else []
    values = [each.value for each in amounts.figures] if amounts else []
    rows = leading_rows(by_rate(comparison)[-1])
    bars = wait_bars(comparison, rows)
    bar_names = [bar.label for bar in bars["bars"]]
    return {
        "overview": amounts,
        "answers": answers,
        "sentences": sentences,
        "cautions": cautions,
        "first_cautions": first_cautions,
        "opening_texts": [*first_cautions, *answers, *values, *cautions],
        "bars": bars | {"meanings": []},  # the glossary gives those
        "bar_texts": [bars["title"], "±", *bar_names],
        "trust": list(map(capitalised, advice.trust(comparison))),
    }


def _tables(comparison: Comparison) -> dict[str, object]:
    log, rates = comparison.get("replay"), by_rate(comparison)
    return {
        "assumed": advice.fit_assumptions(comparison["scenario"], log["assumed"] if log else []),
        "plot": comparison_plot({**comparison, "warnings": []}).data_url,
        "waits": [wait_table(comparison, rows) for rows in rates],
        "baselines": baseline_table(row for rows in rates for row in rows),
        "details": [table for rows in rates for table in detail_tables(comparison, rows)],
        "log": log and log_parts(log),
    }


def _changes(comparison: Comparison) -> dict[str, object]:
    return {
        "change_sentences": list(map(capitalised, what_if_answers(comparison))),
        "plotted": [x["policy"] for x in notable_rows(comparison["what_ifs"][0]["results"])],
        "changes_plot": changes_plot(comparison).data_url,
        "changes": what_if_tables(comparison),
        "hour_plots": [(name, plot.data_url) for name, plot in hour_plots(comparison)],
    }


def _check(comparison: Comparison, flown: Flown) -> dict[str, object]:
    groups = breakdowns(flown) | {"day": flown["by_day"]}
    return {
        "check": check_table(flown),
        "misfits": misfit_table(flown),
        "check_plot": check_plot(flown).data_url,
        "delays": [delay_table(kind, delays, halved=False) for kind, delays in groups.items()],
        "savings": saving_table(comparison),
        "flying": flying_tables(flown, comparison["scenario"]["classes"]),
    }


def check_plot(flown: Flown) -> Plot:
    """Plot the measured and the modelled delay by day, if there are several, and by hour."""
    days, scatter = flown["by_day"], flown["scatter_s"]
    plot = Plot(3.8, (1, 1)) if len(days) > 1 else Plot(2.8)
    if len(days) > 1:
        with plot.axes() as axes:
            _draw_delays(axes, list(days.values()), scatter)
            ticks = range(0, len(days), -(-len(days) // 4))
            axes.set_xticks([n + 0.5 for n in ticks], [list(days)[n] for n in ticks])
    with plot.axes() as axes:
        entries = _draw_delays(axes, list(flown["by_hour"].values()), scatter)
        with_hour_ticks(axes).set_xlabel("hour in which aircraft are due")
        plot.legend(entries)
    return plot


def _draw_delays(
    axes: Axes, delays: list[Delays | None], scatter: float
) -> list[tuple[object, str]]:
    """Draw the model as bars of scatter and queue, and the measurements as dots."""
    x = np.flatnonzero([each is not None for each in delays]) + 0.5
    measured, model = np.array([(d["measured_delay_s"], d["model_delay_s"]) for d in delays if d]).T
    width = 0.8 if len(x) < 100 else 1
    low = axes.bar(x, scatter, width, color="#c3d3df")
    high = axes.bar(x, model - scatter, width, scatter, color=COLOURS[0], alpha=0.75)
    dots = axes.plot(x, measured, "o", color="#1c2530", markersize=4.5 if len(x) < 100 else 2)
    axes.set(ylabel="mean delay, s", xlim=(0, len(delays)))
    return [(dots[0], "measured"), (high, "model: queue"), (low, "model: scatter")]
