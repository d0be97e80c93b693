"""Plots of what-ifs: their differences side by side, and the wait by hour before and after."""

from collections.abc import Iterator
from itertools import cycle

import numpy as np

from policysearch.files.display.figure import COLOURS, GREY, Plot, shortened
from policysearch.runways.evaluation.results import Comparison, ComparisonRow, WhatIfResult
from policysearch.runways.model.day import HOUR_NAMES
from policysearch.runways.report.days import hour_waits
from policysearch.runways.report.plots import with_hour_ticks
from policysearch.runways.report.rows import NO_WAIT, notable_rows
from policysearch.runways.report.what_ifs import unchanged_row, usual_of


def changes_plot(comparison: Comparison) -> Plot:
    """Plot a bar with its interval for each what-if and each policy that matters."""
    groups = [notable_rows(each["results"]) for each in comparison["what_ifs"]]
    lines = sum(len(rows) + 1 for rows in groups)
    plot, colours = Plot(1.3 + 0.22 * lines), cycle(COLOURS)
    styles = {usual_of(each)["policy"]: GREY for each in comparison["what_ifs"]}
    entries, middles, y = {}, [], 0.0
    with plot.axes() as axes:
        for rows in groups:
            middles.append(y + (len(rows) - 1) / 2)
            for row in rows:
                name, change = row["policy"], row["change_s"]
                if change is None:
                    text = f" {shortened(name)}: {NO_WAIT.get(row['verdict'], 'no change to show')}"
                    axes.text(0, y, text, va="center", fontsize=9)
                else:
                    if name not in styles:
                        styles[name] = next(colours)
                    entries[name] = axes.barh(y, change, 0.9, color=styles[name])[0]
                    axes.plot(row["change_ci95_s"] or [change] * 2, [y, y], color="black")
                y += 1
            y += 0.7
        axes.axvline(0, color="black", linewidth=1)
        axes.set_yticks(middles, [shortened(each["name"]) for each in comparison["what_ifs"]])
        axes.set(ylim=(y - 0.9, -0.8), xlabel="change of the mean wait, s")
        axes.grid(axis="y", visible=False)
        plot.legend([(bar, name) for name, bar in entries.items()])
    return plot


def hour_plots(comparison: Comparison) -> Iterator[tuple[str, Plot]]:
    """Yield each what-if's name and its plot of the wait by hour, if there are hours."""
    for what_if in comparison["what_ifs"]:
        if any(map(hour_waits, what_if["results"])):
            yield what_if["name"], _hour_plot(comparison, what_if)


def _hour_plot(comparison: Comparison, what_if: WhatIfResult) -> Plot:
    usual, plot = usual_of(what_if), Plot(3.0)
    others = (row for row in notable_rows(what_if["results"]) if row is not usual)
    lines: list[tuple[ComparisonRow | None, str, str]] = [
        (unchanged_row(comparison, usual), f"{usual['against']}, before", GREY),
        (usual, f"{usual['policy']}, after", COLOURS[1]),
    ]
    colours = cycle([COLOURS[0], *COLOURS[2:]])
    lines += [(row, f"{row['policy']}, after", next(colours)) for row in others]
    x, entries = np.arange(len(HOUR_NAMES)) + 0.5, []
    with plot.axes() as axes:
        for n, (row, label, colour) in enumerate(lines):
            if not (row and (waits := hour_waits(row))):
                continue
            table = np.full((len(x), 3), np.nan)  # an hour without traffic breaks the line
            for hour, wait in waits.items():
                mean = wait["mean_wait_s"]
                table[HOUR_NAMES.index(hour)] = mean, *(wait["ci95_s"] or [mean] * 2)
            means, low, high = table.T / 60
            entries.append((axes.plot(x, means, color=colour, lw=2 if n < 2 else 1)[0], label))
            if n < 2:
                axes.fill_between(x, low, high, color=colour, alpha=0.15, lw=0)
        with_hour_ticks(axes).set(xlabel="hour in which aircraft are due", ylabel="mean wait, min")
        axes.set_ylim(bottom=0)
        plot.legend(entries)
    return plot
