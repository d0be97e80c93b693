"""Made-up logs, drawn from a scenario's day by plain NumPy and not by the simulator."""

import numpy as np

from policysearch import Scenario

DAY_S = 86_400
FIRST_DAY = np.datetime64("2024-05-06T00:00:00")


def draw_days(scenario: Scenario, days: int, seed: int) -> tuple[np.ndarray, np.ndarray]:
    """Each arrival's seconds since the first midnight, and its class."""
    rng, lateness = np.random.default_rng(seed), scenario.day.lateness_s
    demand = np.tile(scenario.demand, (days + 2, 1))  # with a day to spare at either end
    edges = np.linspace(-DAY_S, (days + 1) * DAY_S, len(demand) + 1)
    cumulative = np.append(0, np.cumsum(demand.sum(axis=1) * np.diff(edges) / 3600))
    if lateness is None:
        slots = rng.uniform(0, cumulative[-1], rng.poisson(cumulative[-1]))
    else:
        slots = np.arange(rng.random(), cumulative[-1])
    mixes = demand[np.searchsorted(cumulative, slots) - 1].cumsum(axis=1)
    classes = (rng.random((len(slots), 1)) * mixes[:, -1:] > mixes).sum(axis=1)
    times = np.interp(slots, cumulative, edges) + rng.normal(0, lateness or 0, len(slots))
    order = np.argsort(times)
    order = order[(times[order] >= 0) & (times[order] < days * DAY_S)]
    return times[order], classes[order]


def log_text(scenario: Scenario, times: np.ndarray, classes: np.ndarray) -> str:
    moments = FIRST_DAY + times.astype("timedelta64[s]")
    rows = (f"{moment},{scenario.classes[k]}\n" for moment, k in zip(moments, classes, strict=True))
    return "time,wake\n" + "".join(rows)
