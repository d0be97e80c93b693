"""How a budget of evaluations is divided: a look around, heats, laps and a final selection."""

import math
from typing import NamedTuple

from policysearch.search.optimizers import optimizer_named
from policysearch.search.protocols import Traits

MOST_FINALISTS = 4  # of the favourite: three estimates, and its best candidate
_FINAL_SELECTION = 0.04  # selecting finds nothing new, so it gets little
_LOOK, _MOST_LOOKS = 0.08, 256  # more points hardly narrow the gaps between them
_HEATS, _FAST_HEATS, _MOST_HEATS = 0.3, 0.16, 12  # shares that leave most for the winner's basin
_HEAT_A_PARAMETER = 25  # evaluations after which a heat has settled on a local optimum
_CHOICE_HEATS = 0.5  # where each choice can have one, as a wrong choice is seldom put right later
_CUT = 3  # one heat in so many goes on to the next lap
_LAP_ROUNDS, _MOST_LAPS = 6, 5  # rounds that the shortest lap is worth
GROWTH = 1.4  # from lap to lap, as each further gain takes more work


class Lap(NamedTuple):
    evaluations: int  # with its selection
    heats: int = 0  # runs from different starts; none once all follow the leader


class Plan(NamedTuple):
    """For a team of optimizers that race one another, or for one alone."""

    batches: dict[str, int]
    look: int
    laps: list[Lap]

    @property
    def evaluations(self) -> int:
        return self.look + sum(lap.evaluations for lap in self.laps)


def least_budget(teams: list[list[str]], traits: Traits) -> int:
    """Enough for a round of each optimizer, and the final selection."""
    rounds = max(
        sum(optimizer_named(x).batch_size(traits.dimension, 0) + (len(team) > 1) for x in team)
        for team in teams
    )
    return len(teams) * (rounds + traits.starts) + _finalists(teams, traits)


def _finalists(teams: list[list[str]], traits: Traits) -> int:
    return traits.starts + sum(len(team) + MOST_FINALISTS for team in teams)


def divide(teams: list[list[str]], budget: int, traits: Traits) -> tuple[list[Plan], int]:
    """Equal plans for the teams, and the evaluations of the final selection."""
    spare = max(budget - least_budget(teams, traits), 0)
    selection = _finalists(teams, traits) + int(_FINAL_SELECTION * spare) * traits.noisy
    share = max(budget - selection, 0) // len(teams)
    return [_plan(team, share, traits) for team in teams], selection


def _plan(team: list[str], budget: int, traits: Traits) -> Plan:
    dimension, kinds = traits.dimension, {name: optimizer_named(name) for name in team}
    batches = {name: kind.batch_size(dimension, budget) for name, kind in kinds.items()}
    batch = batches[max(team, key=lambda name: kinds[name].claim(traits.fast))]
    look = 0 if traits.fast else traits.starts + _looks(budget, traits)
    left = max(budget - look, 0)
    share = _CHOICE_HEATS if 1 < traits.combinations <= _MOST_HEATS else _HEATS
    for_heats = (_FAST_HEATS if traits.fast else share) * left
    heats, laps = _heats(for_heats, batch, traits), []
    while heats > 1:
        following = math.ceil(heats / _CUT)
        laps.append(Lap(int(for_heats * (2 / 3 if following > 1 else 1)), heats))
        heats, for_heats = following, for_heats - laps[-1].evaluations
    left -= sum(lap.evaluations for lap in laps)
    count = min(max(int(math.log2(1 + left / (_LAP_ROUNDS * batch))), 1), _MOST_LAPS)
    weights = [GROWTH**n for n in range(count)]
    return Plan(batches, look, laps + [Lap(int(left * each / sum(weights))) for each in weights])


def _looks(budget: int, traits: Traits) -> int:
    """Too few to cover the box would tell less than its centre does, unless it has choices."""
    points = min(int(_LOOK * budget), _MOST_LOOKS)
    return points if traits.combinations > 1 or points >= 3**traits.dimension else 0


def _heats(affordable: float, batch: int, traits: Traits) -> int:
    """A single run may end in a poor local optimum, or stay with a poor choice."""
    shortest = _LAP_ROUNDS * batch
    settled = max(_HEAT_A_PARAMETER * traits.dimension, 3 * shortest)
    if traits.fast:
        needed = min(traits.starts, affordable / (3 * shortest))
    else:  # each call counts, and an optimizer must also learn how parameters interact
        settled *= 1 + traits.dimension // 4
        needed = min(traits.combinations, 2 * affordable / shortest)
    return int(min(max(affordable / settled, needed), _MOST_HEATS))
