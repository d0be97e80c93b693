"""A simulator's calls: cost against each parameter, and why calls failed."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from policysearch.blackbox.results import CallSummary, ParameterAxis
from policysearch.files.display.figure import COLOURS, GREY, Plot, shortened
from policysearch.files.display.tables import TextTable

_SHOWN = 0.9  # of the calls, as the worst would flatten all the others
_MOST_CAUSES = 12


def cost_plots(calls: CallSummary, maximises: bool) -> dict[str, Plot]:
    costs, worked = calls.costs, np.isfinite(calls.costs)
    if not worked.any():
        return {}
    sign = -1 if maximises else 1
    shown = worked & (sign * costs <= np.quantile(sign * costs[worked], _SHOWN, method="higher"))
    plots = {}
    for axis in calls.axes:
        x = axis.values
        if axis.labels:
            x = x + np.random.default_rng(0).uniform(-0.25, 0.25, len(x))
        plots[axis.name] = plot = Plot(2.7, width=3.8)
        with plot.axes() as axes:
            edge = axes.get_xaxis_transform()
            axes.plot(x[shown], costs[shown], "o", color=COLOURS[0], ms=3, mew=0, alpha=0.45)
            for rows, colour, marker in (
                (worked & ~shown, GREY, "v" if maximises else "^"),
                (~worked, COLOURS[1], "x"),
            ):
                height = np.full(rows.sum(), float(not maximises))
                axes.plot(
                    x[rows], height, marker, color=colour, ms=4, transform=edge, clip_on=False
                )
            axes.axvline(axis.best, color="black", linestyle="--", linewidth=1)
            axes.set(xlabel=shortened(axis.name), ylabel="value" if maximises else "cost")
            _ticks(axes, axis)
    return plots


def _ticks(axes: Axes, axis: ParameterAxis) -> None:
    if axis.labels:
        crowded = sum(map(len, axis.labels)) > 30
        labels = list(map(shortened, axis.labels))
        axes.set_xticks(range(len(labels)), labels, rotation=90 * crowded, fontsize=9)
    elif axis.log:
        axes.set_xscale("log")
        axes.xaxis.set_major_formatter("{x:g}")
        if np.nanmax(axis.values) > 10 * np.nanmin(axis.values):
            axes.xaxis.set_minor_formatter("")
        else:
            axes.xaxis.set_minor_formatter("{x:g}")
    else:
        axes.xaxis.set_major_locator(MaxNLocator(5, integer=axis.integer))


def failure_table(calls: CallSummary) -> TextTable:
    rows = [
        [each.cause, f"{each.calls:,}", each.parameters, str(each.seed)]
        for each in calls.failures[:_MOST_CAUSES]
    ]
    failed, more = sum(each.calls for each in calls.failures), len(calls.failures) - len(rows)
    note = f"calls.csv has every call{f', and {more} rarer causes' * bool(more)}."
    header = ["cause", "calls", "the first: parameters", "seed"]
    return TextTable(f"{failed:,} of {calls.made:,} calls failed", header, rows, note)
