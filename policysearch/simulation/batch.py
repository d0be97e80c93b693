"""Policies that share a rule, and their queues, as the kernel holds them."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from policysearch.model.policy import Policy, Tables
from policysearch.model.rules import Rule
from policysearch.model.scenario import Scenario
from policysearch.simulation.arrivals import BLOCK, GROUP, Arrivals, aligned
from policysearch.simulation.kernel import EARLIEST, PADDING, U1, U2, Variant, kernel, pack_airport
from policysearch.simulation.lanes import InstructionSet, instruction_sets


class Population(NamedTuple):
    """`size` policies with one rule. Each table's first axis counts them."""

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
    """A population on one group of replications, starting from an empty airport."""

    def __init__(
        self,
        scenario: Scenario,
        population: Population,
        *,
        weights: Sequence[float] | None = None,
        traced: bool = False,
        isa: InstructionSet | None = None,
    ) -> None:
        n, size, b = len(scenario.classes), population.size, scenario.b
        variant = Variant(
            rule=population.rule,
            ranks=tuple((key, table.ndim - 1) for key, table in population.tables.items()),
            class_count=n,
            isa=isa or instruction_sets()[0],
            all_pairs=scenario.broken_triangle is not None,
            weighted=weights is not None,
            traced=traced,
        )
        self._kernel = kernel(variant)
        self._airport = pack_airport(b, np.ones(n) if weights is None else np.array(weights))
        flat = [table.reshape(size, -1) for table in population.tables.values()]
        self._tables = np.hstack([*flat, np.zeros((size, PADDING))]).astype(np.float32, order="C")
        self._state = aligned((size, EARLIEST + 2 * n * variant.all_pairs, GROUP), np.float32)
        self._state[:], self._state[:, [U1, U2]] = 0, -b.max()
        self._done = 0
        self.totals = np.zeros((size, GROUP))
        """The sum of all waits so far, [policy, replication]."""
        self.trace = aligned((size, BLOCK if traced else 1, GROUP), np.float32)
        """The last block's waits, [policy, arrival, replication], negated on runway II."""

    def advance(self, block: Arrivals) -> None:
        self._kernel(
            *block, self._done, self._airport, self._tables, self._state, self.totals, self.trace
        )
        self._done += len(block.gaps)
