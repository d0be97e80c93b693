"""Rollouts: what a choice between two runways costs in the long run, found by simulating both."""

from typing import NamedTuple

import numpy as np

from policysearch.runtime.streams import Key
from policysearch.runways.model.scenario import Scenario
from policysearch.runways.simulation.arrivals import BLOCK, ArrivalStream, empty_trace
from policysearch.runways.simulation.batch import Batch, Population


class Situations(NamedTuple):
    """What arrivals find on two runways, with an entry for each arrival."""

    u1: np.ndarray
    i: np.ndarray
    u2: np.ndarray
    j: np.ndarray
    hours: np.ndarray  # of the day; all zero for steady traffic

    def part(self, rows: np.ndarray) -> "Situations":
        return Situations(*(column[rows] for column in self))


def visited(scenario: Scenario, policy: Population, key: Key, warm_up: int) -> Situations:
    """Return a sample of the situations that arise under one policy."""
    stream, trace = ArrivalStream(scenario, key, coins=False), empty_trace()
    batch = Batch(scenario, policy, trace=trace)
    for length in (warm_up, BLOCK):
        for block in stream.blocks(length):
            batch.advance(block)
    due, rows = block.gaps.cumsum(axis=0), np.arange(BLOCK, dtype=np.int16)[:, None]
    sampled = slice(64, None, 4)  # neighbours are much alike, and the first have no known leaders

    def last_on(runway: int) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Return the runway's load and last class, and whether that aircraft is in the block."""
        last = np.maximum.accumulate(np.where(trace.runways == runway, rows, -1))
        before = np.roll(last, 1, axis=0)[sampled]
        load = np.take_along_axis(due + trace.waits, before, 0) - due[sampled]
        return load, np.take_along_axis(block.classes, before, 0).astype(int), before >= 0

    (u1, i, knows_1), (u2, j, knows_2) = last_on(0), last_on(1)
    hours = np.zeros_like(block.classes) if stream.hours is None else stream.hours
    return Situations(u1, i, u2, j, hours[sampled]).part(knows_1 & knows_2)


def advantages(
    scenario: Scenario,
    policy: Population,
    found: Situations,
    k: np.ndarray,
    horizon: int,
    key: Key,
) -> np.ndarray:
    """Return the seconds that runway I saves over runway II, for class k in each situation.

    They are the aircraft's own and those of the next `horizon` arrivals, whom the policy serves.
    Both choices meet the same 64 futures.
    """
    b, together = scenario.b, 128  # situations that share their futures, to repay drawing them
    waits = np.maximum([found.u1 + b[found.i, k], found.u2 + b[found.j, k]], 0)
    costs = scenario.weighting_or_plain.as_arrays().weighted(waits, k)
    for hour in np.unique(found.hours).tolist():
        own = np.flatnonzero(found.hours == hour)
        for number, rows in enumerate(np.array_split(own, -(-len(own) // together))):
            batch = Batch(scenario, policy.repeated(2 * len(rows)))
            u1, i, u2, j, _ = found.part(np.tile(rows, 2))
            batch.queues.land(slice(None), 0, i, u1)
            batch.queues.land(slice(None), 1, j, u2)
            for runway, half in enumerate((slice(len(rows)), slice(len(rows), None))):
                batch.queues.land(half, runway, k[rows], waits[runway, rows])
            stream = ArrivalStream(scenario, (*key, hour, number), coins=False, hour=hour)
            for block in stream.blocks(horizon):
                batch.advance(block)
            costs[:, rows] += batch.totals.mean(axis=1).reshape(2, -1)
    return costs[1] - costs[0]
