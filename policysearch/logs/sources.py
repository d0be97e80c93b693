"""Where each of a log's landings stands in its file, so that a result can be traced back."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from policysearch.files.text import is_missing, match_key, tidy
from policysearch.logs.aircraft.classifier import Classifier
from policysearch.logs.aircraft.designators import designator_in
from policysearch.logs.table import Column


class LogTypes(NamedTuple):
    """The aircraft types of some rows. Two spellings of one type have one code."""

    classifier: Classifier
    names: list[str]
    codes: np.ndarray  # for each row, an index into `names`

    @classmethod
    def of(cls, classifier: Classifier, column: Column | None, rows: np.ndarray) -> "LogTypes":
        """Without a column there are no codes."""
        if column is None:
            return cls(classifier, [], rows[:0])
        types = column.keys(_type_name)
        return cls(classifier, types.texts, types.codes[rows])

    def code_of(self, text: str) -> int | None:
        """Return the code of a type, or None if no row has it."""
        present = {self.names[code]: code for code in np.unique(self.codes).tolist()}
        return present.get(_type_name(text))

    def commonest(self) -> list[str]:
        counts = np.bincount(self.codes)
        return [self.names[n] for n in (-counts).argsort()[:20] if counts[n] and self.names[n]]


def _type_name(text: str) -> str:
    return "" if is_missing(text) else (designator_in(text) or match_key(text)).upper()


class Sources(NamedTuple):
    rows: np.ndarray  # of each landing, counted from 0 below the header
    flight_columns: list[Column]  # with a cell for every row
    clock_text: Callable[[float], str]  # writes a time on the log's own clock
    classifier: Classifier
    type_column: Column | None

    def part(self, landings: np.ndarray) -> "Sources":
        return self._replace(rows=self.rows[landings])

    def types(self) -> LogTypes:
        return LogTypes.of(self.classifier, self.type_column, self.rows)

    def flights(self) -> list[str] | None:
        """Return each landing's flight, from the first column that has it, or None without any."""
        cells = [each.map(_flight, object)[self.rows] for each in self.flight_columns]
        return [next(filter(None, own), "") for own in zip(*cells, strict=True)] or None


def _flight(text: str) -> str:
    return "" if is_missing(text) else tidy(text)
