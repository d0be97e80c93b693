"""Runs the kernel for many policies that share a rule, and keeps their queues between blocks."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from policysearch.runways.model.choice import Chooser
from policysearch.runways.model.language.rule import Rule
from policysearch.runways.model.policy import Policy, Tables
from policysearch.runways.model.scenario import Scenario
from policysearch.runways.simulation.arrivals import GROUP, Arrivals, Trace
from policysearch.runways.simulation.kernel import PADDING, Variant, kernel, pack_airport
from policysearch.runways.simulation.lanes import InstructionSet, instruction_sets
from policysearch.runways.simulation.queues import empty_queues


class Population(NamedTuple):
    """Policies that share a rule, with their tables stacked along a new first axis."""

    rule: Rule
    tables: Tables
    size: int

    @classmethod
    def of(cls, policies: Sequence[Policy]) -> "Population":
        first = policies[0]
        tables = {key: np.array([each.tables[key] for each in policies]) for key in first.tables}
        return cls(first.rule, tables, len(policies))

    def part(self, rows: np.ndarray) -> "Population":
        return Population(self.rule, {key: t[rows] for key, t in self.tables.items()}, len(rows))


class Batch:
    """The simulation of a population on one group of replications, from an empty airport.

    If a `trace` is given, each block writes the outcomes under the last policy to it.
    """

    def __init__(
        self,
        scenario: Scenario,
        population: Population,
        *,
        weights: Sequence[float] | None = None,
        trace: Trace | None = None,
        isa: InstructionSet | None = None,
    ) -> None:
        n, size = len(scenario.classes), population.size
        variant = Variant(
            chooser=Chooser.at(scenario, population.rule),
            class_count=n,
            isa=isa or instruction_sets()[0],
            all_pairs=scenario.broken_triangle is not None,
            weighted=weights is not None,
            traced=trace is not None,
        )
        self._kernel = kernel(variant)
        self._airport = pack_airport(
            scenario.b, np.ones(n) if weights is None else np.array(weights)
        )
        sizes = {key: math.prod(shape) for key, shape in variant.shapes.items()}
        flat = [population.tables[key].reshape(size, cells) for key, cells in sizes.items()]
        self._tables = np.hstack([*flat, np.zeros((size, PADDING))]).astype(np.float32, order="C")
        self._state = empty_queues(scenario, size, variant.all_pairs)
        self._trace, self._done = trace, 0
        self.totals = np.zeros((size, GROUP))  # the sum of the waits so far, [policy, replication]

    def advance(self, block: Arrivals) -> None:
        trace = self._trace or block  # an untraced kernel needs only arrays of these types
        arrays = *block, self._airport, self._tables, self._state, self.totals, *trace
        self._kernel(arrays, len(block.gaps), self._done, len(self.totals))
        self._done += len(block.gaps)
