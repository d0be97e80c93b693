"""An arrival log, read as times and classes. Every row is either used or counted as left out."""

from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from functools import lru_cache
from itertools import chain, islice
from pathlib import Path

import numpy as np

from policysearch.airports.aircraft import ARRIVAL, DEPARTURE, MOVEMENTS, Classifier
from policysearch.airports.columns import Columns
from policysearch.airports.scenario_file import LogColumns
from policysearch.airports.times import parse_times
from policysearch.errors import InputError, error_context
from policysearch.files.rows import NumberedRow, read_rows
from policysearch.files.text import is_missing, match_key, tidy

MAX_MEGABYTES, MAX_ROWS = 500, 5_000_000  # ten years of the busiest airport
_NO_CLASS = -1
_HEAD = 1000  # rows from which the columns are found


@dataclass(frozen=True)
class LogOptions:
    columns: LogColumns = field(default_factory=LogColumns)
    remembered: LogColumns = field(default_factory=LogColumns)  # used where the log has them
    where: Sequence[str] = ()  # COLUMN=VALUE
    day_first: bool | None = None
    types_file: Path | None = None


@dataclass(frozen=True)
class ArrivalLog:
    times: np.ndarray  # seconds, in order
    classes: np.ndarray
    traffic: np.ndarray  # the times again, with those of aircraft that have no class
    columns: LogColumns
    left_out: dict[str, int]  # rows, by reason
    unknown_types: dict[str, int]

    @property
    def rows(self) -> int:
        return len(self.times) + sum(self.left_out.values())


def read_log(path: Path, classes: Sequence[str], options: LogOptions) -> ArrivalLog:
    classifier = Classifier(classes, options.types_file)
    with error_context(path):
        rows = read_rows(path, MAX_MEGABYTES)
        head = list(islice(rows, _HEAD))
        columns = Columns(head, classifier)
        reader = _Reader(columns, classifier, options)
        reader.read(chain(head[columns.first_row :], rows))
        return reader.finish(options.day_first)


class _Reader:
    def __init__(self, columns: Columns, classifier: Classifier, options: LogOptions) -> None:
        def chosen(key: str) -> str | None:
            remembered = getattr(options.remembered, key)
            usable = remembered if remembered and columns.has(remembered) else None
            return getattr(options.columns, key) or usable

        self._names = columns.names
        self._time = columns.time(chosen("time_column"))
        self._date = columns.date(chosen("date_column"), self._time)
        self._type = columns.aircraft(chosen("type_column"))
        self._movement = columns.movement()
        self._filters = _filters(columns, options.where)
        self._classifier = classifier
        self._texts: list[str] = []
        self._classes: list[int | str] = []  # a class, or why there is none
        self._left_out: Counter[str] = Counter()
        self._unknown: Counter[str] = Counter()

    def read(self, rows: Iterable[NumberedRow]) -> None:
        width, key = len(self._names), lru_cache(2**16)(match_key)
        classify = lru_cache(2**16)(self._classifier.classify)
        for count, (_, cells) in enumerate(rows):
            if count == MAX_ROWS:
                raise InputError(f"the log is over the limit of {MAX_ROWS:,} rows; split it")
            cells += [""] * (width - len(cells))
            movement = MOVEMENTS.get(
                ARRIVAL if self._movement is None else key(cells[self._movement])
            )
            if len(cells) > width and any(map(str.strip, cells[width:])):
                self._left_out["more cells than the header"] += 1  # some have slipped sideways
            elif any(key(cells[c]) not in wanted for c, wanted in self._filters.items()):
                self._left_out["filtered out by --where"] += 1
            elif movement is None:
                self._left_out["neither arrival nor departure"] += 1
            elif movement == DEPARTURE and not self._classifier.has_departures:
                self._left_out[DEPARTURE] += 1
            else:
                found = classify(cells[self._type], movement)
                self._texts.append(self._time_text(cells))
                self._classes.append(found)
                if found == "unknown type":
                    self._unknown[tidy(cells[self._type]).upper()] += 1

    def _time_text(self, cells: list[str]) -> str:
        clock = cells[self._time]
        if self._date is None or is_missing(clock):
            return clock
        day = cells[self._date].strip().removesuffix("00:00:00").rstrip("T ")
        return f"{day or '?'} {clock.strip()}"

    def finish(self, day_first: bool | None) -> ArrivalLog:
        with error_context(f"column {self._names[self._time]!r}"):
            times = parse_times(self._texts, day_first)
        timed = ~np.isnan(times)
        for n in np.flatnonzero(~timed):
            self._classes[n] = "no time" if is_missing(self._texts[n]) else "unreadable time"
        self._left_out.update(found for found in self._classes if isinstance(found, str))
        classes = np.array([_NO_CLASS if isinstance(k, str) else k for k in self._classes])
        known = classes != _NO_CLASS
        lost = self._left_out["unknown type"] + self._left_out["unreadable time"]
        if known.sum() < max(lost, 2):
            raise InputError(self._too_few(int(known.sum())))
        order = np.flatnonzero(known)[_landing_order(times[known], classes[known])]
        names = {"time_column": self._time, "date_column": self._date, "type_column": self._type}
        columns = {key: self._names[c] for key, c in names.items() if c is not None}
        return ArrivalLog(
            times[order],
            classes[order],
            np.sort(times[timed]),
            LogColumns(**columns),
            dict(sorted((+self._left_out).items())),
            dict(sorted(self._unknown.items(), key=lambda item: (-item[1], item[0]))[:20]),
        )

    def _too_few(self, usable: int) -> str:
        reasons = ", ".join(f"{count} {why}" for why, count in (+self._left_out).most_common())
        unknown = ", ".join(name for name, _ in self._unknown.most_common(5))
        remedy = f"add {unknown} with --types" if unknown else "check the columns and --where"
        return f"only {usable} rows are usable (left out: {reasons or 'none'}); {remedy}"


def _filters(columns: Columns, conditions: Sequence[str]) -> dict[int, set[str]]:
    """A row must match each column named, in any of the values given for it."""
    filters: dict[int, set[str]] = {}
    for condition in conditions:
        name, equals, value = condition.partition("=")
        if not equals:
            raise InputError(f"--where {condition!r}: write it as COLUMN=VALUE")
        filters.setdefault(columns.named(name), set()).add(match_key(value))
    return filters


def _landing_order(times: np.ndarray, classes: np.ndarray) -> np.ndarray:
    """Ties are shuffled in a fixed way: the rows' order must not matter, and sorting ties by
    class would put heavies ahead of lights every time."""
    by_class = np.lexsort((classes, times))
    shuffle = np.random.default_rng(0).random(len(times))
    return by_class[np.lexsort((shuffle, times[by_class]))]
