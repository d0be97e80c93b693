"""A result as flat rows, for a DataFrame."""

import re
from collections.abc import Iterator, Mapping
from typing import Any


def records(result: Mapping[str, Any]) -> list[dict[str, Any]]:
    """Return a row for each policy and rate, each file or each setting's optimizer, or else one."""
    if "settings" in result:
        rows = [
            {"setting": setting["name"], "objective_name": setting["objective_name"], **row}
            for setting in result["settings"]
            for row in setting["optimizers"]
        ]
    else:
        rows = result.get("results") or result.get("presets") or [result]
        rows = [*rows, result["start"]] if "start" in result else rows
        for what_if in result.get("what_ifs", ()):
            rows = [*rows, *({"what_if": what_if["name"], **row} for row in what_if["results"])]
    flat = [dict(_cells(row, "")) for row in rows]
    # An unstable policy has None where the others have a table, which makes no column.
    tables = {name[:at] for row in flat for name in row for at in _dots(name)}
    return [
        {name: cell for name, cell in row.items() if cell is not None or name not in tables}
        for row in flat
    ]


def _cells(value: object, name: str) -> Iterator[tuple[str, object]]:
    if isinstance(value, Mapping):
        for key, part in value.items():
            if name or key != "scenario":  # the input, not a finding
                yield from _cells(part, f"{name}.{key}" if name else key)
    elif isinstance(value, list) and re.search("ci95|bounds", name.rpartition(".")[2]):
        yield from zip((f"{name}.low", f"{name}.high"), value, strict=True)
    elif isinstance(value, list) and name in ("runways", "runway_shares"):
        for number, part in enumerate(value, start=1):
            yield from _cells(part, f"{name}.{number}")
    else:
        yield name, value


def _dots(name: str) -> list[int]:
    return [at for at, character in enumerate(name) if character == "."]
