"""What a policy does in a controller's terms: who lands behind whom, where, and when."""

from collections.abc import Sequence
from itertools import groupby
from typing import NamedTuple

import numpy as np

from policysearch.files.display.figure import Plot, shortened
from policysearch.runways.evaluation.results import Habit, Habits
from policysearch.runways.report.plots import class_style


class Card(NamedTuple):
    """The part of the page on one arriving class."""

    arriving: str
    sentence: str
    rows: list[Habit]


def habit_section(habits: Habits, runways: int) -> dict[str, object]:
    """Return the template's variables for this section."""
    by_class = [list(rows) for _, rows in groupby(habits.rows, key=lambda row: row.arriving)]
    cards = [Card(rows[0].arriving, _sentence(rows[-1], habits.classes), rows) for rows in by_class]
    ranks = [*("shortest", "second", "third")[: runways - 1], "longest"]
    own, usual = (f"{seconds:.0f} s" for seconds in habits.separation_s)
    return {
        "summary": f"Under the tuned rule a landing needs {own} of separation behind the one "
        f"before, on average. Under {habits.usual} it needs {usual}.",
        "behind": list(zip(habits.classes, *habits.behind, strict=True)),
        "usual": habits.usual,
        "cards": cards,
        "classes": habits.classes,
        "ranks": ranks,
    }


def _sentence(busiest: Habit, classes: Sequence[str]) -> str:
    """Describe a class's habit, naming the fewest leaders that cover 80% of its landings."""
    leaders, covered = [], 0.0
    for share, name in sorted(zip(busiest.behind, classes, strict=True), reverse=True):
        if covered < 0.8:
            leaders.append(f"{name} ({share:.0%})")
            covered += share
    return (
        f"When {busiest.when}, it mostly lands behind {' or '.join(leaders)}, and on average "
        f"{busiest.extra_wait_s:.0f} s later than it could on the soonest runway."
    )


def rush_plot(habits: Habits, runways: Sequence[str]) -> Plot:
    """Plot each runway's landings in one busy spell, under the policy and under the usual rule."""
    rush, names = habits.rush, [*(f"lands on {shortened(name)}" for name in runways), "due"]
    plot = Plot(1.7 + 0.5 * len(names) + 0.07 * len(habits.classes), (1, 1), width=9)
    end = max(times.max() for times, _ in rush.landings) / 60
    for title, (times, taken) in zip(("tuned", habits.usual), rush.landings, strict=True):
        with plot.axes() as axes:
            entries = []
            for k in np.unique(rush.classes):
                own, style = rush.classes == k, class_style(k)
                dots = axes.scatter(times[own] / 60, taken[own], 34, **style)
                axes.scatter(rush.times[own] / 60, np.full(own.sum(), -1), 12, **style)
                entries.append((dots, habits.classes[k]))
            axes.set_yticks([*range(len(runways)), -1], names)
            axes.set(ylim=(len(runways) - 0.5, -1.5), xlim=(-0.02 * end, 1.02 * end))
            axes.set_title(title, loc="left", fontsize="medium")
    with plot.style():
        axes.set_xlabel("minutes")
        plot.legend(entries)
    return plot
