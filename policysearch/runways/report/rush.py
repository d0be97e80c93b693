"""Plots of one busy spell, under the tuned policy and under the usual rule."""

from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from policysearch.files.display.figure import Plot, shortened
from policysearch.runways.evaluation.results import Habits
from policysearch.runways.report.plots import class_style

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def rush_plot(habits: Habits, runways: Sequence[str]) -> Plot:
    """Plot when each aircraft is due, and when and where it lands."""
    plot = Plot(2.2 + 0.5 * len(runways) + 0.07 * len(habits.classes), (1, 1), width=9)
    for axes, title, _, _ in _panels(plot, habits, runways, due_level=-1):
        axes.set_ylim(len(runways) - 0.5, -1.5)
        axes.set_title(title, loc="left", fontsize="medium")
    return plot


def order_plot(habits: Habits, runways: Sequence[str]) -> Plot:
    """Plot a line from each aircraft's due time to its landing, with the places that it moved."""
    rush, due, due_level = habits.rush, habits.rush.times / 60, -1.6
    plot = Plot(3.4 + 0.7 * len(runways) + 0.07 * len(habits.classes), (1, 1), width=9)
    for axes, title, times, taken in _panels(plot, habits, runways, due_level):
        landed = times / 60
        for k in np.unique(rush.classes):
            own, style = rush.classes == k, class_style(k)
            heights = np.full(own.sum(), due_level), taken[own]
            axes.plot([due[own], landed[own]], heights, color=style["color"], lw=0.7, alpha=0.6)
        shifts = rush.shifts if rush.shifts is not None and title == "tuned" else np.zeros(0)
        for n in np.flatnonzero(shifts):
            label, at = f"{shifts[n]:+}", (landed[n], taken[n])
            axes.annotate(label, at, (0, -13), textcoords="offset points", ha="center", size=8)
        axes.set_ylim(len(runways) - 0.4, -1.9)
        wait = (times - rush.times).mean()
        axes.set_title(f"{title}: these wait {wait:.0f} s", loc="left", fontsize="medium")
    return plot


def _panels(
    plot: Plot, habits: Habits, runways: Sequence[str], due_level: float
) -> Iterator[tuple["Axes", str, np.ndarray, np.ndarray]]:
    """Draw each rule's aircraft, and yield its axes, name, landing times and runways taken."""
    verb = "uses" if habits.has_departures else "lands on"
    names = ["due", *(f"{verb} {shortened(name)}" for name in runways)]
    rush, entries = habits.rush, dict[str, Any]()
    end = max(times.max() for times, _ in rush.landings) / 60
    for title, (times, taken) in zip(("tuned", habits.usual), rush.landings, strict=True):
        with plot.axes() as axes:
            for k in np.unique(rush.classes):
                own, style = rush.classes == k, class_style(k)
                axes.scatter(
                    rush.times[own] / 60, np.full(own.sum(), due_level), 12, zorder=3, **style
                )
                dots = axes.scatter(times[own] / 60, taken[own], 34, zorder=3, **style)
                entries[habits.classes[k]] = dots
            axes.set_yticks([due_level, *range(len(runways))], names)
            axes.set_xlim(-0.02 * end, 1.02 * end)
            yield axes, title, times, taken
    with plot.style():
        axes.set_xlabel("minutes")
        plot.legend([(dots, name) for name, dots in entries.items()])
