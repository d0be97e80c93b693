"""A log's columns in memory, and the account of the rows that are left out."""

from array import array
from collections import Counter
from collections.abc import Callable, Iterable, Iterator
from itertools import islice
from typing import Any, NamedTuple

import numpy as np

from policysearch.errors import InputError
from policysearch.files.cells import NumberedRow

MAX_ROWS = 5_000_000  # ten years of the busiest airport
_BATCH = 2048  # rows that are turned into columns at once, and still fit the cache


class Column(NamedTuple):
    """Each distinct text once, so that a million rows cost what their few types or dates do."""

    title: str
    texts: list[str]
    codes: np.ndarray  # for each row, an index into `texts`

    def map(self, function: Callable[[str], Any], dtype: type = bool) -> np.ndarray:
        return np.array(list(map(function, self.texts)), dtype)[self.codes]

    def keys(self, key: Callable[[str], str]) -> "Column":
        """With texts that have the same key made one. Code 0 is the empty key."""
        known = {"": 0}
        codes = self.map(lambda text: known.setdefault(key(text), len(known)), int)
        return Column(self.title, list(known), codes)

    def counts(self, rows: np.ndarray) -> Counter[str]:
        counts = np.bincount(self.codes[rows], minlength=len(self.texts))
        return Counter({self.texts[code]: int(counts[code]) for code in np.flatnonzero(counts)})

    def joined(self, other: "Column", separator: str) -> "Column":
        size = len(other.texts)
        pairs, codes = np.unique(self.codes.astype(int) * size + other.codes, return_inverse=True)
        texts = [f"{self.texts[n // size]}{separator}{other.texts[n % size]}" for n in pairs]
        return Column(f"{self.title}+{other.title}", texts, codes)


class LogTable:
    """The columns that matter, by their numbers. A row is left out once, for the first reason."""

    def __init__(
        self, rows: Iterator[NumberedRow], titles: list[str], wanted: Iterable[int]
    ) -> None:
        width, slipped, hashes = len(titles), array("b"), array("q")
        read: dict[int, tuple[dict[str, int], array[int]]] = {c: ({}, array("i")) for c in wanted}
        while batch := [cells for _, cells in islice(rows, _BATCH)]:
            for cells in batch:
                cells += [""] * (width - len(cells))
            slipped.extend([len(row) > width and any(map(str.strip, row[width:])) for row in batch])
            hashes.extend(map(hash, map(tuple, batch)))
            if len(slipped) > MAX_ROWS:
                raise InputError(f"the log is over the limit of {MAX_ROWS:,} rows; split it")
            for c, (known, codes) in read.items():
                codes.extend([known.setdefault(row[c], len(known)) for row in batch])
        self.columns = {
            c: Column(titles[c], list(known), np.asarray(codes))
            for c, (known, codes) in read.items()
        }
        self.row_hashes = np.asarray(hashes)
        self.kept = np.ones(len(slipped), bool)
        self.left_out: Counter[str] = Counter()
        self.assumed: list[str] = []
        self.warnings: list[str] = []  # of what may make the result wrong
        self.leave_out(np.asarray(slipped, bool), "more cells than the header")

    def leave_out(self, rows: np.ndarray, reason: str) -> int:
        count = int((rows & self.kept).sum())
        self.left_out += {reason: count}
        self.kept &= ~rows
        return count
