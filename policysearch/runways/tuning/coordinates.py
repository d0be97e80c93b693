"""A policy family on one scenario, as a box of real numbers."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from policysearch.runways.model.policy import Family, Policy, Tables, of_classes
from policysearch.runways.model.scenario import Scenario
from policysearch.runways.simulation.batch import Population


@dataclass(frozen=True)
class Coordinates:
    """Converts between a family's policies and the points that the search works on.

    Classes without traffic get no coordinates, and keep the decisions of the policy at zero.
    """

    family: Family
    scenario: Scenario

    @cached_property
    def used(self) -> Scenario:
        return self.scenario.with_traffic_only()

    @cached_property
    def _shapes(self) -> dict[str, tuple[int, ...]]:
        shapes = self.family.rule.shapes(len(self.used.classes), self.used.runways)
        return {key: shape for key, shape in shapes.items() if key not in self.family.fixed}

    @property
    def dimension(self) -> int:
        return sum(map(math.prod, self._shapes.values()))

    def blocks(self, points: np.ndarray) -> Tables:
        """Cut a point, or an array of points, into the shapes of the tables."""
        cuts = np.cumsum([math.prod(shape) for shape in self._shapes.values()])[:-1]
        parts = zip(self._shapes.items(), np.split(points, cuts, axis=-1), strict=True)
        return {key: part.reshape(points.shape[:-1] + shape) for (key, shape), part in parts}

    def population(self, points: np.ndarray) -> Population:
        """Return a policy for each row, for the classes that have traffic."""
        tables = self.family.decode(self.used, self.blocks(points))
        return Population(self.family.rule, tables, len(points))

    def policy(self, point: np.ndarray, name: str) -> Policy:
        family, scenario = self.family, self.scenario
        shapes = family.rule.shapes(len(scenario.classes), scenario.runways)
        whole, used = {}, np.flatnonzero(scenario.p).tolist()
        for key, block in self.blocks(point).items():
            whole[key] = np.zeros(shapes[key])
            whole[key][of_classes(family.tables[key], shapes[key], used)] = block
        return family.policy(name, scenario.classes, family.decode(scenario, whole))

    def point(self, policy: Policy) -> np.ndarray:
        used = self.used
        blocks = self.family.encode(used, policy.for_classes(used.classes).tables)
        return np.concatenate([np.ravel(blocks[key]) for key in self._shapes])
