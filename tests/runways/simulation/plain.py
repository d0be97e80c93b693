"""The model as a plain float64 loop, against which the tests check the kernel."""

import numpy as np

from policysearch.runways.model.choice import Chooser
from policysearch.runways.model.policy import Policy
from policysearch.runways.model.rules import State
from policysearch.runways.model.scenario import Scenario
from policysearch.runways.simulation.arrivals import Arrivals, Trace


def run_plain(scenario: Scenario, policy: Policy, arrivals: Arrivals) -> Trace:
    b, count, chooser = scenario.b, scenario.runways, Chooser.at(scenario, policy.rule)
    load, last, r = [-float(b.max())] * count, [0] * count, count - 1
    # earliest[r][k]: when class k may land on runway r, clear of every aircraft before it.
    # Under the triangle inequality that is load[r] + b[last[r], k].
    earliest = np.zeros((count, len(b)))
    fates = []
    columns = (column.tolist() for column in arrivals)
    for number, (gap, k, coin) in enumerate(zip(*columns, strict=True), start=1):
        load, earliest = [u - gap for u in load], earliest - gap
        arrival = State(k, coin, odd=number % 2 == 1, previous=r)
        r = chooser.taken(arrival, load, last, b, policy.tables).index(True)
        wait = max(float(earliest[r, k]), 0.0)
        fates.append((wait, r, max(max(load) - wait, 0.0)))
        load[r], last[r], earliest[r] = wait, k, np.maximum(earliest[r], wait + b[k])
    return Trace(*map(np.array, zip(*fates, strict=True)))
