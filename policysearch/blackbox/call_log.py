"""calls.csv: a row for each call of a user's function, written as soon as the call ends."""

import csv
import io
import json
import math
from collections.abc import Iterator, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any, Self

from policysearch.blackbox.call import Call, Outcome, Parameters
from policysearch.blackbox.parameters import Bounds
from policysearch.errors import InputError
from policysearch.files.writing import Appender, csv_line

CALLS = "calls.csv"
Cells = tuple[str, ...]
"""A call's parameters as the file has them."""


class CallLog:
    """Appends to a folder's calls.csv. Use it in a `with` block."""

    def __init__(self, folder: Path, names: Sequence[str]) -> None:
        self._path, self._names = folder / CALLS, names

    def __enter__(self) -> Self:
        self._file = Appender(self._path, len(_whole_lines(self._path)))
        if not self._file.end:
            fixed = ("purpose", "seed", "cost", "seconds", "failure")
            names = [f"parameters.{name}" if name in fixed else name for name in self._names]
            self._file.add(csv_line([fixed[0], *names, *fixed[1:]]).encode())
        return self

    def __exit__(self, *exception: object) -> None:
        self._file.close()

    def add(self, purpose: str, call: Call, outcome: Outcome) -> None:
        cost = "" if math.isnan(outcome.cost) else outcome.cost
        seconds = float(f"{outcome.seconds:.4g}")
        values = map(_cell, call.parameters.values())
        line = csv_line([purpose, *values, call.seed, cost, seconds, outcome.failure])
        self._file.add(line.encode(errors="backslashreplace"))


def cells_of(parameters: Parameters) -> Cells:
    """Return the parameters as `read_calls` would read them back."""
    values = [_cell(value) for value in parameters.values()]
    if any(isinstance(value, str) for value in values):
        return tuple(next(csv.reader([csv_line(values)])))
    return tuple(map(str, values))


def _cell(value: Any) -> Any:
    """Return a value without line breaks, so that a kill can damage only the file's last line."""
    plain = isinstance(value, int | float) or (isinstance(value, str) and value.isprintable())
    return value if plain else json.dumps(value)


def read_calls(folder: Path, parameters: int) -> Iterator[tuple[Cells, int, Outcome]]:
    """Yield each row's parameters, seed and outcome. `parameters` is how many a row has."""
    path = folder / CALLS
    rows = csv.reader(io.StringIO(_whole_lines(path).decode(errors="replace"), newline=""))
    next(rows, None)
    try:
        for _, *cells, seed, cost, seconds, failure in filter(None, rows):
            if len(cells) != parameters:
                raise ValueError
            outcome = Outcome(float(cost or "nan"), float(seconds), failure or None)
            yield tuple(cells), int(seed), outcome
    except (ValueError, csv.Error):
        raise InputError(
            f"{path}: line {rows.line_num} is not as it was written; move the file away, and the "
            "study goes on without it"
        ) from None


def recorded_calls(folder: Path, bounds: Bounds) -> Iterator[tuple[Call, Outcome]]:
    """Yield the rows of calls.csv with their parameters as the function got them."""
    ranges = bounds.ranges
    choices = {
        name: {cells_of({name: x})[0]: x for x in ranges[name].choices or ()} for name in ranges
    }
    for cells, seed, outcome in read_calls(folder, len(ranges)):
        with suppress(KeyError, ValueError):  # someone has edited the row
            parameters = {
                name: choices[name][cell] if each.choices else each.checked(float(cell))
                for (name, each), cell in zip(ranges.items(), cells, strict=True)
            }
            yield Call(parameters, seed), outcome


def _whole_lines(path: Path) -> bytes:
    content = path.read_bytes() if path.exists() else b""
    return content[: content.rfind(b"\n") + 1]
