"""Runs the kernel for many policies that share a rule, and keeps their queues between blocks."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from policysearch.runways.model.choice import Chooser
from policysearch.runways.model.language.rule import Rule
from policysearch.runways.model.policy import Policy, Tables
from policysearch.runways.model.scenario import Scenario
from policysearch.runways.simulation.arrivals import GROUP, Arrivals, Trace
from policysearch.runways.simulation.kernel import PADDING, kernel, pack_weighting
from policysearch.runways.simulation.lanes import InstructionSet, instruction_sets
from policysearch.runways.simulation.queues import StoredQueues
from policysearch.runways.simulation.runway_loop import RunwayLoop, pack_airport

_UNUSED = np.empty(0, np.float32), np.empty(0, np.uint8), np.empty(0, np.float32)  # for no trace
UNTIMED = np.empty(0, np.float32), np.empty(0, np.float32)  # for no timetable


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

    def repeated(self, count: int) -> "Population":
        """Return so many copies of a population's only policy."""
        tables = {key: np.broadcast_to(t, (count, *t.shape[1:])) for key, t in self.tables.items()}
        return Population(self.rule, tables, count)

    def packed(self) -> np.ndarray:
        """Return the tables as the kernel reads them: end to end, in a row for each policy."""
        flat = [self.tables[key].reshape(self.size, -1) for key in self.rule.parsed.tables]
        rows = np.zeros((self.size, sum(each.shape[1] for each in flat) + PADDING), np.float32)
        np.concatenate([rows[:, :0], *flat], axis=1, out=rows[:, :-PADDING])
        return rows


class Batch:
    """The simulation of a population on one group of replications, in the paper's model.

    If a `trace` is given, each block writes the outcomes under the last policy to it.
    """

    ahead = 0  # the aircraft that must be in sight beyond the oldest, before a slot is given
    late = 0  # the rows by which the trace is behind the arrivals

    def __init__(
        self,
        scenario: Scenario,
        population: Population,
        *,
        trace: Trace | None = None,
        isa: InstructionSet | None = None,
    ) -> None:
        n, size = len(scenario.classes), population.size
        loop = RunwayLoop(
            Chooser.at(scenario, population.rule),
            n,
            isa or instruction_sets()[0],
            weighted=scenario.weighting is not None,
            traced=trace is not None,
            remembered=scenario.remembered_classes,
        )
        airport = pack_weighting(scenario.weighting_or_plain), pack_airport(scenario.b), *UNTIMED
        self.queues, self._done = StoredQueues(scenario, size), 0
        self.totals = np.zeros((size, GROUP))  # of the weighted waits so far, [policy, replication]
        self._kernel = kernel(loop).bound(
            *airport, population.packed(), self.queues.rows, self.totals, *(trace or _UNUSED)[:3]
        )

    def clear_totals(self) -> None:
        self.totals.fill(0)

    def advance(self, block: Arrivals) -> None:
        self._kernel(*block, len(block.gaps), self._done, len(self.totals))
        self._done += len(block.gaps)
