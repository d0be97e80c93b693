"""Divides a budget among an initial design, rungs, stages and the final selection."""

import math
from typing import NamedTuple

from policysearch.search.optimizers import main_optimizers
from policysearch.search.optimizers.base import Team
from policysearch.search.settings import Traits

MOST_FINALISTS = 4  # of one optimizer: three estimates of the minimum, and its best candidate
SELECTION_SHARE = 0.06  # of a stage and of the whole budget: selecting finds nothing new
STAGE_GROWTH = 1.4  # from one stage to the next, as each further gain takes more work
_MOST_RUNS = 12  # in the first rung


class Stage(NamedTuple):
    evaluations: int  # with those of its selection
    runs: int = 0  # from different starts, if it is a rung of successive halving


class Plan(NamedTuple):
    """The budget of one portfolio."""

    team: Team
    batches: dict[str, int]  # each optimizer's candidates in a round
    design: int  # points in the initial design
    stages: list[Stage]  # the rungs come first
    bayesian: int = 0  # evaluations for Bayesian optimization, after those of the stages

    @property
    def evaluations(self) -> int:
        return self.design + sum(stage.evaluations for stage in self.stages)


def least_budget(portfolios: list[Team], traits: Traits, bayesian_share: float = 0) -> int:
    """Return the evaluations of one round of each main optimizer, and of the final selection."""
    rounds = max(_first_rounds(team, traits) for team in portfolios)
    searching = (rounds + traits.starts) / (1 - bayesian_share)
    return len(portfolios) * math.ceil(searching) + _finalists(portfolios, traits)


def _first_rounds(team: Team, traits: Traits) -> int:
    proposals = 1 if len(team) > 1 else 0  # of the surrogate, in each round
    sizes = (team[name].batch_size(traits.dimension, 0) for name in main_optimizers(team))
    return sum(size + proposals for size in sizes)


def _finalists(portfolios: list[Team], traits: Traits) -> int:
    return traits.starts + sum(len(team) + MOST_FINALISTS for team in portfolios)


def divide(
    portfolios: list[Team], budget: int, traits: Traits, bayesian_share: float = 0
) -> tuple[list[Plan], int]:
    """Return a plan for each portfolio, on equal shares, and the final selection's evaluations.

    Where Bayesian optimization ends the only portfolio, its model takes the selection's place.
    """
    if bayesian_share == 1:
        return [Plan({}, {}, 0, [], budget)], 0
    spare = max(budget - least_budget(portfolios, traits), 0)
    selection = _finalists(portfolios, traits)
    if traits.noisy:
        selection += int(SELECTION_SHARE * spare)
    if bayesian_share and len(portfolios) == 1:
        selection = 0
    share = max(budget - selection, 0) // len(portfolios)
    bayesian = int(bayesian_share * share)
    plans = [_plan(team, share - bayesian, traits) for team in portfolios]
    return [plan._replace(bayesian=bayesian) for plan in plans], selection


def _plan(team: Team, budget: int, traits: Traits) -> Plan:
    batches = {name: kind.batch_size(traits.dimension, budget) for name, kind in team.items()}
    favourite = max(team, key=lambda name: team[name].weights[traits.settings.name])
    shortest = 6 * batches[favourite]  # fewer rounds than this are not worth a stage
    design = _design_size(budget, traits)
    left = max(budget - design, 0)
    # A wrong choice is seldom put right later, so half goes to the rungs if each can have a run.
    share = 0.5 if 1 < traits.combinations <= _MOST_RUNS else traits.settings.halving_share
    rungs = _rungs(share * left, shortest * traits.replication_factor(team[favourite]), traits)
    left -= sum(rung.evaluations for rung in rungs)
    count = min(max(int(math.log2(1 + left / shortest)), 1), 5)
    lengths = [STAGE_GROWTH**n for n in range(count)]
    stages = [Stage(int(left * n / sum(lengths))) for n in lengths]
    return Plan(team, batches, design, rungs + stages)


def _design_size(budget: int, traits: Traits) -> int:
    """Return the size of the initial design, which includes the starts."""
    if not traits.settings.design_share:
        return 0
    points = min(int(traits.settings.design_share * budget), 256)  # more are hardly any closer
    # Too few to cover the box would tell less than its centre does, unless it has choices.
    is_of_use = traits.combinations > 1 or points >= 3**traits.dimension
    return traits.starts + points if is_of_use else traits.starts


def _rungs(evaluations: float, shortest: int, traits: Traits) -> list[Stage]:
    """Return the rungs of successive halving, in each of which a third of the runs go on.

    There are as many runs as can each reach a local optimum, or else one for each combination of
    choices.
    """
    to_converge = 3 * shortest * (1 + int(traits.settings.run_growth * traits.dimension))
    for_choices = min(traits.combinations, 2 * evaluations / shortest)
    runs, rungs = int(min(max(evaluations / to_converge, for_choices), _MOST_RUNS)), []
    while runs > 1:
        survivors = math.ceil(runs / 3)
        rungs.append(Stage(int(evaluations * (2 / 3 if survivors > 1 else 1)), runs))
        runs, evaluations = survivors, evaluations - rungs[-1].evaluations
    return rungs
