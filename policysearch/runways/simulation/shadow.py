"""A shadow trial: the live sequencer is told each minute what was known by then.

Its frozen flights land in that order, each as soon as its true due time, the moment of its freezing
and the airport's own separations and pace allow. It is told the landings, and never the pace.
"""

from collections.abc import Hashable, Sequence
from heapq import heappop, heappush
from math import inf
from random import Random
from typing import Any, NamedTuple

import numpy as np

from policysearch.logs.approaches import Approaches
from policysearch.runways.model.live import LiveOrder
from policysearch.runways.model.live_policy import PolicySequencer
from policysearch.runways.model.pace import PaceClock
from policysearch.runways.model.policy import Policy
from policysearch.runways.model.programs import separations_by_move
from policysearch.runways.model.scenario import Scenario

TICK_S = 60
ERROR_HORIZON_S = 900  # before a flight is due, at which an estimate's error is stated
_COUNTED_FLIGHTS, _SPELL = 400, 20  # whose changes of place are counted: in all, and in a row


class TrialTraffic(NamedTuple):
    """The truth. Arrays have an entry for each flight."""

    airport: Scenario
    clock: PaceClock  # on which the airport's separations hold
    due: np.ndarray  # in real seconds
    classes: np.ndarray
    approaches: Approaches
    errors: np.ndarray  # of the estimates, at `ERROR_HORIZON_S`


class TrialOutcome(NamedTuple):
    waits: np.ndarray
    place_changes: float  # of a flight before it was frozen, on average


def run_shadow(
    traffic: TrialTraffic, scenario: Scenario, policy: Policy, freeze_s: float, seed: int
) -> TrialOutcome:
    """Fly the traffic under a sequencer that knows the airport as `scenario` describes it."""
    sequencer = PolicySequencer(scenario, policy, freeze_s, Random(seed).random)
    feed, runways, changes = _Feed(traffic), _Runways(traffic), _PlaceChanges(len(traffic.due))
    now = -inf
    while (now := feed.next_tick(now)) < inf:
        for time, flight in runways.landed_by(now):
            sequencer.landed(flight, time)
            feed.forget(flight)
        feed.tell(sequencer, now)
        for number, runway, *_ in changes.newly_frozen(sequencer, now, len(runways.coming)):
            runways.clear_to_land(number, runway - 1, now)
    return TrialOutcome(runways.times - traffic.due, changes.mean)


class _Feed:
    """The estimates of the flights that are known and have not landed."""

    def __init__(self, traffic: TrialTraffic) -> None:
        due, way = traffic.due, traffic.approaches
        known_at = due - way.outer_s
        self._order, self._next = np.argsort(known_at, kind="stable"), 0
        self._known_at = np.append(known_at[self._order], inf)
        self._names = traffic.airport.classes
        self._columns = np.transpose(
            [
                due - way.entry_s,
                due - way.outer_s + way.usual_outer_s,
                way.expected_entry_s,
                due - way.entry_s + way.usual_entry_s,
                due,
                traffic.errors / ERROR_HORIZON_S,
                traffic.classes,
                way.routes,
            ]
        )
        self._flights: dict[int, list[float]] = {}
        self._told: dict[int, object] = {}

    def next_tick(self, now: float) -> float:
        """Return the next minute in which any flight is known."""
        if self._flights:
            return now + TICK_S
        return float(np.ceil(self._known_at[self._next] / TICK_S)) * TICK_S

    def forget(self, flight: int) -> None:
        del self._flights[flight], self._told[flight]

    def tell(self, sequencer: LiveOrder, now: float) -> None:
        while self._known_at[self._next] <= now:
            flight, self._next = int(self._order[self._next]), self._next + 1
            self._flights[flight], self._told[flight] = self._columns[flight].tolist(), None
        for flight, known in self._flights.items():
            entry, from_outer, to_go, from_entry, due, drift, k, route = known
            has_entered = now >= entry
            estimate = from_entry if has_entered else max(from_outer, now + to_go)
            if due > now:
                estimate += drift * (due - now)
            if (estimate, has_entered) != self._told[flight]:
                sequencer.update(
                    flight, self._names[int(k)], estimate, None if has_entered else route
                )
                self._told[flight] = estimate, has_entered


class _Runways:
    """Lands frozen flights at the airport's own pace."""

    def __init__(self, traffic: TrialTraffic) -> None:
        self._traffic, self._separations = traffic, separations_by_move(traffic.airport)
        self._earliest = np.full(len(self._separations), -inf)  # on the model's clock
        self.coming: list[tuple[float, int]] = []  # a heap of the landings that are not yet told
        self.times = np.zeros(len(traffic.due))

    def clear_to_land(self, flight: Any, runway: int, now: float) -> None:
        airport, clock, due, classes, _, _ = self._traffic
        move = runway * len(airport.classes) + classes[flight]
        ready = np.maximum(due[flight], now)
        soonest = clock.to_model(ready)
        slot = np.maximum(soonest, self._earliest[move])
        self._earliest = np.maximum(self._earliest, slot + self._separations[move])
        self.times[flight] = time = float(clock.to_real(slot) if slot > soonest else ready)
        heappush(self.coming, (time, flight))

    def landed_by(self, now: float) -> list[tuple[float, int]]:
        landed = []
        while self.coming and self.coming[0][0] <= now:
            landed.append(heappop(self.coming))
        return landed


class _PlaceChanges:
    """Counts how often flights that are not frozen get another place or runway.

    That takes the whole plan, which is slow. So a long trial counts only while some hundreds of its
    flights are being frozen, in evenly spread spells.
    """

    def __init__(self, flights: int) -> None:
        self._every = -(-flights // _COUNTED_FLIGHTS)  # rounded up
        self._before: Sequence[tuple[Hashable, int]] = ()
        self._changes = self._counted = self._all_frozen = 0

    @property
    def mean(self) -> float:
        return self._changes / self._counted

    def newly_frozen(self, sequencer: LiveOrder, now: float, already: int) -> Sequence[Any]:
        """Have the sequencer plan, and return the slots that it freezes beyond the `already`."""
        frozen: Sequence[Any]
        if self._all_frozen // _SPELL % self._every:
            frozen, self._before = sequencer.newly_frozen(now), ()
        else:
            plan = sequencer.plan(now)[already:]
            frozen, places = [slot for slot in plan if slot[3]], [slot[:2] for slot in plan]
            self._changes += _moved(self._before, places)
            self._counted += len(frozen)
            self._before = places[len(frozen) :]
        self._all_frozen += len(frozen)
        return frozen


def _moved(before: Sequence[tuple[Hashable, int]], after: Sequence[tuple[Hashable, int]]) -> int:
    """Count the flights whose runway differs, or whose place among the flights of `before`."""
    flights = {flight for flight, _ in before}
    kept = (slot for slot in after if slot[0] in flights)
    return sum(old != new for old, new in zip(before, kept, strict=False))
