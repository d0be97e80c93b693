"""How a budget of evaluations is spent. Nothing is evaluated that is not counted here.

Each optimizer gets the same share. It first runs heats from several starts, as one run may end
in a poor local optimum. It then refines the winner twice, in smaller steps on longer
evaluations. A selection on fresh random numbers ends each stage, and another ends the search.
"""

from dataclasses import dataclass
from typing import Any, NamedTuple

from policysearch.errors import InputError
from policysearch.search.optimizers import optimizer_named
from policysearch.search.protocols import Traits

FINALISTS_A_RUN = 2  # its centre, and the best of its last round
_MOST_HEATS = 8  # a default study has up to three starts, so each is tried more than once
_HEAT_A_PARAMETER = 25  # evaluations after which a heat has settled on a local optimum
# Shares of the budget are about even between finding a basin and the two refinements. Effort
# rises from stage to stage, as the differences to be told apart shrink with the steps.
_HEATS_SHARE, _REFINEMENTS = 0.4, ((0.25, 2), (0.35, 6))  # share, and effort
# Selecting and scoring find nothing new, so each gets a tenth or less: of a stage, of the whole.
_STAGE_SELECTION, _FINAL_SELECTION, FINAL_SCORE = 0.08, 0.03, 0.1
_USEFUL_ROUNDS = 20  # fewer are not worth another heat, another stage or more effort


class Stage(NamedTuple):
    heats: range  # numbers of the heats that run side by side; empty for a refinement
    rounds: int
    effort: int
    selection_effort: int
    evaluations: int

    @property
    def runs(self) -> int:
        return len(self.heats) or 1


@dataclass(frozen=True)
class Plan:
    stages: dict[str, list[Stage]]  # for each optimizer
    selection_effort: int

    def evaluations(self, starts: int) -> int:
        staged = sum(stage.evaluations for stages in self.stages.values() for stage in stages)
        return staged + self.selection_effort * (len(self.stages) + starts)

    def record(self) -> dict[str, Any]:
        stages = {
            name: [[[stage.heats.start, stage.heats.stop], *stage[1:]] for stage in stages]
            for name, stages in self.stages.items()
        }
        return {"stages": stages, "selection_effort": self.selection_effort}

    @classmethod
    def from_record(cls, record: dict[str, Any]) -> "Plan":
        stages = {
            name: [Stage(range(*heats), *rest) for heats, *rest in stages]
            for name, stages in record["stages"].items()
        }
        return cls(stages, record["selection_effort"])


def make_plan(optimizers: list[str], budget: int, problem: Traits) -> Plan:
    """What the plan leaves of the budget is for the final score."""
    least_score, most_score = problem.final_score
    entrants = len(optimizers) + problem.starts
    batch = max(optimizer_named(name).batch_size(problem.dimension) for name in optimizers)
    least_share = batch + FINALISTS_A_RUN + problem.starts
    minimum = least_score + entrants + len(optimizers) * least_share
    if budget < minimum:
        raise InputError(f"budget: {budget} is too small; this study needs at least {minimum}")
    score = min(least_score + int(FINAL_SCORE * (budget - minimum)), most_score)
    effort = 1 + int(_FINAL_SELECTION * (budget - minimum) / entrants) * problem.noisy
    share = (budget - score - effort * entrants) // len(optimizers)
    return Plan({name: _stages(name, share, problem) for name in optimizers}, effort)


def _stages(name: str, budget: int, problem: Traits) -> list[Stage]:
    optimizer, starts = optimizer_named(name), problem.starts
    batch = optimizer.batch_size(problem.dimension)
    factor = optimizer.effort_factor(problem.dimension) if problem.fast else 1
    useful = _USEFUL_ROUNDS * batch

    def stage(evaluations: float, heats: range, effort: int) -> Stage:
        total, runs = int(evaluations), len(heats) or 1
        effort = max(min(effort * factor, total // (runs * useful)), 1) if problem.noisy else 1
        entrants = runs * FINALISTS_A_RUN + (starts if 0 in heats else 1)
        spare = total - runs * batch * effort - entrants
        selection = 1 + int(_STAGE_SELECTION * spare / entrants) * problem.noisy
        rounds = (total - selection * entrants) // (runs * batch * effort)
        spent = rounds * runs * batch * effort + selection * entrants
        return Stage(heats, rounds, effort, selection, spent)

    if budget < 3 * useful + starts:
        return [stage(budget, range(1), 1)]
    for_heats = _HEATS_SHARE * budget
    affordable = int(for_heats / factor / max(useful, _HEAT_A_PARAMETER * problem.dimension))
    heats = max(min(affordable, _MOST_HEATS), min(starts, int(for_heats / useful)), 1)
    # The first heat runs alone, so that a study which is cut short has something to show.
    stages = [stage(for_heats / heats, range(1), 1)]
    if heats > 1:
        stages.append(stage(for_heats * (1 - 1 / heats), range(1, heats), 1))
    return stages + [stage(share * budget, range(0), effort) for share, effort in _REFINEMENTS]
