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
from policysearch.runways.simulation.batch import Population
from policysearch.runways.simulation.batches import batch_for, needs_window
from policysearch.runways.simulation.precision import check_precision

# The fewest simulated arrivals that are worth a task: on a thread, and on a cluster.
MIN_LOCAL_TASK = 2_000_000
MIN_REMOTE_TASK = 50_000_000


@dataclass(frozen=True)
class Runs:
    """Independent replications that start from an empty airport."""

    scenario: Scenario
    key: Key
    length: int  # arrivals that count, in each replication
    replications: int
    warm_up: int = 0  # arrivals that are simulated first, and do not count
    weights: tuple[float, ...] | None = None  # of each class's waits

    @classmethod
    def warmed_up(cls, scenario: Scenario, key: Key, length: int, replications: int) -> "Runs":
        """Return runs of at least `length` and four days, after a warm-up a quarter as long."""
        length = max(length, scenario.arrivals_in_days(4))
        return cls(scenario, key, length, replications, length // 4)

    def mean_waits(self, policies: Sequence[Policy], workers: Workers) -> np.ndarray:
        """Return the mean waits, [policy, replication]."""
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
        """Return each population's mean waits, [policy, replication]."""
        groups = np.arange(-(-self.replications // GROUP))  # rounded up
        size = sum(each.size * self._slowness(each.rule) for each in populations)
        work = size * len(groups) * GROUP * (self.warm_up + self.length)
        worthwhile = work // (MIN_REMOTE_TASK if workers.remote else MIN_LOCAL_TASK)
        task_count = max(min(workers.count, worthwhile), 1)
        # Divide the replications among tasks before the policies, so no arrival is drawn twice.
        group_parts = np.array_split(groups, min(task_count, len(groups)))
        policy_parts = task_count // len(group_parts)

        row_parts = [np.array_split(np.arange(each.size), policy_parts) for each in populations]
        tasks, places = [], []
        for part in range(policy_parts):
            present = [n for n, rows in enumerate(row_parts) if len(rows[part])]
            subsets = [populations[n].part(row_parts[n][part]) for n in present]
            for group_part in group_parts if subsets else []:
                tasks.append(partial(self._run_groups, subsets, group_part.tolist()))
                columns = slice(group_part[0] * GROUP, (group_part[-1] + 1) * GROUP)
                places.append([(n, row_parts[n][part], columns) for n in present])

        waits = [np.empty((each.size, len(groups) * GROUP)) for each in populations]
        for place, results in zip(places, workers.run(tasks), strict=True):
            for (n, rows, columns), result in zip(place, results, strict=True):
                waits[n][rows, columns] = result
        return [each[:, : self.replications] for each in waits]

    def _slowness(self, rule: Rule) -> int:
        """Return about how many times as long an arrival takes as in the paper's model."""
        return 10 if needs_window(self.scenario, rule) else 1

    def _run_groups(self, populations: list[Population], groups: list[int]) -> list[np.ndarray]:
        by_group = [self._run_group(populations, group) for group in groups]
        return [np.hstack(parts) for parts in zip(*by_group, strict=True)]

    def _run_group(self, populations: list[Population], group: int) -> list[np.ndarray]:
        coins = any("coin" in each.rule.parsed.fields for each in populations)
        stream = ArrivalStream(self.scenario, (*self.key, group), coins=coins)
        batches = [batch_for(self.scenario, each, weights=self.weights) for each in populations]
        filling = self.scenario.max_shift  # the first arrivals get no slot until the window is full
        for length in (filling + self.warm_up, self.length):
            for batch in batches:
                batch.totals.fill(0)
            for block in stream.blocks(length):
                for batch in batches:
                    batch.advance(block)
        return [batch.totals / self.length for batch in batches]
