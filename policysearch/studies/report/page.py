"""The frame of a study's page: one HTML file that needs no other file, no network and no script."""

from collections.abc import Sequence
from itertools import cycle
from pathlib import Path

import numpy as np

from policysearch.files.display.commands import command_line
from policysearch.files.display.figure import COLOURS, Plot
from policysearch.files.writing import json_text
from policysearch.search.history import Round
from policysearch.studies.report.summary import (
    PAUSED,
    Presenter,
    answers,
    optimizer_table,
    spending_table,
    warnings,
)
from policysearch.studies.results import STUDY, StudyResult, is_sweep
from policysearch.studies.study_file import Study


def frame(
    folder: Path, study: Study, result: StudyResult, presenter: Presenter
) -> dict[str, object]:
    """Return the values of page.html, which each job's template extends."""
    tables = (
        map(optimizer_table, result["settings"]) if is_sweep(result) else [spending_table(result)]
    )
    return {
        "answers": answers(presenter, result),
        "cautions": ([PAUSED] if not result["finished"] else []) + warnings(result),
        "search": list(tables),
        "steps": presenter.next_steps(result, Path()) if result["finished"] else [],
        "folder": folder.resolve().name,
        "command": None if study.own_optimizers else command_line("tune", STUDY, "--out", "rerun"),
        "study": json_text(study.model_dump(mode="json", exclude_none=True)),
    }


def progress_plot(history: Sequence[Round], label: str) -> Plot:
    """Plot each optimizer's best cost against the evaluations that it has spent."""
    from matplotlib.ticker import EngFormatter, LogLocator, NullLocator

    plot, entries = Plot(3.4), []
    with plot.axes() as axes:
        for name, colour in zip(dict.fromkeys(each.optimizer for each in history), cycle(COLOURS)):
            own = [each for each in history if each.optimizer == name]
            x, y = np.array([(each.evaluations, each.best_cost) for each in own]).T
            chosen = np.array([each.selection for each in own])
            entries.append((axes.plot(x, y, ".-", color=colour, lw=1.2, ms=3)[0], name))
            axes.plot(x[chosen], y[chosen], "o", color=colour, markersize=5)
        low, high = axes.get_ylim()
        margin = max(0.05 * abs(high) - (high - low), 0) / 2  # or noise would fill the plot
        axes.set_ylim(low - margin, high + margin)
        axes.set_xscale("log")
        spans_decades = axes.get_xlim()[1] > 100 * axes.get_xlim()[0]
        axes.xaxis.set_major_locator(LogLocator(subs=(1,) if spans_decades else (1, 2, 5)))
        axes.xaxis.set_major_formatter(EngFormatter(sep=""))
        axes.xaxis.set_minor_locator(NullLocator())
        axes.set(xlabel="evaluations", ylabel=label)
        plot.legend(entries)
    return plot
