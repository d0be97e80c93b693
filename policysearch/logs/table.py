"""A log's columns in memory, and the account of the rows that are left out."""

from array import array
from collections import Counter, defaultdict
from collections.abc import Callable, Iterable, Iterator, Sequence
from copy import copy
from itertools import chain, count, islice, zip_longest
from operator import itemgetter
from typing import Any, NamedTuple

import numpy as np

from policysearch.errors import InputError
from policysearch.files.cells import Columns, NumberedRow
from policysearch.files.text import tidy

MAX_ROWS = 5_000_000  # ten years of the busiest airport


class Column(NamedTuple):
    """A dictionary-encoded column: a million rows cost what their few types or dates do.

    Equal codes mean equal texts. Only after `keys` does the converse hold too.
    """

    title: str
    texts: list[str]
    codes: np.ndarray  # for each row, an index into `texts`

    def map(self, function: Callable[[str], Any], dtype: type = bool) -> np.ndarray:
        """Return the function's value for each row, calling it once for each text."""
        return np.array(list(map(function, self.texts)), dtype)[self.codes]

    def keys(self, key: Callable[[str], str]) -> "Column":
        """Return the column of each text's key. Equal keys share a code, and "" has code 0."""
        known = defaultdict(count(1).__next__, {"": 0})
        codes = np.fromiter(map(known.__getitem__, map(key, self.texts)), int, len(self.texts))
        return Column(self.title, list(known), codes[self.codes])

    def counts(self, rows: np.ndarray) -> Counter[str]:
        """Count the texts of the selected rows."""
        counts = np.bincount(self.codes[rows], minlength=len(self.texts))
        found = Counter[str]()
        for code in np.flatnonzero(counts).tolist():
            found[self.texts[code]] += int(counts[code])
        return found

    def part(self, rows: np.ndarray) -> "Column":
        return self._replace(codes=self.codes[rows])

    def joined(self, other: "Column") -> "Column":
        """Return the column of both columns' texts, with a | between them."""
        size = len(other.texts)
        pairs, codes = np.unique(self.codes.astype(int) * size + other.codes, return_inverse=True)
        texts = [f"{self.texts[n // size]}|{other.texts[n % size]}" for n in pairs]
        return Column(f"{self.title}+{other.title}", texts, codes)


def stacked(columns: Sequence[Column]) -> Column:
    """Return one column with the rows of these, one below another."""
    texts, codes = list[str](), []
    for column in columns:
        codes.append(column.codes + len(texts))
        texts += column.texts
    return Column(columns[0].title, texts, np.concatenate(codes))


def listed(counts: Counter[str]) -> str:
    """Return the commonest texts with their counts, for a message."""
    return ", ".join(f"{tidy(text)[:40]} ({count:,})" for text, count in counts.most_common(4))


class _GrowingColumn:
    """Builds a Column. It stops the slow merging of equal texts once most are new, as times are."""

    def __init__(self) -> None:
        self._known: dict[str, int] = defaultdict(count().__next__)
        self._codes, self._unmerged = array("i"), list[str]()

    def extend(self, texts: Iterable[str]) -> None:
        few = 2**15  # more than the dates of a lifetime
        if len(self._known) > max(few, len(self._codes) / 2):
            self._unmerged += texts
        else:
            self._codes.extend(map(self._known.__getitem__, texts))

    def finished(self, title: str) -> Column:
        later = len(self._known) + np.arange(len(self._unmerged), dtype=np.int32)
        return Column(title, [*self._known, *self._unmerged], np.append(self._codes, later))


def _by_column(rows: Iterator[NumberedRow], width: int) -> Iterator[Columns]:
    """Yield the rows in batches of at least so many columns, with blanks where a row is short."""
    batch_size = 256  # rows that still fit the cache
    while batch := list(map(itemgetter(1), islice(rows, batch_size))):
        columns = list(zip_longest(*batch, fillvalue=""))
        yield columns + [("",) * len(batch)] * (width - len(columns))


class LogTable:
    """The wanted columns of a log, by their numbers, and which rows are still kept."""

    def __init__(
        self,
        rows: Iterator[NumberedRow],
        titles: list[str],
        wanted: Iterable[int],
        later: Iterable[Columns] = (),
    ) -> None:
        """`later` has any rows after `rows` that come by column."""
        overlong, hashes = array("b"), array("q")
        growing = {c: _GrowingColumn() for c in wanted}
        for columns in chain(_by_column(rows, len(titles)), later):
            own, beyond = columns[: len(titles)], columns[len(titles) :]
            extra = (any(map(str.strip, cells)) for cells in zip(*beyond, strict=True))
            overlong.extend(extra if beyond else bytes(len(columns[0])))
            if len(overlong) > MAX_ROWS:
                raise InputError(f"the log is over the limit of {MAX_ROWS:,} rows; split it")
            hashes.extend(map(hash, zip(*own, strict=True)))
            for c, column in growing.items():
                column.extend(own[c])
        self.columns = {c: column.finished(titles[c]) for c, column in growing.items()}
        self.row_hashes = np.asarray(hashes)
        self.kept = np.ones(len(overlong), bool)
        self.left_out: Counter[str] = Counter()
        self.assumed: list[str] = []
        self.warnings: list[str] = []  # of what may make the result wrong
        self.leave_out(np.asarray(overlong, bool), "more cells than the header")

    @property
    def row_count(self) -> int:
        """The rows that the table accounts for, whether kept or left out."""
        return int(self.kept.sum()) + self.left_out.total()

    def split_off(self, rows: np.ndarray, staying: np.ndarray) -> "LogTable":
        """Return a table that takes over these rows, with an account of its own."""
        other = copy(self)
        other.kept, self.kept = self.kept & rows, self.kept & staying
        other.left_out, other.assumed, other.warnings = Counter(), [], []
        return other

    def select(self, numbers: Iterable[int | None]) -> list[Column]:
        """Return the columns with these numbers, skipping None."""
        return [self.columns[c] for c in numbers if c is not None]

    def quoted_titles(self, numbers: Iterable[int | None]) -> str:
        return ", ".join(repr(column.title) for column in self.select(numbers))

    def leave_out(self, rows: np.ndarray, reason: str) -> int:
        """Leave rows out, and return how many were still kept. Only those count for this reason."""
        newly = int((rows & self.kept).sum())
        self.left_out += {reason: newly}
        self.kept &= ~rows
        return newly
