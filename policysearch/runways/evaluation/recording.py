"""A log's aircraft, as the simulator takes them."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from policysearch.logs.landings import Landings
from policysearch.runtime.streams import Key, generator
from policysearch.runways.model.pace import EVEN_PACE, PaceClock
from policysearch.runways.model.policy import Policy
from policysearch.runways.model.scenario import Scenario
from policysearch.runways.model.timetable import Timetable
from policysearch.runways.simulation.arrivals import Arrivals, Trace
from policysearch.runways.simulation.recorded import run_recorded


class Recording(NamedTuple):
    """One run, or several side by side.

    The arrivals' gaps and the `timetable` are on the model's `clock`, which is at 0 when the first
    aircraft is due.
    """

    arrivals: Arrivals
    clock: PaceClock = EVEN_PACE
    timetable: Timetable | None = None

    @classmethod
    def of(
        cls, landings: Landings, mix: Sequence[float], key: Key, clock: PaceClock = EVEN_PACE
    ) -> "Recording":
        due, coins = clock.to_model(landings.times), generator(key).random(len(landings.times), "f")
        arrivals = Arrivals(np.diff(due, prepend=due[0]), drawn_classes(landings, mix, key), coins)
        return cls(arrivals, clock._replace(knots=clock.knots - due[0]))

    @property
    def due(self) -> np.ndarray:
        return self.arrivals.gaps.cumsum(axis=0)

    def faster(self, speed: float) -> "Recording":
        """Return the same aircraft and changes of pace, in a time that is so much shorter."""
        if speed == 1:
            return self
        assert not self.timetable
        arrivals = self.arrivals._replace(gaps=self.arrivals.gaps / speed)
        return Recording(arrivals, PaceClock(self.clock.knots / speed, self.clock.lags / speed))

    def run(self, scenario: Scenario, policy: Policy) -> Trace:
        """Return each aircraft's outcome under the policy, in real seconds."""
        trace = run_recorded(scenario.steady(), policy, self.arrivals, timetable=self.timetable)
        due = self.due
        return trace._replace(
            waits=self.clock.real_waits(due, trace.waits),
            leads=self.clock.real_waits(due + trace.waits, trace.leads),
        )


def drawn_classes(landings: Landings, mix: Sequence[float], key: Key) -> np.ndarray:
    """Return each aircraft's class. One that has none gets one drawn from its own kind's mix."""
    classes, rng = landings.classes.copy(), generator((*key, 0))
    for rows, own in landings.untyped(np.array(mix)):
        classes[rows] = rng.choice(len(own), rows.sum(), p=own)
    return classes
