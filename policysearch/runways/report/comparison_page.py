"""The HTML page of a comparison or a replay. For a log with entry times, the check comes first."""

import numpy as np
from matplotlib.axes import Axes

from policysearch.files.display.commands import NextStep, command_line
from policysearch.files.display.figure import COLOURS, Plot
from policysearch.files.display.templates import render
from policysearch.runways.evaluation.results import Comparison, Delays, Flown
from policysearch.runways.report import advice
from policysearch.runways.report.airports import log_parts
from policysearch.runways.report.answers import comparison_answers
from policysearch.runways.report.bars import wait_bars
from policysearch.runways.report.baselines import baseline_table
from policysearch.runways.report.comparisons import detail_tables, wait_table
from policysearch.runways.report.flown import check_table, delay_table, flying_tables
from policysearch.runways.report.plots import comparison_plot, with_hour_ticks
from policysearch.runways.report.rows import by_rate, notable_rows
from policysearch.runways.report.savings import saving_table
from policysearch.runways.report.trial import trial_plot, trial_table
from policysearch.runways.report.what_if_plots import changes_plot, hour_plots
from policysearch.runways.report.what_ifs import what_if_answers, what_if_cautions, what_if_tables


def comparison_page(comparison: Comparison, source: str | None) -> str:
    """Return the page. `source` is the scenario's preset or file, if the user named one."""
    log, scenario, rates = comparison.get("replay"), comparison["scenario"], by_rate(comparison)
    content: dict[str, object] = {
        "title": f"{scenario['name']}: {'a replay of a log' if log else 'a comparison of rules'}",
        "answers": comparison_answers(comparison),
        "cautions": comparison.get("warnings", []) + (log["warnings"] if log else []),
        "bars": wait_bars(comparison, notable_rows(rates[-1])),
        "trust": advice.trust(comparison),
        "steps": _next_steps(comparison, source),
        "assumed": advice.fit_assumptions(scenario, log["assumed"] if log else []),
        "plot": comparison_plot({**comparison, "warnings": []}).data_url,
        "waits": [wait_table(comparison, rows) for rows in rates],
        "baselines": baseline_table(row for rows in rates for row in rows),
        "details": [table for rows in rates for table in detail_tables(comparison, rows)],
        "log": log and log_parts(log),
    }
    if "shadow" in comparison:
        plot = trial_plot(comparison)
        content |= {"trial": trial_table(comparison), "trial_plot": plot and plot.data_url}
    if "what_ifs" in comparison:
        content |= {
            "title": f"{scenario['name']}: what if",
            "first_cautions": what_if_cautions(comparison),
            "answers": what_if_answers(comparison),
            "unchanged": content["answers"],
            "changes_plot": changes_plot(comparison).data_url,
            "changes": what_if_tables(comparison),
            "hour_plots": [(name, plot.data_url) for name, plot in hour_plots(comparison)],
        }
    if flown := comparison.get("flown"):
        content |= {
            "check": check_table(flown),
            "check_plot": check_plot(flown).data_url,
            "delays": [delay_table("day", flown["by_day"]), delay_table("hour", flown["by_hour"])],
            "savings": saving_table(comparison),
            "flying": flying_tables(flown, scenario["classes"]),
        }
    return render("runways/report/comparison_page.html", **content)


def _next_steps(comparison: Comparison, source: str | None) -> list[NextStep]:
    scenario = "--scenario", source or "SCENARIO"
    if heavier := advice.heavier_traffic_step(comparison, *scenario):
        return [heavier]
    if own := [row for row in by_rate(comparison)[-1] if not row["baseline"]]:
        return advice.policy_steps(comparison, own[0]["policy"])
    if "replay" in comparison:
        entry = comparison.get("flown", {}).get("entry_column")
        words = (
            "fit",
            "LOG",
            *scenario,
            *(("--entry-column", entry) if entry else ()),
            "--out",
            "port.toml",
        )
        return [
            NextStep("To make a scenario of the log, which can then be tuned", command_line(*words))
        ]
    return [NextStep("To look for a better rule", command_line("tune", *scenario))]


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
