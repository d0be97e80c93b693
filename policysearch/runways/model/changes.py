"""Changes to an airport's traffic, and to its runways for some hours: a file's [[change]]."""

from collections.abc import Callable, Sequence
from typing import NamedTuple, NotRequired, TypedDict

import numpy as np

from policysearch.runways.model.day import clock_time
from policysearch.runways.model.separations.checks import Seconds
from policysearch.units import DAY

Spans = tuple[np.ndarray, np.ndarray]
"""The starts and the ends of stretches of time, in order and apart. An end is outside its span."""


def merged(starts: np.ndarray, ends: np.ndarray) -> Spans:
    """Return spans that cover the same times as these, which may overlap."""
    order = np.argsort(starts)
    starts, ends = starts[order], np.maximum.accumulate(ends[order])
    is_apart = np.ones(len(starts), bool)
    is_apart[1:] = starts[1:] > ends[:-1]
    return starts[is_apart], ends[np.roll(is_apart, -1)]


def within(spans: Spans, times: np.ndarray) -> np.ndarray:
    """Return whether each time lies in one of the spans."""
    begun, ended = (np.searchsorted(edges, times, side="right") for edges in spans)
    return begun > ended


class When(NamedTuple):
    """When a change holds. Without hours that is all day, and without dates every day."""

    hours: tuple[tuple[int, int], ...] = ()  # seconds from midnight; an end may be on the next day
    dates: tuple[int, ...] = ()  # on which the hours begin, as days since 1970

    @property
    def is_timed(self) -> bool:
        return bool(self.hours or self.dates)

    def spans(self, first_day: int, last_day: int) -> Spans:
        """Return the times at which it holds, if it begins on these days or between them."""
        days = np.arange(first_day, last_day + 1)
        if self.dates:
            days = np.intersect1d(days, self.dates)
        starts, ends = np.array(self.hours or [(0, DAY)], float).T
        return merged(*(np.add.outer(DAY * days, each).ravel() for each in (starts, ends)))

    def shares(self, periods: int) -> np.ndarray:
        """Return the share of each of a day's equal periods in which it holds."""
        minutes = np.arange(0, DAY, 60)
        return within(self.spans(-1, 0), minutes).reshape(periods, -1).mean(axis=1)

    @property
    def hour_texts(self) -> list[str]:
        return [
            f"{clock_time(start)}-{clock_time(end if end == DAY else end % DAY)}"
            for start, end in self.hours
        ]


class MoreTraffic(NamedTuple):
    """More flights, or fewer. Only one of the two amounts is given."""

    when: When
    add_per_hour: float = 0
    grow: float = 1
    classes: tuple[int, ...] = ()  # by default all; they have their mix of those hours


class Swap(NamedTuple):
    """A share of the flights of one class, or of one type in it, get another class."""

    when: When
    k: int
    type_code: int | None  # as a log's `LogTypes` has it
    becomes: int
    share: float


class TimedChangeDocument(TypedDict):
    hours: list[str]
    separation_factor: NotRequired[float]
    separation_add_s: NotRequired[list[list[float]]]
    close: NotRequired[list[str]]


class TimedChange(NamedTuple):
    """Other separations, or closed runways, for some of the time."""

    when: When
    factor: float = 1
    added_s: Seconds | None = None
    closed: tuple[int, ...] = ()  # runways, counted from 0

    def for_classes(self, kept: np.ndarray) -> "TimedChange":
        if (table := self.added_s) is None:
            return self
        return self._replace(added_s=tuple(tuple(table[k][j] for j in kept) for k in kept))

    def document(self, runway_names: Sequence[str]) -> TimedChangeDocument:
        document = TimedChangeDocument(hours=self.when.hour_texts)
        if self.factor != 1:
            document["separation_factor"] = self.factor
        if self.added_s:
            document["separation_add_s"] = list(map(list, self.added_s))
        if self.closed:
            document["close"] = [runway_names[r] for r in self.closed]
        return document


SpanFinder = Callable[[When], Spans]
"""Gives the real times at which a change holds."""
