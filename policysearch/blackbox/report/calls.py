"""What a report shows of calls.csv: cost against each parameter, and why calls failed."""

import math
import re
import textwrap
from collections import defaultdict
from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from policysearch.blackbox.bounds import Bounds
from policysearch.blackbox.call import Outcome, Parameters
from policysearch.blackbox.call_log import Cells, cells_of
from policysearch.blackbox.outputs import Outputs
from policysearch.blackbox.parameters import Range
from policysearch.blackbox.results import CostRow
from policysearch.files.display.figure import COLOURS, GREY, Plot, shortened
from policysearch.files.display.tables import TextTable

_Rows = Sequence[tuple[Cells, int, Outcome]]  # as `read_calls` yields them


def cost_plots(calls: _Rows, bounds: Bounds, best: Parameters, maximises: bool) -> dict[str, Plot]:
    """Return a plot of the calls' costs against each free parameter, with the best marked."""
    most_plots = 24  # as an array may have a thousand elements
    calls = _thinned(calls)
    costs = np.array([outcome.cost for _, _, outcome in calls])
    worked = np.isfinite(costs)
    if not worked.any():
        return {}
    sign = -1 if maximises else 1
    # The worst tenth is drawn at the edge, as it would flatten all the others.
    shown = worked & (sign * costs <= np.quantile(sign * costs[worked], 0.9, method="higher"))
    columns = zip(cells_of(bounds.flat(best)), *(cells for cells, _, _ in calls), strict=True)
    plots: dict[str, Plot] = {}
    for name, column in zip(bounds.ranges, columns, strict=True):
        if name not in bounds.free or len(plots) == most_plots or not any(column):
            continue
        positions = _positions(column, bounds.free[name])
        best_x, x = positions[0], positions[1:]
        if bounds.free[name].choices:  # jitter, so that the dots do not form one line
            x = x + np.random.default_rng(0).uniform(-0.25, 0.25, len(x))
        plots[name] = plot = Plot(2.2, width=3.1)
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
            axes.axvline(best_x, color="black", linestyle="--", linewidth=1)
            axes.set(xlabel=shortened(name), ylabel="value" if maximises else "cost")
            _ticks(axes, bounds.free[name], x)
    return plots


def _thinned(calls: _Rows) -> _Rows:
    most_dots = 3000  # more would hide one another
    return calls[:: math.ceil(len(calls) / most_dots)]


def limit_plots(calls: _Rows, outputs: Outputs, best: CostRow) -> dict[str, Plot]:
    """Return a plot of the calls' costs against each output that has a limit."""
    worked = [(x.cost, *x.limited) for _, _, x in _thinned(calls) if not x.failure]
    if not worked or not best["ci95"]:
        return {}
    plots, (costs, *columns) = {}, np.transpose(worked)
    for (name, limit), values in zip(best.get("limits", {}).items(), columns, strict=True):
        # The furthest twentieth on either axis would squeeze all the others.
        distances = np.abs([values - np.median(values), costs - np.median(costs)])
        near = (distances <= np.quantile(distances, 0.95, axis=1, keepdims=True)).all(axis=0)
        plots[name] = plot = Plot(2.2, width=3.1)
        with plot.axes() as axes:
            axes.plot(values[near], costs[near], "o", color=COLOURS[0], ms=3, mew=0, alpha=0.45)
            for end in (x for x in (limit["min"], limit["max"]) if x is not None):
                axes.axvline(end, color="black", linestyle="--", linewidth=1)
            if limit["ci95"]:  # an infinite mean has none
                xs, ys = np.full(2, limit["mean"]), np.full(2, best["mean_cost"])
                axes.plot(limit["ci95"], ys, "|-", color=COLOURS[1], lw=2, ms=12)
                axes.plot(xs, best["ci95"], "_-", color=COLOURS[1], lw=2, ms=12)
            axes.set(xlabel=shortened(name), ylabel=shortened(outputs.objective or "cost"))
    return plots


def _positions(cells: Sequence[str], parameter: Range) -> np.ndarray:
    """Return each cell's number, or its index among the choices. An edited cell may be NaN."""
    if not parameter.choices:
        return np.array(list(map(_float_or_nan, cells)))
    indices = {cells_of({"": choice})[0]: n for n, choice in enumerate(parameter.choices)}
    return np.array([indices.get(cell, np.nan) for cell in cells])


def _float_or_nan(cell: str) -> float:
    try:
        return float(cell)
    except ValueError:
        return math.nan


def _ticks(axes: Axes, parameter: Range, values: np.ndarray) -> None:
    if parameter.choices:
        labels = [" ".join(str(choice).split()) for choice in parameter.choices]
        crowded = sum(map(len, labels)) > 24
        labels = list(map(shortened, labels))
        axes.set_xticks(range(len(labels)), labels, rotation=90 * crowded, fontsize=9)
    elif parameter.log:
        axes.set_xscale("log")
        axes.xaxis.set_major_formatter("{x:g}")
        spans_a_decade = np.nanmax(values) > 10 * np.nanmin(values)
        axes.xaxis.set_minor_formatter("" if spans_a_decade else "{x:g}")
    else:
        axes.xaxis.set_major_locator(MaxNLocator(4, integer=parameter.integer))


def failure_table(calls: _Rows, bounds: Bounds, most_causes: int = 12) -> TextTable:
    """Return a table of the commonest causes of failure, each with its first call."""
    causes = defaultdict(list)
    for cells, seed, outcome in calls:
        if outcome.failure:  # messages that differ only in their numbers are one cause
            cause = re.sub(r"(?<!status )-?\b\d[\d.e+-]*", "#", outcome.failure)
            causes[cause].append((outcome.failure, cells, seed))
    rows = []
    for failures in sorted(causes.values(), key=len, reverse=True)[:most_causes]:
        message, cells, seed = failures[0]
        given = (
            f"{name} = {cell}" for name, cell in zip(bounds.ranges, cells, strict=True) if cell
        )
        parameters = textwrap.shorten(", ".join(given), 300, placeholder=" ...")
        rows.append([message, f"{len(failures):,}", parameters, str(seed)])
    failed, more = sum(map(len, causes.values())), len(causes) - len(rows)
    rarer = f", and {more} rarer causes" if more else ""
    note = f"calls.csv has every call{rarer}."
    header = ["cause", "calls", "the first: parameters", "seed"]
    return TextTable(
        f"{failed:,} of {len(calls):,} calls failed", header, rows, note, is_prose=True
    )
