"""A portfolio of optimizers that share one budget (Gomes and Selman, 2001).

It works in stages, each of which ends with a selection. The first stages may be the rungs of
successive halving (Karnin, Koren and Somekh, 2013): short runs from different starts, of which
the best go on. In the others, all optimizers try to improve on the best point, the incumbent.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import NamedTuple

import numpy as np

from policysearch.runtime.streams import Purpose, generator
from policysearch.search.adaptation import Adaptation
from policysearch.search.allocation import BudgetAllocation
from policysearch.search.initial_design import starts_from_design
from policysearch.search.optimizer_run import OptimizerRun
from policysearch.search.plan import MOST_FINALISTS, SELECTION_SHARE, Plan, Stage
from policysearch.search.selection import Selection
from policysearch.search.settings import Traits
from policysearch.search.space import Space, Start
from policysearch.search.stages import StageRunner

LOCAL_STEP = 0.4
"""The largest step after the first stage, as a share of the widest start's."""


class Progress(NamedTuple):
    optimizer: str
    done: float  # the share of its portfolio's budget
    incumbent: Start  # the winner of the last selection or, before any, the first run's centre


@dataclass
class Portfolio:
    space: Space
    traits: Traits
    plan: Plan
    runner: StageRunner
    observe: Callable[[Progress], None]

    def __post_init__(self) -> None:
        self._names = list(self.plan.batches)
        self._allocation = BudgetAllocation(self.plan.team, self.traits)
        self._adaptation = Adaptation(self.traits)
        self._starts, self._incumbent = list(self.space.starts), self.space.starts[0]
        self._runs: list[OptimizerRun] = []  # after a rung, the best first
        self._active: list[OptimizerRun] = []  # in this stage, the greatest weight first
        self._had_rung = False

    @property
    def done(self) -> float:
        return min(self.runner.spent / max(self.plan.evaluations, 1), 0.999)

    @property
    def favourite(self) -> str:
        """The optimizer with the greatest weight, under whose name shared work is counted."""
        return max(self._names, key=self._allocation.weight)

    @property
    def _is_rung(self) -> bool:
        return bool(self.plan.stages[self.runner.stage].runs)

    @property
    def _start_is_unbeaten(self) -> bool:
        """Whether the first start has beaten every run of a rung, and so needs only refining."""
        return self._had_rung and self._incumbent is self._starts[0]

    def run(self, may_stop: bool) -> None:
        """Run the stages, until rare events show or, if `may_stop`, until they stop gaining.

        The last stage's selection is left to the caller, who gets its `finalists`.
        """
        self.observe(Progress(self._names[0], 0, self._incumbent))
        if self.plan.design:
            score = partial(self.runner.score_design, self.favourite)
            rng = generator(self.runner.stream(Purpose.PREPARE))
            self._starts = starts_from_design(self.space, self.plan, score, rng)
            self._incumbent = self._starts[0]
        end = self.plan.design
        for number, stage in enumerate(self.plan.stages):
            self.runner.stage = number
            if stage.runs and self._start_is_unbeaten:
                end += 0 if may_stop else stage.evaluations  # a given budget goes to the next stage
                continue
            end += stage.evaluations
            self._choose_runs(stage)
            if number == len(self.plan.stages) - 1:
                self._search(end - self.runner.spent)
                break
            selecting = len(self._runs) + MOST_FINALISTS
            if self.traits.noisy:  # it takes two replications to tell luck from a gain
                selecting = max(int(SELECTION_SHARE * stage.evaluations), 2 * selecting)
            self._search(end - self.runner.spent - selecting)
            if self.runner.is_handed_over:
                break
            self._select(min(selecting, self.plan.evaluations - self.runner.spent))
            if may_stop and self._adaptation.has_stalled:
                self.runner.hand_over_if_rare(self.favourite, self._incumbent.point)
                break
        if self.runner.is_handed_over:
            return
        for name in self._names:
            self.observe(Progress(name, 1, self._incumbent))

    def finalists(self) -> list[Start]:
        """Return this stage's points for a selection, the most trusted first, and the incumbent.

        Each run has one, but outside a rung the run with the greatest weight has several.
        """
        found = []
        for run in self._active:
            has_several = run is self._active[0] and not self._is_rung
            points = self.runner.proposals(run) if has_several or self._is_rung else []
            points += run.finalists(not self.traits.ranks_across_rounds)
            own = self.space.allowed(np.array(points if has_several else points[:1]))
            found += [Start(point, run.step_size, run.name) for point in own]
        return [*found, self._incumbent]

    def _choose_runs(self, stage: Stage) -> None:
        number = self.runner.stage
        if number:
            self._adaptation.limit_step(LOCAL_STEP * self.space.starts[-1].step_size)
        if stage.runs and number:
            del self._runs[stage.runs :]
        elif stage.runs:
            for n, name in enumerate(self._allocation.assign(stage.runs)):
                # Each pass shifts the starts, so that every optimizer meets each of them.
                start = self._starts[(n + n // len(self._starts)) % len(self._starts)]
                self._runs.append(self._new_run(name, start, n))
        elif not number or self.plan.stages[number - 1].runs:  # the others join the rungs' winner
            unbeaten = self._start_is_unbeaten
            del self._runs[0 if unbeaten else 1 :]
            others = [name for name in self._names if name not in (x.name for x in self._runs)]
            self._runs += [self._new_run(name, self._incumbent, 0) for name in others]
            self._adaptation.limit_step(self._incumbent.step_size)
            self._adaptation.step_size *= LOCAL_STEP if unbeaten else 1

    def _new_run(self, name: str, start: Start, number: int) -> OptimizerRun:
        position = self.runner.stage, self._names.index(name), number
        key = self.runner.stream(Purpose.OPTIMIZER, *position)
        kind, batch = self.plan.team[name], self.plan.batches[name]
        return OptimizerRun(name, kind, self.space, start, batch, key)

    def _search(self, evaluations: int) -> None:
        def step_size(run: OptimizerRun) -> float:
            return min(self._adaptation.step_size, run.step_size if self._is_rung else np.inf)

        # Where each combination of choices has a run of its own, none needs to try another's.
        with_moves = not self._is_rung or self.traits.combinations > self.plan.stages[0].runs
        sizes = [(run.name, self.runner.plan_round(run, with_moves)) for run in self._runs]
        replications = self._adaptation.replications
        shares = self._allocation.share_out(sizes, evaluations, replications, evenly=self._is_rung)
        self.runner.run_rounds(self._runs, shares, step_size, self._after_round)

    def _after_round(self, run: OptimizerRun) -> None:
        if run not in self._active:
            self._active.append(run)
            self._active.sort(key=lambda each: -self._allocation.weight(each.name))
        best, first = self._incumbent, self._active[0]
        if not self.runner.stage:
            best = Start(self.space.allowed(first.centre), 0, first.name)
        self.observe(Progress(run.name, self.done, best))

    def _select(self, evaluations: int) -> None:
        finalists, active = self.finalists(), self._active
        selection = self.runner.select(active[0].name, finalists, evaluations) if active else None
        if selection and self._is_rung:
            order = np.argsort(selection.costs[:-1], kind="stable")
            self._runs, self._had_rung = [active[n] for n in order], True
            self._incumbent = finalists[-1 if selection.beats(-1, order[0]) else order[0]]
        elif selection and np.isfinite(selection.costs).any():
            self._follow_winner(selection, finalists)
        self._active = []

    def _follow_winner(self, selection: Selection, finalists: list[Start]) -> None:
        """Make the winner the incumbent, move the runs that are behind to it, and adapt."""
        won, before = selection.winner, self._incumbent
        self._incumbent, gained = finalists[won], selection.beats(won, -1)
        for run in self._runs:
            own = [n for n, each in enumerate(finalists[:-1]) if each.found_by == run.name]
            behind = all(selection.beats(won, n) for n in own)
            if behind or not run.learns_steps:
                run.move_to(self._incumbent.point)
            # The first finalist wins every tie, which is no reason to reward it.
            clear_win = won in own and gained and (won or selection.samples is None)
            if own and (behind or clear_win):
                self._allocation.reward(run.name, won=not behind)
        cost, earlier = selection.costs[won], selection.costs[-1]
        distance = np.sqrt(np.mean((self._incumbent.point - before.point) ** 2))
        self._adaptation.stage_ended((earlier - cost) / (abs(cost) or 1) if gained else 0, distance)
