"""The rounds of a search, read back from its journal."""

from collections import Counter
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

import numpy as np

from policysearch.search.journal import read_records, unpack


class Round(NamedTuple):
    """A round or a selection. `evaluations`, `failed` and `seconds` are totals so far."""

    optimizer: str
    stage: int
    selection: bool
    evaluations: int
    failed: int
    seconds: float
    best_cost: float
    median_cost: float
    best: np.ndarray
    failure: str | None


def rounds(journal: Path, sign: int = 1) -> Iterator[Round]:
    """Yield the journal's rounds and selections, with their costs multiplied by `sign`."""
    totals: dict[str, Counter[str]] = {}
    for record in read_records(journal):
        if "optimizer" in record:
            total = totals.setdefault(record["optimizer"], Counter())
            total.update({key: record[key] for key in ("evaluations", "failed", "seconds")})
            costs = np.sort(unpack(record["costs"]))
            yield Round(
                record["optimizer"],
                record["stage"],
                "spread" in record,
                total["evaluations"],
                total["failed"],
                round(total["seconds"], 3),
                sign * float(costs[0]),
                sign * float(costs[len(costs) // 2]),
                unpack(record["best"]),
                record["failure"],
            )


def milestones(journal: Path, sign: int = 1) -> list[Round]:
    """Return each optimizer's selections, and its rounds at steps of 15% in its evaluations."""
    kept = []
    due: dict[str, float] = {}
    for each in rounds(journal, sign):
        if np.isfinite(each.best_cost) and (
            each.selection or each.evaluations >= due.get(each.optimizer, 0)
        ):
            kept.append(each)
            due[each.optimizer] = 1.15 * each.evaluations
    return kept
