"""The order of landings under a tuned policy: a busy spell, and which class pays."""

from collections.abc import Sequence

import numpy as np

from policysearch.files.display.figure import Plot, shortened
from policysearch.runways.evaluation.results import Habits
from policysearch.runways.report.plots import class_style
from policysearch.runways.report.rows import Rows, class_waits
from policysearch.studies.results import BEST


def order_plot(habits: Habits, runways: Sequence[str]) -> Plot:
    """Plot each aircraft from its due time to its landing, under the policy and first come."""
    rush, names = habits.rush, ["due", *(f"lands on {shortened(name)}" for name in runways)]
    due, levels = rush.times / 60, [-1.6, *range(len(runways))]
    plot = Plot(3.4 + 0.7 * len(runways) + 0.07 * len(habits.classes), (1, 1), width=9)
    end = max(times.max() for times, _ in rush.landings) / 60
    for title, (times, taken) in zip(("tuned", habits.usual), rush.landings, strict=True):
        with plot.axes() as axes:
            entries, landed = [], times / 60
            for k in np.unique(rush.classes):
                own, style = rush.classes == k, class_style(k)
                heights = np.full(own.sum(), levels[0]), taken[own]
                axes.plot([due[own], landed[own]], heights, color=style["color"], lw=0.7, alpha=0.6)
                axes.scatter(due[own], heights[0], 12, zorder=3, **style)
                dots = axes.scatter(landed[own], heights[1], 34, zorder=3, **style)
                entries.append((dots, habits.classes[k]))
            shifts = rush.shifts if rush.shifts is not None and title == "tuned" else np.zeros(0)
            for n in np.flatnonzero(shifts):
                label, at = f"{shifts[n]:+}", (landed[n], taken[n])
                axes.annotate(label, at, (0, -13), textcoords="offset points", ha="center", size=8)
            axes.set_yticks(levels, names)
            axes.set(ylim=(len(runways) - 0.4, -1.9), xlim=(-0.02 * end, 1.02 * end))
            wait = (times - rush.times).mean()
            axes.set_title(f"{title}: these wait {wait:.0f} s", loc="left", fontsize="medium")
    with plot.style():
        axes.set_xlabel("minutes")
        plot.legend(entries)
    return plot


def who_pays(rows: Rows) -> str | None:
    """Return sentences on which class waits longest, and on any that first come serves sooner."""
    waits = {
        row["policy"]: {name: wait["mean_wait_s"] for name, wait in class_waits(row).items()}
        for row in rows
    }
    own, usual = waits[BEST], waits.get("first-come")
    if len(own) < 2:
        return None
    least, *_, most = sorted(own, key=own.__getitem__)
    spread = (
        f"With the tuned rule, {most} waits longest ({own[most]:.0f} s) and {least} least "
        f"({own[least]:.0f} s)."
    )
    if not usual:
        return spread
    losers = [f"{k} by {own[k] - usual[k]:.0f} s" for k in own if own[k] - usual[k] >= 0.5]
    if not losers:
        return f"{spread} No class waits longer than under first come."
    return f"{spread} Some wait longer than under first come: {', '.join(losers)}."
