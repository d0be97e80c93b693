"""Mean waits over runs of a fixed length, for many policies on common random numbers."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np

from policysearch.runtime.streams import Key
from policysearch.runtime.workers import Workers
from policysearch.runways.model.language.rule import Rule
from policysearch.runways.model.policy import Policy
from policysearch.runways.model.scenario import Scenario
from policysearch.runways.simulation.arrivals import GROUP, ArrivalStream
from policysearch.runways.simulation.batch import Batch, Population
from policysearch.runways.simulation.precision import check_precision

# Simulated arrivals that pay for handing a task to a thread, or for its trip to a cluster.
MIN_LOCAL_TASK = 2_000_000
MIN_REMOTE_TASK = 50_000_000


@dataclass(frozen=True)
class Runs:
    """Independent replications that start from an empty airport."""

    scenario: Scenario
    key: Key
    length: int  # arrivals that count, in each replication
    replications: int
    warm_up: int = 0  # arrivals before those
    weights: tuple[float, ...] | None = None

    def mean_waits(self, policies: Sequence[Policy], workers: Workers) -> np.ndarray:
        """An array [policy, replication]."""
        check_precision(self.scenario, *policies)
        rows: dict[Rule, list[int]] = {}
        for row, policy in enumerate(policies):
            rows.setdefault(policy.rule, []).append(row)
        populations = [Population.of([policies[row] for row in same]) for same in rows.values()]
        waits = np.empty((len(policies), self.replications))
        for same, found in zip(rows.values(), self.score(populations, workers), strict=True):
            waits[same] = found
        return waits

    def score(self, populations: Sequence[Population], workers: Workers) -> list[np.ndarray]:
        """An array [policy, replication] for each population."""
        groups = np.arange(-(-self.replications // GROUP))
        size = sum(population.size for population in populations)
        work = size * len(groups) * GROUP * (self.warm_up + self.length)
        worthwhile = work // (MIN_REMOTE_TASK if workers.remote else MIN_LOCAL_TASK)
        task_count = max(min(workers.count, worthwhile), 1)
        # Cutting by replications comes first, as then no arrival is drawn twice.
        group_parts = np.array_split(groups, min(task_count, len(groups)))
        cuts = task_count // len(group_parts)

        shares = [np.array_split(np.arange(each.size), cuts) for each in populations]
        tasks, places = [], []
        for cut in range(cuts):
            present = [n for n, rows in enumerate(shares) if len(rows[cut])]
            parts = [populations[n].part(shares[n][cut]) for n in present]
            for some in group_parts if parts else []:
                tasks.append(partial(self._run, parts, some.tolist()))
                columns = slice(some[0] * GROUP, (some[-1] + 1) * GROUP)
                places.append([(n, shares[n][cut], columns) for n in present])

        waits = [np.empty((each.size, len(groups) * GROUP)) for each in populations]
        for place, results in zip(places, workers.run(tasks), strict=True):
            for (n, rows, columns), result in zip(place, results, strict=True):
                waits[n][rows, columns] = result
        return [each[:, : self.replications] for each in waits]

    def _run(self, populations: list[Population], groups: list[int]) -> list[np.ndarray]:
        by_group = [self._run_group(populations, group) for group in groups]
        return [np.hstack(parts) for parts in zip(*by_group, strict=True)]

    def _run_group(self, populations: list[Population], group: int) -> list[np.ndarray]:
        coins = any("coin" in each.rule.parsed.fields for each in populations)
        stream = ArrivalStream(self.scenario, (*self.key, group), coins=coins)
        batches = [Batch(self.scenario, each, weights=self.weights) for each in populations]
        for length in (self.warm_up, self.length):
            for batch in batches:
                batch.totals.fill(0)
            for block in stream.blocks(length):
                for batch in batches:
                    batch.advance(block)
        return [batch.totals / self.length for batch in batches]
