"""How long planners take at an airport, and so on how many arrivals they can be measured.

Time is estimated by counting labels, not by a clock, so that a seed always gives the same result.
"""

from collections.abc import Iterable
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from policysearch.runways.model.families.plan import PLAN, is_planner
from policysearch.runways.model.language.rule import Rule
from policysearch.runways.model.policy import Policy
from policysearch.runways.model.programs import label_ns, most_labels
from policysearch.runways.model.scenario import Scenario
from policysearch.runways.simulation.arrivals import ArrivalStream
from policysearch.runways.simulation.batch import Population
from policysearch.runways.simulation.batches import batch_for
from policysearch.runways.simulation.planner_batch import PlannerBatch
from policysearch.runways.simulation.two_queues.planner import PlannersBatch
from policysearch.runways.simulation.two_queues.traffic import QueuedTraffic

_MEASURING_S = 2.0  # of one core, for a baseline's long-run wait; a tuned planner gets twice that
FEWEST_ARRIVALS = 2**16  # from which that wait can be judged
_ENOUGH_ARRIVALS = 2**20  # which give it to a few tenths of a percent


class Effort(NamedTuple):
    step_s: float
    cut_share: float  # of the steps, in which labels were cut


def effort(scenario: Scenario, planner: Policy) -> Effort:
    """Return what the planner needs in a short trial."""
    return _trial(scenario, planner.rule, tuple(planner.tables["W"].tolist()))


@lru_cache(maxsize=64)
def _trial(scenario: Scenario, rule: Rule, prices: tuple[float, ...]) -> Effort:
    lanes, steps, given = 8, 128, np.array([prices])
    tables = PLAN.decode(scenario, {"W": given}) | {"W": given}
    traffic = QueuedTraffic.drawn(scenario, (0,)) if scenario.departures else None
    batch = batch_for(scenario, Population(rule, tables, 1), lanes=lanes, traffic=traffic)
    assert isinstance(batch, PlannerBatch | PlannersBatch)
    batch.advance(next(ArrivalStream(scenario, (0,)).blocks(batch.ahead + steps)))
    labels, cut_share = (batch.planners.work / (lanes * steps)).tolist()
    return Effort(1e-9 * (labels + 1) * label_ns(scenario), cut_share)


def affordable_arrivals(scenario: Scenario, planners: Iterable[Policy]) -> float:
    """Return the arrivals on which these planners may all be measured."""
    slowest = max(planners, key=lambda each: effort(scenario, each).step_s)
    seconds = _MEASURING_S * (2 if slowest.tables["W"].any() else 1)
    return min(max(seconds / effort(scenario, slowest).step_s, FEWEST_ARRIVALS), _ENOUGH_ARRIVALS)


def cap_notes(scenario: Scenario, policies: Iterable[Policy]) -> list[str]:
    """Return a sentence if any planner among the policies often has to cut labels."""
    if not any(is_planner(each) and effort(scenario, each).cut_share > 0.01 for each in policies):
        return []
    return [
        "Planning exactly would be too slow here, so a policy that looks ahead keeps only the "
        f"{most_labels(scenario)} most promising partial schedules. It may miss the best one."
    ]
