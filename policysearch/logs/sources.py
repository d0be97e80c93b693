"""Where each of a log's landings stands in its file, so that a result can be traced back."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from policysearch.files.text import is_missing, match_key, tidy
from policysearch.logs.aircraft.classifier import Classifier
from policysearch.logs.aircraft.designators import designator_in
from policysearch.logs.table import Column, stacked


class LogTypes(NamedTuple):
    """The aircraft types of some rows. Two spellings of one type have one code."""

    classifier: Classifier
    names: list[str]
    codes: np.ndarray  # for each row, an index into `names`

    @classmethod
    def of(cls, classifier: Classifier, column: Column | None) -> "LogTypes":
        """Without a column there are no codes."""
        if column is None:
            return cls(classifier, [], np.empty(0, int))
        types = column.keys(_type_name)
        return cls(classifier, types.texts, types.codes)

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
    """The columns have a cell for each landing."""

    rows: np.ndarray  # of each landing, counted from 0 below the header of its sheet
    flight_columns: list[Column]
    clock_text: Callable[[float], str]  # writes a time on the log's own clock
    classifier: Classifier
    type_column: Column | None

    @classmethod
    def joined(cls, parts: Sequence["Sources"]) -> "Sources":
        """Return one part's landings after another's. A column that a part lacks is blank there."""
        if len(parts) == 1:
            return parts[0]
        width = max(len(part.flight_columns) for part in parts)
        padded = [part.flight_columns + [part._blank()] * width for part in parts]
        flights = [stacked([columns[n] for columns in padded]) for n in range(width)]
        types = None
        if any(part.type_column for part in parts):
            types = stacked([part.type_column or part._blank() for part in parts])
        rows = np.concatenate([part.rows for part in parts])
        return parts[0]._replace(rows=rows, flight_columns=flights, type_column=types)

    def _blank(self) -> Column:
        return Column("", [""], np.zeros(len(self.rows), int))

    def part(self, landings: np.ndarray) -> "Sources":
        return self._replace(
            rows=self.rows[landings],
            flight_columns=[column.part(landings) for column in self.flight_columns],
            type_column=self.type_column.part(landings) if self.type_column else None,
        )

    def types(self) -> LogTypes:
        return LogTypes.of(self.classifier, self.type_column)

    def flights(self) -> list[str] | None:
        """Return each landing's flight, from the first column that has it, or None without any."""
        cells = [each.map(_flight, object) for each in self.flight_columns]
        return [next(filter(None, own), "") for own in zip(*cells, strict=True)] or None


def _flight(text: str) -> str:
    return "" if is_missing(text) else tidy(text)
