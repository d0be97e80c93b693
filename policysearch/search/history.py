"""The rounds of a search, read back from its journal."""

from collections import Counter
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from policysearch.search.journal import read_records, unpack
from policysearch.search.results import Round


def rounds(journal: Path, sign: int = 1) -> Iterator[Round]:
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
    """Each optimizer's selections, and its rounds at steps of 15% in the evaluations spent."""
    kept = []
    due: dict[str, float] = {}
    for each in rounds(journal, sign):
        if np.isfinite(each.best_cost) and (
            each.selection or each.evaluations >= due.get(each.optimizer, 0)
        ):
            kept.append(each)
            due[each.optimizer] = 1.15 * each.evaluations
    return kept
