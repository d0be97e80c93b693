"""Bayesian optimization: each round is chosen by a model of all the evaluations before it.

It is the whole search where evaluations are very few, and follows a portfolio where they are few.
It also ends every search with limits or with rare events, since only a model of all rounds can tell
how close to a limit a point may safely be, and what rare events add to its mean.
"""

from collections.abc import Callable
from dataclasses import dataclass
from itertools import count

import numpy as np

from policysearch.runtime.streams import Purpose, generator
from policysearch.search.initial_design import latin_hypercube
from policysearch.search.portfolio import Portfolio, Progress
from policysearch.search.posterior import Posterior
from policysearch.search.seen import Seen
from policysearch.search.settings import Traits
from policysearch.search.space import SURROGATE, Space, Start
from policysearch.search.stages import StageRunner

_ROUNDS = 24  # fewer would learn too seldom, and more would leave the other cores idle
_LARGEST_ROUND = 7  # points; a larger budget repeats each, as a fit's time grows with their cube
_STEP_SIZE = 0.3  # for a continuation that goes on from the result


@dataclass
class BayesianSearch:
    """Spends `evaluations`, after those of the `portfolio` if there is one."""

    space: Space
    traits: Traits
    evaluations: int
    runner: StageRunner
    observe: Callable[[Progress], None]
    portfolio: Portfolio | None

    def __post_init__(self) -> None:
        self._posterior = Posterior(self.space, self.traits.limits, self.traits.noisy)
        self._rounds = self.runner.rare_events.rounds
        self._name = SURROGATE
        self._handed_over: list[Start] = []  # the portfolio's finalists, once it has ended
        self.best: Start | None = None

    @property
    def done(self) -> float:
        return min(self.runner.spent / max(self.runner.budget, 1), 0.999)

    def finalists(self) -> list[Start]:
        if self.best:
            return [self.best]
        return self._handed_over or (self.portfolio.finalists() if self.portfolio else [])

    def run(self, may_stop: bool) -> None:
        if self.portfolio:
            self.portfolio.run(may_stop)
        self.take_over()

    def take_over(self) -> None:
        """Search on from where the portfolio has ended, if there is one."""
        if self.portfolio:
            self._handed_over, self._name = self.portfolio.finalists(), self.portfolio.favourite
            self.runner.stage += 1
        if self.runner.is_handed_over:  # the portfolio has left the rest of its share
            self.evaluations = self.runner.budget - self.runner.spent
        end = min(self.runner.spent + self.evaluations, self.runner.budget)
        each = self.evaluations / (_ROUNDS / 2 if self.portfolio else _ROUNDS)
        replications = max(round(each / _LARGEST_ROUND), 1) if self.traits.noisy else 1
        size = min(max(round(each / replications), 2), 2 * _LARGEST_ROUND)
        for number in count():
            rng = generator(self.runner.stream(Purpose.PREPARE, self.runner.stage, number))
            self._update(rng)
            left = (end - self.runner.spent) // replications
            if left < 1 or number == 2 * _ROUNDS:  # an exact function may not need its budget
                break
            apart = self._needs_many_seeds()
            if self.best:
                exploit = left * replications < self.evaluations / 3
                points = self._posterior.next_points(min(size, left), replications, exploit, apart)
                # With nothing left to compare, more seeds at least may show a rare event.
                apart = apart or (exploit and self._posterior.is_settled)
            else:
                points = self._design(self.evaluations // replications, rng)[:left]
            if not len(points):  # every point has been tried
                break
            self.runner.score_round(self._name, points, number, replications, apart)
        for name in self.portfolio.plan.team if self.portfolio else [self._name]:
            self.observe(Progress(name, 1, self.best or self.space.starts[0]))

    def _needs_many_seeds(self) -> bool:
        """Return whether each point should get its own seeds, though common ones cancel noise.

        Limits and rare events take many seeds to judge. And where common seeds have given points
        the same cost, as a count or a capped score does, only other seeds can tell those apart.
        """
        return self.traits.noisy and (
            self.traits.limits > 0
            or self.runner.rare_events.has_found
            or any(map(self._has_ties, self._rounds))
        )

    def _has_ties(self, seen: Seen) -> bool:
        own = seen.part(np.unique(self.space.canonical(seen.points), axis=0, return_index=True)[1])
        return np.unique(own.means[own.worked, 0], return_counts=True)[1].max(initial=0) >= 3

    def _update(self, rng: np.random.Generator) -> None:
        """Fit the model to the rounds so far, if any point has worked, and see to the target."""
        if not any(each.worked.any() for each in self._rounds):
            return
        centre = next(iter(self.finalists()), self.space.starts[0]).point
        tails = self.runner.tails(self._name, centre)
        self._posterior.fit(Seen.joined(self._rounds), tails, rng)
        starts = (x for x in self.space.starts if np.array_equal(x.point, self._posterior.best))
        self.best = next(starts, Start(self._posterior.best, _STEP_SIZE, self._name))
        self.observe(Progress(self._name, self.done, self.best))
        self.runner.check_target(self._name, self.best, self._posterior.cost_near_best())

    def _design(self, points: int, rng: np.random.Generator) -> np.ndarray:
        """Return the first of so many points, all over the space. While all fail, more follow."""
        space = self.space
        wanted = max(2 * space.dimension + 2, 2 * self.traits.combinations, points // 4)
        size = max(min(wanted, int(0.4 * points), 4 * _ROUNDS), 1)
        if self._rounds:
            return latin_hypercube(space, size, rng)
        starts = np.array(list({x.point.tobytes(): x.point for x in space.starts}.values()))
        return np.vstack([starts, latin_hypercube(space, max(size - len(starts), 1), rng)])
