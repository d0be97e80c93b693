"""Made-up logs with entry times, flown by a known rule at a known pace."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from benchmarks.logs import DAY_S, FIRST_DAY, draw_days
from policysearch import Scenario, load_scenario
from policysearch.api.inputs import PolicyLike, policy_for
from policysearch.runways.simulation.arrivals import Arrivals
from policysearch.runways.simulation.recorded import run_recorded

# One landing runway near its capacity, whose aircraft keep more than the minima of `icao`.
BUSY = load_scenario(
    {
        "classes": ["super", "heavy", "medium", "light"],
        "mix": [4, 30, 62, 4],
        "separation_s": [
            [105, 150, 175, 230],
            [90, 105, 135, 190],
            [85, 85, 85, 150],
            [85, 85, 85, 100],
        ],
        "runways": 1,
        "max_shift": 2,
        "day": {
            "per_hour": [
                *(0, 0, 0, 0, 2, 10, 31, 34, 33, 30, 27, 29),
                *(32, 30, 26, 29, 32, 33, 34, 31, 27, 21, 9, 2),
            ],
            "lateness_s": 600,
        },
    }
)
BEARINGS = np.array([45, 135, 225, 315])
TRANSITS_S = np.array([[720, 780, 960, 900], [960, 900, 720, 780]])  # landing west, and east


class Flight(NamedTuple):
    """Each is an array. Times are seconds since the first midnight."""

    entered: np.ndarray
    bearing: np.ndarray
    landed: np.ndarray
    runway: np.ndarray
    wake: np.ndarray
    wait: np.ndarray  # for the runway, which the log does not show
    outer: np.ndarray | None = None  # when it passed a fix further out

    def text(self) -> str:
        entered, landed = (
            FIRST_DAY + np.round(times).astype("timedelta64[s]")
            for times in (self.entered, self.landed)
        )
        columns = {"landed": landed, "runway": self.runway, "wake": self.wake}
        columns |= {"entered": entered, "bearing": self.bearing}
        if self.outer is not None:
            columns["outer"] = FIRST_DAY + np.round(self.outer).astype("timedelta64[s]")
        rows = [columns, *zip(*columns.values(), strict=True)]
        return "".join(",".join(map(str, row)) + "\n" for row in rows)


@dataclass(frozen=True)
class Flying:
    """How a scenario's days are flown.

    `pace` gives each hour's factor on the separations, by its number. `scatter_s` is the mean of
    the flying time that no queue causes. One runway changes from left to right at 15:00, and on
    every fourth day all land the other way.
    """

    scenario: Scenario = BUSY
    policy: PolicyLike = "first-come"
    pace: Callable[[np.ndarray], np.ndarray] = np.ones_like
    scatter_s: float = 0

    def flights(self, days: int, seed: int = 1) -> Flight:
        rng, (due, classes) = np.random.default_rng(seed), draw_days(self.scenario, days, seed)
        hours = np.arange(24.0 * (days + 1))
        real, slowed = 3600 * hours, np.append(0, np.cumsum(3600 / self.pace(hours[:-1])))
        slowed_due = np.interp(due, real, slowed)
        arrivals = Arrivals(np.diff(slowed_due, prepend=0), classes, rng.random(len(due)))
        trace = run_recorded(self.scenario, policy_for(self.policy, self.scenario), arrivals)
        landed = np.interp(slowed_due + trace.waits, slowed, real)

        is_east, way = (landed // DAY_S % 4 == 3).astype(int), rng.integers(4, size=len(due))
        side = trace.runways if self.scenario.runways > 1 else landed % DAY_S > 15 * 3600
        return Flight(
            due - TRANSITS_S[is_east, way] - rng.exponential(self.scatter_s, len(due)),
            BEARINGS[way] + rng.integers(-12, 13, len(due)),
            landed,
            np.array([["27L", "27R", "27C", "26"], ["09R", "09L", "09C", "08"]])[is_east, side * 1],
            np.array(self.scenario.classes)[classes],
            landed - due,
        )


def made_up_flights(days: int) -> Flight:
    """Return the manual's log: `BUSY` under least-delay with one place, in changing weather."""

    def weather(hours: np.ndarray) -> np.ndarray:
        return 0.99 + 0.05 * np.sin(hours / 11) + 0.03 * np.sin(hours / 2)

    flights = Flying(replace(BUSY, max_shift=1), "least-delay", weather, 60).flights(days)
    # From the outer fix it takes 11 minutes, more against a wind that turns from day to day.
    wind = 70 * np.sin(flights.entered / 30_000 + np.radians(flights.bearing))
    scatter = np.random.default_rng(2).normal(0, 60, len(wind))
    return flights._replace(outer=flights.entered - 660 - wind - scatter)
