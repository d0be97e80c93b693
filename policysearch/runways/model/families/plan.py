"""A planner that sees `sight` aircraft, with a price for keeping those beyond them waiting."""

from dataclasses import dataclass

import numpy as np

from policysearch.runways.model.costs import LATE_AFTER_S
from policysearch.runways.model.language.rule import Rule
from policysearch.runways.model.policy import Family, Policy, Tables
from policysearch.runways.model.rules import State, Table, Value, maximum
from policysearch.runways.model.scenario import Scenario
from policysearch.runways.model.weighting import Weighting

_AIRCRAFT = 6  # that wait out of sight at a coordinate of 1; the best price is for 10 to 60


def plan(s: State, W: Table, weights: Table, late_weight: Table, late_after_s: Table) -> Value:
    """The cost of class k in a schedule: of one aircraft's `wait`, or of runways that are ready
    for the class so much `later` than the last due time in sight."""
    late = late_weight * maximum(s.wait - late_after_s, 0)
    return weights[s.k] * (s.wait + late) + W[s.k] * s.later


@dataclass(frozen=True)
class Planner(Rule):
    """Makes the first move of the schedule that costs least, as model/planning.py finds it."""

    sees_window_only: bool = False

    def sight(self, scenario: Scenario) -> int:
        """Return for how many aircraft it plans: at least for those of the window."""
        return max(scenario.window_size, 0 if self.sees_window_only else scenario.sight)

    def sights(self, scenario: Scenario) -> tuple[int, ...]:
        """Return how many of each queue it knows, as all beyond the window may be of one queue."""
        beyond = self.sight(scenario) - scenario.window_size
        return tuple(places + 1 + beyond for places in scenario.max_shifts)


def is_planner(policy: Policy) -> bool:
    return isinstance(policy.rule, Planner)


def decode(scenario: Scenario, x: Tables) -> Tables:
    """The price is the square of its coordinate, as it may be 0 but not negative."""
    leading = x["W"].shape[:-1]
    weighting = scenario.weighting_or_plain.as_arrays()._asdict()
    fixed = {key: np.broadcast_to(t, leading + t.shape) for key, t in weighting.items()}
    return {"W": _AIRCRAFT * scenario.p * x["W"] ** 2} | fixed


def encode(scenario: Scenario, tables: Tables) -> Tables:
    return {"W": np.sqrt(tables["W"] / (_AIRCRAFT * scenario.p))}


PLAN = Family(
    "plan",
    Planner.of(plan),
    origin="look-ahead",
    reach=8,
    decode=decode,
    encode=encode,
    limits=(0, 1e6),
    optional={"weights": 1, "late_weight": 0, "late_after_s": LATE_AFTER_S},
    fixed=Weighting._fields,
)
