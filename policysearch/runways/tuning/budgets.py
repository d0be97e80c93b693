"""How much a study of runways searches by default, and with which settings.

The benchmark `constants` tries other budgets.
"""

from typing import NamedTuple

import numpy as np

from policysearch.runways.model.families.plan import PLAN
from policysearch.runways.model.families.sequence import SEQUENCE
from policysearch.runways.model.families.split import SPLIT
from policysearch.runways.simulation.batches import needs_window
from policysearch.runways.simulation.planner_effort import effort
from policysearch.runways.tuning.coordinates import Coordinates
from policysearch.runways.tuning.oracles import WINDOW_RUN, run_length
from policysearch.runways.tuning.starts import usual_price
from policysearch.search.settings import CHEAP, SearchSettings

QUIET_EVALUATIONS = 500  # for each optimizer where nobody waits, and so nothing can be gained
_PLANNING_S = 2.0  # of one core, for each optimizer of a planner, whose start is nearly the best
_SLOW_STEPS = CHEAP._replace(replications=1, growth_after_gain=1.2)
"""Where even one replication outweighs a round's overhead. More rounds then gain twice as much."""


class Budgets(NamedTuple):
    """The default evaluations of one optimizer."""

    full: int
    refining: int  # if the first start is already as good as a full search would be


def exact_budgets(coordinates: Coordinates) -> Budgets:
    evaluations = 4000 + 300 * coordinates.dimension  # enough for runs from several starts
    return Budgets(evaluations, evaluations)


def simulated_budgets(coordinates: Coordinates, arrivals: int) -> Budgets:
    """Return the budgets, where an evaluation simulates so many arrivals."""
    family, scenario = coordinates.family, coordinates.scenario
    if family is PLAN:
        usual = coordinates.policy(usual_price(coordinates).point, "")
        affordable = _PLANNING_S / (arrivals * effort(scenario, usual).step_s)
        evaluations = int(np.clip(round(affordable, -1), 60, QUIET_EVALUATIONS))
        return Budgets(evaluations, evaluations)
    share = family.budget_share
    if needs_window(scenario, family.rule):  # longer runs then take no more time
        share *= WINDOW_RUN / run_length(family, scenario)
    if _has_slow_steps(coordinates):
        share *= 0.45
    # It grows more slowly than the dimension, as most cells of a large table are seldom visited.
    full = int(max(round(share * 2000 * coordinates.dimension**0.8, -3), 8000))
    # A split's evaluations are long, and its start comes from a formula.
    return Budgets(full, 100 if family is SPLIT else int(round(full / 16, -2)))


def search_settings(coordinates: Coordinates) -> SearchSettings:
    if not _has_slow_steps(coordinates):
        return CHEAP
    if coordinates.family.name == SEQUENCE.name:
        return _SLOW_STEPS._replace(halving_share=0)  # runs from other starts end no better
    return _SLOW_STEPS


def _has_slow_steps(coordinates: Coordinates) -> bool:
    """Return whether an arrival takes several times as long as on the paper's two runways."""
    family, scenario = coordinates.family, coordinates.scenario
    if family in (PLAN, SPLIT):
        return False
    return scenario.runways > 2 or needs_window(scenario, family.rule)
