"""The model as a plain float64 loop: the kernel's reference."""

import numpy as np

from policysearch.model.policy import Policy
from policysearch.model.rules import State
from policysearch.model.scenario import Scenario
from policysearch.simulation.arrivals import Arrivals


def run_plain(
    scenario: Scenario, policy: Policy, arrivals: Arrivals
) -> tuple[np.ndarray, np.ndarray]:
    """Each arrival's wait, and its runway: 0 for I, 1 for II."""
    b = scenario.separation_s
    load = [-float(scenario.b.max())] * 2
    last = [0, 0]
    # earliest[r][k]: when class k may land on runway r, clear of every aircraft before it.
    # Under the triangle inequality that is load[r] + b[last[r]][k].
    earliest = [[0.0] * len(b), [0.0] * len(b)]
    waits, runways = [], []
    columns = (column.tolist() for column in arrivals)
    for number, (gap, k, coin) in enumerate(zip(*columns, strict=True), start=1):
        load = [u - gap for u in load]
        earliest = [[time - gap for time in times] for times in earliest]
        state = State(load[0], last[0], load[1], last[1], k, coin, odd=number % 2 == 1)
        r = 0 if scenario.runways == 1 or policy.takes_first(state) else 1
        wait = max(earliest[r][k], 0.0)
        load[r], last[r] = wait, k
        earliest[r] = [max(time, wait + need) for time, need in zip(earliest[r], b[k], strict=True)]
        waits.append(wait)
        runways.append(r)
    return np.array(waits), np.array(runways)
