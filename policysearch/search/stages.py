"""Carries out a portfolio's rounds and selections, and counts what they spend."""

import zlib
from collections.abc import Callable, Sequence

import numpy as np

from policysearch.runtime.streams import Key, Purpose
from policysearch.search.allocation import Share
from policysearch.search.evaluator import Evaluator, Request, Requests
from policysearch.search.optimizer_run import OptimizerRun
from policysearch.search.selection import Selection
from policysearch.search.settings import Traits
from policysearch.search.space import Space, Start
from policysearch.search.surrogate import Surrogate


class StageRunner:
    """Gives each round and selection its own random stream, and its own key in the journal."""

    def __init__(
        self, names: list[str], space: Space, traits: Traits, evaluator: Evaluator, key: Key
    ) -> None:
        """`key` is the seed, then the numbers of the search's continuation and attempt."""
        self._name, self._traits, self._evaluator = "+".join(names), traits, evaluator
        self._seed, *self._attempt = key
        # An optimizer that is kept apart is being compared with others, and gets no help.
        helped = traits.settings.uses_surrogate and len(names) > 1 and len(space.ordered)
        self._surrogate = Surrogate(space) if helped else None
        self.stage = self.spent = 0

    def stream(self, purpose: Purpose, *position: int) -> Key:
        """Return a random stream that does not depend on the study's other portfolios."""
        return self._seed, purpose, *self._attempt, zlib.crc32(self._name.encode()), *position

    def plan_round(self, run: OptimizerRun, with_moves: bool) -> int:
        """Return the number of candidates in each of the run's rounds in this stage."""
        return run.plan_round(with_moves) + bool(self._surrogate)

    def proposals(self, run: OptimizerRun) -> list[np.ndarray]:
        """Return the surrogate's minimum near the run's centre, if there is one."""
        point = self._surrogate.minimum(run.centre) if self._surrogate else None
        return [] if point is None else [point]

    def score_design(self, name: str, points: np.ndarray, number: int) -> np.ndarray:
        """Return the costs of an initial design, whose evaluations count as this optimizer's."""
        costs = self._evaluator.score(self._request(Purpose.SEARCH, (0, number), points, 1, name))
        self.spent += len(points)
        return costs

    def run_rounds(
        self,
        runs: Sequence[OptimizerRun],
        shares: Sequence[Share],
        step_size: Callable[[OptimizerRun], float],
        after_round: Callable[[OptimizerRun], None],
    ) -> None:
        """Give each run its share of rounds, side by side."""

        def rounds(number: int, run: OptimizerRun, count: int, replications: int) -> Requests:
            run.begin_stage(count, step_size(run))
            for n in range(count):
                points = run.ask(self.proposals(run))
                costs = yield self._request(
                    Purpose.SEARCH, (number + 1, n), points, replications, run.name
                )
                run.tell(costs, self._traits.noisy)
                self.spent += len(points) * replications
                if self._surrogate:
                    self._surrogate.add(points, costs, replications)
                after_round(run)

        all_rounds = [rounds(n, runs[n], *share) for n, share in enumerate(shares) if share.rounds]
        self._evaluator.interleave(all_rounds, self._traits.settings.runs_at_once)

    def select(self, name: str, finalists: list[Start], evaluations: int) -> Selection | None:
        """Compare the finalists on fresh random numbers, if the evaluations are enough."""
        replications = evaluations // len(finalists)
        if replications < 1:
            return None
        replications = replications if self._traits.noisy else 1
        points = np.array([each.point for each in finalists])
        request = self._request(Purpose.SELECT, (), points, replications, name)
        selection = self._evaluator.select(request, finalists)
        self.spent += len(finalists) * replications
        return selection

    def _request(
        self, purpose: Purpose, position: Key, points: np.ndarray, replications: int, name: str
    ) -> Request:
        key = "/".join(map(str, (*self._attempt, self._name, self.stage, *position)))
        stream = self.stream(purpose, self.stage, *position)
        return Request(key, points, stream, replications, name, self.stage)
