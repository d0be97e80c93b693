"""Where each of a log's landings stands in its file, so that a result can be traced back."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from policysearch.files.text import is_missing, tidy
from policysearch.logs.table import Column


class Sources(NamedTuple):
    rows: np.ndarray  # of each landing, counted from 0 below the header
    flight_columns: list[Column]  # with a cell for every row
    clock_text: Callable[[float], str]  # writes a time on the log's own clock

    def part(self, landings: np.ndarray) -> "Sources":
        return self._replace(rows=self.rows[landings])

    def flights(self) -> list[str] | None:
        """Return each landing's flight, from the first column that has it, or None without any."""
        cells = [each.map(_flight, object)[self.rows] for each in self.flight_columns]
        return [next(filter(None, own), "") for own in zip(*cells, strict=True)] or None


def _flight(text: str) -> str:
    return "" if is_missing(text) else tidy(text)
