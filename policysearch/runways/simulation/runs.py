"""Mean waits over runs of a fixed length, for many policies on common random numbers."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np

from policysearch.runtime.streams import Key
from policysearch.runtime.workers import Workers
from policysearch.runways.model.families.plan import Planner
from policysearch.runways.model.language.rule import Rule
from policysearch.runways.model.policy import Policy
from policysearch.runways.model.scenario import Scenario
from policysearch.runways.simulation.arrivals import BLOCK, GROUP, ArrivalStream
from policysearch.runways.simulation.batch import Population
from policysearch.runways.simulation.batches import batch_for, needs_window, queues_batch
from policysearch.runways.simulation.precision import check_precision
from policysearch.runways.simulation.two_queues.traffic import QueuedTraffic

# The fewest simulated arrivals that are worth a task: on a thread, and on a cluster.
MIN_LOCAL_TASK = 2_000_000
MIN_REMOTE_TASK = 50_000_000


@dataclass(frozen=True)
class Runs:
    """Independent replications from an empty airport. Waits are weighted if the scenario is."""

    scenario: Scenario
    key: Key
    length: int  # arrivals that count, in each replication
    replications: int
    warm_up: int = 0  # arrivals that are simulated first, and do not count
    lanes: int = GROUP  # that are used of each group; with fewer, workers can share a few runs

    @classmethod
    def warmed_up(
        cls, scenario: Scenario, key: Key, length: int, replications: int, lanes: int = GROUP
    ) -> "Runs":
        """Return runs of at least `length` and four days, after a warm-up a quarter as long."""
        length = max(length, scenario.arrivals_in_days(4))
        return cls(scenario, key, length, replications, length // 4, lanes)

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
        groups = np.arange(-(-self.replications // self.lanes))  # rounded up
        size = sum(each.size * self._slowness(each.rule) for each in populations)
        work = size * len(groups) * self.lanes * (self.warm_up + self.length)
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
                columns = slice(group_part[0] * self.lanes, (group_part[-1] + 1) * self.lanes)
                places.append([(n, row_parts[n][part], columns) for n in present])

        waits = [np.empty((each.size, len(groups) * self.lanes)) for each in populations]
        for place, results in zip(places, workers.run(tasks), strict=True):
            for (n, rows, columns), result in zip(place, results, strict=True):
                waits[n][rows, columns] = result
        return [each[:, : self.replications] for each in waits]

    def _slowness(self, rule: Rule) -> int:
        """Return about how many times as long an arrival takes as in the paper's model."""
        if isinstance(rule, Planner):
            return 300
        return 10 if needs_window(self.scenario, rule) else 1

    def _run_groups(self, populations: list[Population], groups: list[int]) -> list[np.ndarray]:
        by_group = [self._run_group(populations, group) for group in groups]
        return [np.hstack(parts) for parts in zip(*by_group, strict=True)]

    def _run_group(self, populations: list[Population], group: int) -> list[np.ndarray]:
        if self.scenario.departures:
            return [each.sum(axis=1) for each in self.waits_by_kind(populations, group)]
        coins, lanes = _toss_coins(populations), self._lanes_of(group)
        batches = [batch_for(self.scenario, each, lanes=lanes) for each in populations]
        for ahead in {batch.ahead for batch in batches}:  # so many come before the first slot
            alike = [batch for batch in batches if batch.ahead == ahead]
            stream = ArrivalStream(self.scenario, (*self.key, group), coins=coins)
            for length in (ahead + self.warm_up, self.length):
                for batch in alike:
                    batch.clear_totals()
                for block in stream.blocks(length):
                    for batch in alike:
                        batch.advance(block)
        return [batch.totals[:, : self.lanes] / self.length for batch in batches]

    def waits_by_kind(self, populations: Sequence[Population], group: int) -> list[np.ndarray]:
        """Return what each kind adds to the mean waits of one group, [policy, kind, replication].

        No aircraft follow a run's own, so a policy gains nothing by leaving a queue to wait.
        """
        key, coins = (*self.key, group), _toss_coins(populations)
        traffic = QueuedTraffic.drawn(self.scenario, key, self.warm_up + self.length, coins)
        batches = [
            queues_batch(self.scenario, x, traffic, self._lanes_of(group)) for x in populations
        ]
        for length in (self.warm_up, self.length):
            for batch in batches:
                batch.clear_totals()
            for start in range(0, length, BLOCK):
                for batch in batches:
                    batch.give_slots(min(length - start, BLOCK))
                traffic.forget_before(min(batch.needed_from for batch in batches))
        return [batch.totals_by_kind[..., : self.lanes] / self.length for batch in batches]

    def _lanes_of(self, group: int) -> int:
        return min(self.replications - group * self.lanes, self.lanes)


def _toss_coins(populations: Sequence[Population]) -> bool:
    return any("coin" in each.rule.parsed.fields for each in populations)
