"""`Sequencer`: a policy that runs live, as its Python export does."""

import random

from policysearch.api.inputs import PolicyLike, policy_to_ship
from policysearch.runways.model.departures import MaxShift
from policysearch.runways.model.live import USUAL_FREEZE_S
from policysearch.runways.model.live_policy import PolicySequencer
from policysearch.runways.model.scenario_file import ScenarioLike


class Sequencer(PolicySequencer):
    """An order of landings that follows changing estimates and real landings.

    Tell it what you learn with `update(flight, arriving, due_s)`, `remove(flight)` and
    `landed(flight, time_s, runway)`. `plan(now_s)` returns every known flight in order, as (flight,
    runway from 1, time, whether it is frozen). Bad input raises an InputError, and changes nothing.

    Args:
        policy: A loaded policy, its file, a rule without tables, or a baseline's name.
        freeze_s: A flight whose slot is this near keeps its place and its runway.
        scenario: For its runways and separations; by default the one that it was tuned for, or
            for a baseline `paper`.
        max_shift: The places that an aircraft may move, in place of the scenario's.
        sight: The aircraft that a planner knows, in place of the scenario's.
        rng: Tosses the coin of a rule that has one; by default Python's `random`.

    Example:
        >>> sequencer = Sequencer("look-ahead", freeze_s=60, scenario="single")
        >>> sequencer.update("BAW12", "heavy", 1000)
        >>> sequencer.update("EZY7", "large", 1010)
        >>> sequencer.plan(950)
        [('EZY7', 1, 1010.0, True), ('BAW12', 1, 1070.0, False)]
    """

    def __init__(
        self,
        policy: PolicyLike,
        freeze_s: float = USUAL_FREEZE_S,
        *,
        scenario: ScenarioLike | None = None,
        max_shift: MaxShift | None = None,
        sight: int | None = None,
        rng: random.Random | None = None,
    ) -> None:
        chosen, matched = policy_to_ship(policy, scenario, max_shift, sight)
        super().__init__(chosen, matched, freeze_s, (rng or random).random)
