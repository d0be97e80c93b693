"""A policy family on one scenario, as a box of real numbers."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from policysearch.model.policy import Family, Policy, Tables
from policysearch.model.scenario import Scenario
from policysearch.simulation.batch import Population


@dataclass(frozen=True)
class Coordinates:
    """Classes without traffic get no coordinates, and keep the decisions of the family's origin."""

    family: Family
    scenario: Scenario

    @cached_property
    def used(self) -> Scenario:
        return self.scenario.with_traffic_only()

    @property
    def shape(self) -> tuple[int, ...]:
        """That of a point before it is flattened: [table, class, ...]."""
        return (len(self.family.tables), *[len(self.used.classes)] * self.family.rank)

    @property
    def dimension(self) -> int:
        return int(np.prod(self.shape))

    def population(self, points: np.ndarray) -> Population:
        """Policies for `used`, one for each row."""
        blocks = points.reshape(len(points), *self.shape).swapaxes(0, 1)
        return Population(self.family.rule, self._decode(self.used, blocks), len(points))

    def policy(self, point: np.ndarray, name: str) -> Policy:
        family, scenario = self.family, self.scenario
        blocks = np.zeros((len(family.tables), *[len(scenario.classes)] * family.rank))
        cells = np.ix_(*[np.flatnonzero(scenario.p)] * family.rank)
        for block, values in zip(blocks, point.reshape(self.shape), strict=True):
            block[cells] = values
        return family.policy(name, scenario.classes, self._decode(scenario, blocks))

    def point(self, policy: Policy) -> np.ndarray:
        used = self.used
        blocks = self.family.encode(used, policy.for_classes(used.classes).tables)
        return np.concatenate([blocks[key].ravel() for key in self.family.tables])

    def _decode(self, scenario: Scenario, blocks: np.ndarray) -> Tables:
        return self.family.decode(scenario, dict(zip(self.family.tables, blocks, strict=True)))
