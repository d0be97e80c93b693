"""A policy as the live sequencer takes it, inside the package."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from policysearch.runways.model.choice import Chooser, between_two, lowest_score
from policysearch.runways.model.families.plan import Planner
from policysearch.runways.model.live import LiveOrder
from policysearch.runways.model.live_moves import planned_move, runway_move, scored_move
from policysearch.runways.model.moves import airfield_of
from policysearch.runways.model.planning import InSight, best_move, new_memory
from policysearch.runways.model.policy import Policy
from policysearch.runways.model.programs import PlannerSettings
from policysearch.runways.model.scenario import Scenario


class PolicySequencer(LiveOrder):
    """Decides as the policy's export does, but a planner's search is compiled."""

    def __init__(
        self, scenario: Scenario, policy: Policy, freeze_s: float, coin: Callable[[], float]
    ) -> None:
        airfield, sights = airfield_of(scenario), sights_of(scenario, policy)
        tables = [[b if b is None else _cells(b) for b in row] for row in airfield.separations]
        airfield = airfield._replace(separations=tables)
        choose = _chooser(scenario, policy, sum(sights))
        tosses = coin if "coin" in policy.rule.parsed.fields else lambda: None
        super().__init__(airfield, scenario.classes, sights, choose, tosses, freeze_s)


def sights_of(scenario: Scenario, policy: Policy) -> tuple[int, ...]:
    """Return how many of each queue's oldest aircraft without a slot the policy knows."""
    if isinstance(policy.rule, Planner):
        return policy.rule.sights(scenario)
    return tuple(x + 1 if policy.rule.parsed.reorders else 1 for x in scenario.max_shifts)


def _chooser(scenario: Scenario, policy: Policy, sight: int) -> Callable[..., tuple[int, int]]:
    if isinstance(policy.rule, Planner):
        program, price, most_labels = PlannerSettings.of(scenario, policy.tables)
        aircraft = InSight(*(np.zeros(sight, kind) for kind in (int, float, int)))
        memory, earliest = new_memory(program, sight, most_labels, np.zeros), program.shares.copy()
        search = partial(best_move, program, memory, aircraft, earliest, price)
        return partial(planned_move, search, aircraft, earliest)
    tables = {key: _cells(table) for key, table in policy.tables.items()}
    rule = Chooser.at(scenario, policy.rule).bound(_cells(scenario.b), tables)
    parsed = policy.rule.parsed
    if parsed.reorders:
        return partial(scored_move, rule, parsed.reads_others)
    return partial(runway_move, partial(lowest_score if parsed.scores else between_two, rule))


def _cells(table: np.ndarray) -> Any:
    """Return a table as plain floats by index, which Python looks up far sooner than an array's."""
    if table.ndim < 2:
        return table.tolist()
    return dict(zip(np.ndindex(table.shape), table.ravel().tolist(), strict=True))
