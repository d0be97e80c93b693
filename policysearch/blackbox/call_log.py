"""calls.csv: a row for each call of a user's function, written as soon as the call ends."""

import csv
import io
import json
import math
from codecs import BOM_UTF8
from collections.abc import Iterable, Iterator
from contextlib import suppress
from pathlib import Path
from typing import Any, Self

from policysearch.blackbox.bounds import ABSENT, Bounds, Values
from policysearch.blackbox.call import Call, Outcome
from policysearch.blackbox.outputs import COST, Outputs
from policysearch.errors import InputError
from policysearch.files.writing import Appender, csv_line, write_file
from policysearch.units import significant

CALLS = "calls.csv"
_FIXED = ("purpose", "seed", "cost", "seconds", "failure")
Cells = tuple[str, ...]
"""A call's parameters as the file has them."""


class CallLog:
    """Appends to a folder's calls.csv. Use it in a `with` block."""

    def __init__(self, folder: Path, bounds: Bounds) -> None:
        self._path, self._bounds = folder / CALLS, bounds

    def __enter__(self) -> Self:
        content = _whole_lines(self._path)
        self._file = Appender(self._path, len(content))
        self._has_mark = content.startswith(BOM_UTF8)
        if not content:
            names = [f"parameters.{x}" if x in _FIXED else x for x in self._bounds.ranges]
            self._add_line(csv_line([_FIXED[0], *names, *_FIXED[1:]]))
        self._outputs = _output_names(next(_rows(self._path)), self._bounds)
        return self

    def __exit__(self, *exception: object) -> None:
        self._file.close()

    def add(self, purpose: str, call: Call, outcome: Outcome) -> None:
        if new := [name for name in outcome.outputs if name not in self._outputs]:
            self._add_columns(new)
        numbers = [outcome.cost, *(outcome.outputs.get(x, math.nan) for x in self._outputs)]
        cost, *outputs = ("" if math.isnan(each) else each for each in numbers)
        seconds = significant(outcome.seconds, 4)
        values = map(_cell, self._bounds.flat(call.parameters).values())
        self._add_line(
            csv_line([purpose, *values, call.seed, cost, seconds, outcome.failure, *outputs])
        )

    def _add_line(self, line: str) -> None:
        self._file.add(line.encode(errors="backslashreplace"))
        if not (line.isascii() or self._has_mark):
            self._rewrite(_whole_lines(self._path))

    def _add_columns(self, outputs: list[str]) -> None:
        """Write the file again with more columns, as only a call can tell the outputs' names."""
        header, *lines = _whole_lines(self._path).splitlines(keepends=True)
        titles = csv_line(["", *(_output_title(name, self._bounds) for name in outputs)]).encode()
        blanks = csv_line([""] * (1 + len(outputs))).encode()
        rows = (line.rstrip(b"\r\n") + blanks for line in lines)
        self._rewrite(header.rstrip(b"\r\n") + titles + b"".join(rows))
        self._outputs += outputs

    def _rewrite(self, content: bytes) -> None:
        """Replace the file. Unless it is ASCII it gets a byte-order mark, which Excel needs."""
        self._file.close()
        self._has_mark = not content.isascii()
        if self._has_mark:
            content = BOM_UTF8 + content.removeprefix(BOM_UTF8)
        write_file(self._path, content)
        self._file = Appender(self._path, len(content))


def _output_title(name: str, bounds: Bounds) -> str:
    """Return the name as it is, unless it would be another column's, or could not be read back."""
    is_plain = name.isprintable() and name[:1].isalnum() and not name.startswith("outputs.")
    if is_plain and name not in (*_FIXED, *bounds.ranges):
        return name
    return f"outputs.{json.dumps(name, ensure_ascii=not name.isprintable())[1:-1]}"


def _output_names(header: list[str], bounds: Bounds) -> list[str]:
    titles = header[len(bounds.ranges) + len(_FIXED) :]
    return [json.loads(f'"{x[8:]}"') if x.startswith("outputs.") else x for x in titles]


def cells_of(values: Values) -> Cells:
    """Return the values as `read_calls` would read them back."""
    cells = list(map(_cell, values.values()))
    if any(isinstance(each, str) for each in cells):
        return tuple(next(csv.reader([csv_line(cells)])))
    return tuple(map(str, cells))


def _cell(value: Any) -> Any:
    """Return a value without line breaks, so that a kill can damage only the file's last line."""
    plain = isinstance(value, int | float) or (isinstance(value, str) and value.isprintable())
    return "" if value is ABSENT else value if plain else json.dumps(value)


def read_calls(
    folder: Path, bounds: Bounds, outputs: Outputs
) -> Iterator[tuple[Cells, int, Outcome]]:
    """Yield each row's parameters, seed and outcome."""
    path = folder / CALLS
    rows, count = _rows(path), len(bounds.ranges)
    try:
        names = _output_names(next(rows, []), bounds)
        for _, *cells in filter(None, rows):
            seed, cost, seconds, failure, *others = cells[count:]
            named = {name: float(x) for name, x in zip(names, others, strict=True) if x}
            number = float(cost or "nan")
            known = () if failure else (({COST: number} | named)[name] for name in outputs.limits)
            outcome = Outcome(number, float(seconds), failure or None, True, named, tuple(known))
            yield tuple(cells[:count]), int(seed), outcome
    except (ValueError, KeyError, csv.Error):
        raise InputError(
            f"{path}: line {rows.line_num} is not as it was written; move the file away, and the "
            "study goes on without it"
        ) from None


def call_logs(folder: Path) -> list[Path]:
    """Return the folder's own calls.csv, and for a sweep those of its studies."""
    return [*folder.glob(CALLS), *sorted(folder.glob(f"simulator-seed*/{CALLS}"))]


def with_parameters(
    rows: Iterable[tuple[Cells, int, Outcome]], bounds: Bounds
) -> Iterator[tuple[Call, Outcome]]:
    """Yield rows from `read_calls` with their parameters as the function got them."""
    ranges = bounds.ranges
    choices = {
        name: {cells_of({name: x})[0]: x for x in ranges[name].choices or ()} for name in ranges
    }
    for cells, seed, outcome in rows:
        with suppress(KeyError, ValueError):  # someone has edited the row
            values = {
                name: choices[name][cell] if each.choices else each.checked(float(cell))
                for (name, each), cell in zip(ranges.items(), cells, strict=True)
                if cell or not each.when or cell in choices[name]
            }
            yield Call(bounds.assembled(bounds.present(values)), seed), outcome


def _rows(path: Path) -> Any:
    return csv.reader(io.StringIO(_whole_lines(path).decode(errors="replace"), newline=""))


def _whole_lines(path: Path) -> bytes:
    content = path.read_bytes() if path.exists() else b""
    return content[: content.rfind(b"\n") + 1]
