"""The space that is searched, and points in it from which to start."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import NamedTuple, Protocol

import numpy as np

START = "start"
"""Stands in place of an optimizer's name, for a point that no optimizer found."""
SURROGATE = "surrogate"
"""Likewise for a point that Bayesian optimization found by itself."""


class Start(NamedTuple):
    point: np.ndarray
    step_size: float  # how far from the point to search; 1 is a large step
    found_by: str = START


class Region(Protocol):
    """The part of a box that meets a problem's constraints, and the coordinates that matter."""

    is_constrained: bool

    def repair(self, point: np.ndarray) -> np.ndarray:
        """Return the point if it meets the constraints, or else one near it that does."""

    def is_absent(self, points: np.ndarray) -> np.ndarray:
        """Return which coordinates of each point have no effect, given its other ones."""


@dataclass(frozen=True)
class Space:
    """A box, some of whose coordinates may be discrete. The last start has the widest steps."""

    lower: np.ndarray
    upper: np.ndarray
    starts: tuple[Start, ...] = ()
    values: Mapping[int, np.ndarray] = field(default_factory=dict)  # of each discrete coordinate
    choices: tuple[int, ...] = ()  # those discrete coordinates whose values have no order
    region: Region | None = None

    @property
    def is_constrained(self) -> bool:
        return self.region is not None and self.region.is_constrained

    @property
    def dimension(self) -> int:
        return len(self.lower)

    @property
    def ordered(self) -> np.ndarray:
        """The numbers of the coordinates that are not choices."""
        return np.delete(np.arange(self.dimension), self.choices)

    @property
    def tuned(self) -> np.ndarray:
        """The numbers of the coordinates that an optimizer sees: the ordered ones, if any."""
        return self.ordered if len(self.ordered) else np.arange(self.dimension)

    def clip(self, points: np.ndarray) -> np.ndarray:
        return np.clip(points, self.lower, self.upper)

    def distance_outside(self, points: np.ndarray) -> np.ndarray:
        """Return how far each point lies outside the box, summed over its coordinates."""
        return np.abs(points - self.clip(points)).sum(axis=-1)

    def snap(self, points: np.ndarray) -> np.ndarray:
        """Return the nearest points that are in the box and have allowed discrete values."""
        points = self.clip(points)
        for n, values in self.values.items():
            points[..., n] = values[np.searchsorted((values[1:] + values[:-1]) / 2, points[..., n])]
        return points

    def allowed(self, points: np.ndarray) -> np.ndarray:
        """Return points near these that may be evaluated: snapped, and within the constraints."""
        points = self.snap(points)
        if self.region is None or not self.is_constrained or not points.size:
            return points
        return np.apply_along_axis(self.region.repair, -1, points)

    def canonical(self, points: np.ndarray) -> np.ndarray:
        """Return the points with the middle value in each coordinate that has no effect."""
        if self.region is None:
            return points
        return np.where(self.region.is_absent(points), (self.lower + self.upper) / 2, points)

    def features(self, points: np.ndarray) -> np.ndarray:
        """Return the points as shares of the space, with a feature for each value of a choice."""
        points = self.canonical(points)
        shares = (points - self.lower) / (self.upper - self.lower)
        return np.column_stack(
            [
                (points[:, [n]] == self.values[n]) / 2**0.5 if n in self.choices else shares[:, n]
                for n in range(self.dimension)
            ]
        )

    def chosen(self, point: np.ndarray) -> tuple[float, ...]:
        """Return the point's value for each of the choices."""
        return tuple(self.snap(point)[list(self.choices)])

    def neighbours(self, point: np.ndarray) -> np.ndarray:
        """Return the points that differ in one choice, or by one step in one integer."""
        point, found = self.snap(point), []
        for n, values in self.values.items():
            steps = np.abs(np.arange(len(values)) - np.searchsorted(values, point[n]))
            for value in values[steps > 0 if n in self.choices else steps == 1]:
                found.append(np.where(np.arange(len(point)) == n, value, point))
        return np.array(found).reshape(-1, len(point))
