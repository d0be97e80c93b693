"""What a report shows of calls.csv."""

import math
import re
from pathlib import Path

import numpy as np

from policysearch.blackbox.call import Parameters
from policysearch.blackbox.call_log import cells_of, read_calls
from policysearch.blackbox.parameters import Bounds
from policysearch.blackbox.results import CallSummary, FailureCause, ParameterAxis

_MOST_DOTS = 3000  # more would hide one another


def summarise_calls(folder: Path, bounds: Bounds, best: Parameters) -> CallSummary | None:
    calls = list(read_calls(folder, len(bounds.ranges)))
    if not calls:
        return None
    causes: dict[str, FailureCause] = {}
    for cells, seed, outcome in calls:
        if outcome.failure:
            kind = re.sub(r"(?<!status )-?\b\d[\d.e+-]*", "#", outcome.failure)  # numbers differ
            values = ", ".join(map(" = ".join, zip(bounds.ranges, cells, strict=True)))
            first = causes.setdefault(kind, FailureCause(outcome.failure, 0, values, seed))
            causes[kind] = first._replace(calls=first.calls + 1)
    shown = calls[:: math.ceil(len(calls) / _MOST_DOTS)]
    rows, axes = [cells_of(best), *(cells for cells, _, _ in shown)], []
    for name, column in zip(bounds.ranges, zip(*rows, strict=True), strict=True):
        if own := bounds.free.get(name):
            labels = [cells_of({name: choice})[0] for choice in own.choices or ()]
            places = {label: n for n, label in enumerate(labels)}
            x = np.array([places.get(cell, np.nan) if labels else _number(cell) for cell in column])
            shown_as = [" ".join(str(choice).split()) for choice in own.choices or ()]
            axes.append(ParameterAxis(name, x[1:], x[0], own.log, own.integer, shown_as))
    costs = np.array([outcome.cost for _, _, outcome in shown])
    return CallSummary(len(calls), costs, axes, sorted(causes.values(), key=lambda x: -x.calls))


def _number(cell: str) -> float:
    try:
        return float(cell)
    except ValueError:  # someone has edited the file
        return math.nan
