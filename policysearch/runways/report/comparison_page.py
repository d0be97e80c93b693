"""The HTML page of a comparison or a replay. For a log with entry times, the check comes first."""

import numpy as np
from matplotlib.axes import Axes

from policysearch.files.display.figure import COLOURS, Plot
from policysearch.files.display.templates import render
from policysearch.runways.evaluation.results import Comparison, Delays, Flown
from policysearch.runways.report.airports import log_parts
from policysearch.runways.report.comparisons import policy_tables
from policysearch.runways.report.flown import (
    check_sentence,
    check_table,
    delay_table,
    flying_tables,
)
from policysearch.runways.report.plots import comparison_plot, with_hour_ticks
from policysearch.runways.report.savings import saving_sentences, saving_table


def comparison_page(comparison: Comparison) -> str:
    log = comparison.get("replay")
    content: dict[str, object] = {
        "title": comparison["scenario"]["name"],
        "cautions": comparison.get("warnings", []) + (log["warnings"] if log else []),
        "plot": comparison_plot({**comparison, "warnings": []}).data_url(),
        "tables": policy_tables(comparison),
        "log": log and log_parts(log),
    }
    if flown := comparison.get("flown"):
        savings = saving_sentences(comparison)
        content |= {
            "answers": [check_sentence(flown), *savings],
            "check": check_table(flown),
            "check_plot": check_plot(flown).data_url(),
            "delays": [delay_table("day", flown["by_day"]), delay_table("hour", flown["by_hour"])],
            "savings": savings and saving_table(comparison),
            "limits": flown["limits"],
            "flying": flying_tables(flown, comparison["scenario"]["classes"]),
        }
    return render("runways/report/comparison_page.html", **content)


def check_plot(flown: Flown) -> Plot:
    """Plot the measured and the modelled delay by day, if there are several, and by hour."""
    days, scatter = flown["by_day"], flown["scatter_s"]
    plot = Plot(5.2, (1, 1), width=7.6) if len(days) > 1 else Plot(3.2, width=7.6)
    if len(days) > 1:
        with plot.axes() as axes:
            _draw_delays(axes, list(days.values()), scatter)
            ticks = range(0, len(days), -(-len(days) // 5))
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
