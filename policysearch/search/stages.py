"""Carries out a portfolio's rounds and selections, and counts what they spend."""

import zlib
from collections.abc import Callable, Sequence

import numpy as np

from policysearch.runtime.streams import Key, Purpose
from policysearch.search.allocation import Share
from policysearch.search.evaluator import Evaluator, Request, Requests
from policysearch.search.journal import unpack
from policysearch.search.optimizer_run import OptimizerRun
from policysearch.search.plan import Plan
from policysearch.search.rare_event_watch import RareEventWatch
from policysearch.search.rare_events import Tail
from policysearch.search.seen import FAILED
from policysearch.search.selection import Selection
from policysearch.search.settings import Traits
from policysearch.search.space import Space, Start
from policysearch.search.surrogate import Surrogate
from policysearch.search.target import TargetReached, TargetWatch


class StageRunner:
    """Gives each round and selection its own random stream, and its own key in the journal."""

    def __init__(
        self,
        names: list[str],
        space: Space,
        traits: Traits,
        evaluator: Evaluator,
        key: Key,
        plan: Plan,
    ) -> None:
        """`key` is the seed, then the numbers of the search's continuation and attempt."""
        self._name, self._traits, self._evaluator = "+".join(names), traits, evaluator
        self._seed, *self._attempt = key
        # An optimizer that is kept apart is being compared with others, and gets no help.
        helped = traits.settings.uses_surrogate and len(names) > 1 and len(space.ordered)
        helped = helped and not plan.bayesian  # whose model takes the polynomial's place
        self._surrogate = Surrogate(space) if helped else None
        self._space, self.budget = space, plan.evaluations + plan.bayesian
        self._keeps_details = bool(plan.bayesian)
        self.rare_events = RareEventWatch(space, traits)
        self.is_handed_over = False  # for rare events, the optimizers leave the rest to a model
        # They get at least a third, as they find a good region sooner than a model does.
        self._looks_due = [plan.evaluations * twelfths / 12 for twelfths in (4, 5, 6, 8, 10)]
        self._watch = (
            None if traits.target is None else TargetWatch(traits.target, traits.noisy, self.budget)
        )
        self.stage = self.spent = self._checks = 0

    def stream(self, purpose: Purpose, *position: int) -> Key:
        """Return a random stream that does not depend on the study's other portfolios."""
        return self._seed, purpose, *self._attempt, zlib.crc32(self._name.encode()), *position

    def plan_round(self, run: OptimizerRun, with_moves: bool) -> int:
        """Return the number of candidates in each of the run's rounds in this stage."""
        return run.plan_round(with_moves) + (1 if self._surrogate else 0)

    def proposals(self, run: OptimizerRun) -> list[np.ndarray]:
        """Return the surrogate's minimum near the run's centre, if there is one."""
        point = self._surrogate.minimum(run.centre) if self._surrogate else None
        return [] if point is None else [point]

    def score_design(self, name: str, points: np.ndarray, number: int) -> np.ndarray:
        """Return the costs of an initial design, whose evaluations count as this optimizer's."""
        request = self._request(Purpose.SEARCH, (0, number), points, 1, name)
        costs = unpack(self._evaluator.record(request)["costs"])
        self._count(request)
        return costs

    def score_round(
        self, name: str, points: np.ndarray, number: int, replications: int, independent: bool
    ) -> None:
        """Score a round of Bayesian optimization, whose points the journal keeps."""
        request = self._request(Purpose.SEARCH, (0, number), points, replications, name)
        request = request._replace(independent=independent, detailed=True)
        self._evaluator.record(request)
        self._count(request)

    def _count(self, scored: Request) -> None:
        self.spent += len(scored.candidates) * scored.replications
        if self._traits.settings.has_outputs and (self._traits.noisy or self._keeps_details):
            self.rare_events.add(scored.candidates, self._evaluator.record(scored))

    def tails(self, name: str, centre: np.ndarray) -> list[list[Tail]]:
        """Return the rare events that bear on a point. Calls to confirm them count as `name`'s."""

        def repeat(points: np.ndarray, number: int) -> None:
            if self.spent + len(points) <= self.budget:
                request = self._request(Purpose.SEARCH, (0, 0, 0, number), points, 1, name)
                request = request._replace(detailed=True, is_repeat=True)
                self._evaluator.record(request)
                self._count(request)

        return self.rare_events.tails(centre, self.spent, repeat)

    def hand_over_if_rare(self, name: str, centre: np.ndarray) -> None:
        """End the optimizers' rounds if there are rare events, which rankings cannot weigh."""
        self.tails(name, centre)
        self.is_handed_over = self.rare_events.has_found

    def check_target(self, name: str, candidate: Start, estimate: float) -> None:
        """Raise TargetReached if a point's estimate reaches the target, and a fresh score too."""
        watch, left = self._watch, self.budget - self.spent
        if not (watch and watch.replications <= left and watch.is_due(estimate, self.spent)):
            return
        self._checks += 1
        point, position = self._space.allowed(candidate.point), (0, 0, self._checks)
        request = self._request(Purpose.SELECT, position, point[None], watch.replications, name)
        record = self._evaluator.record(request._replace(detailed=True))
        self._count(request)
        samples = unpack(record["outputs"]).reshape(watch.replications, -1)
        if not watch.passes(samples):
            return
        # So few seeds may miss what rare events add.
        tails = self.tails(name, point)[:FAILED]
        if watch.passes(samples + [sum(max(x.mean, 0) for x in own) for own in tails]):
            raise TargetReached(candidate._replace(point=point))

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
                if self.is_handed_over:
                    return
                points = run.ask(self.proposals(run))
                most = len(runs) * len(points) * replications  # as the other runs have asked too
                if self._checks and self.spent + most > self.budget:
                    return  # the checks of the target have taken these rounds' evaluations
                request = self._request(
                    Purpose.SEARCH, (number + 1, n), points, replications, run.name
                )
                costs = yield request
                run.tell(costs, not self._traits.ranks_across_rounds)
                self._count(request)
                if self._surrogate:
                    self._surrogate.add(points, costs, replications)
                after_round(run)
                point, estimate = points[costs.argmin()], costs.min()
                if self._watch and self._traits.noisy:  # the best of a round is partly the luckiest
                    point, estimate = run.centre, np.median(costs)
                self.check_target(run.name, Start(point, run.step_size, run.name), estimate)
                if self._looks_due and self.spent > self._looks_due[0]:
                    del self._looks_due[0]
                    self.hand_over_if_rare(run.name, self._space.allowed(run.centre))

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
        self._count(request)
        return selection

    def _request(
        self, purpose: Purpose, position: Key, points: np.ndarray, replications: int, name: str
    ) -> Request:
        key = "/".join(map(str, (*self._attempt, self._name, self.stage, *position)))
        stream = self.stream(purpose, self.stage, *position)
        return Request(key, points, stream, replications, name, self.stage, self._keeps_details)
