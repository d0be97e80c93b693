"""The final score's calls: runs of a few points on seeds that the search never saw."""

from collections.abc import Iterable

import numpy as np

from policysearch.blackbox.bounds import Bounds
from policysearch.blackbox.call import Call, Outcome
from policysearch.blackbox.estimates import Estimate
from policysearch.blackbox.evidence import CallEvidence, Observed
from policysearch.blackbox.oracle import FunctionOracle
from policysearch.blackbox.outputs import Outputs
from policysearch.runtime.streams import Key


class FreshRuns:
    """Each point takes the stream's seeds in turn. Points with the same parameters share runs."""

    def __init__(
        self,
        oracle: FunctionOracle,
        key: Key,
        bounds: Bounds,
        outputs: Outputs,
        earlier: list[Observed] | None,
    ) -> None:
        """`earlier` are calls of the search, or None if the function is exact."""
        self._oracle, self._key, self._bounds, self._outputs = oracle, key, bounds, outputs
        self._is_exact, self._observed = earlier is None, list(earlier or ())
        self._outcomes: dict[str, list[Outcome]] = {}
        self._evidence: CallEvidence | None = None

    def _id(self, point: np.ndarray) -> str:
        return repr(self._bounds.values(point))

    def distinct(self, points: Iterable[np.ndarray]) -> list[np.ndarray]:
        """Return the first point with each set of parameters."""
        firsts: dict[str, np.ndarray] = {}
        for point in points:
            firsts.setdefault(self._id(point), point)
        return list(firsts.values())

    def add(self, points: list[np.ndarray], runs: int) -> None:
        """Give more runs to points that have had equally many."""
        if points and runs:
            made = len(self._outcomes.get(self._id(points[0]), ()))
            for point, own in zip(points, self._call(points, self._key, runs, made), strict=True):
                self._outcomes.setdefault(self._id(point), []).extend(own)

    def renew(self, point: np.ndarray, runs: int) -> None:
        """Replace a point's runs by so many on new seeds."""
        made = len(self._outcomes[self._id(point)])
        (self._outcomes[self._id(point)],) = self._call([point], self._key, runs, made)

    def settle_doubts(self, point: np.ndarray, most: int) -> int:
        """Repeat up to `most` calls that bear on a point's score, and return how many."""
        for number in range(most):
            own = self._bounds.parameters(point)
            if not (doubts := self.evidence.doubts(own, self._outcomes[self._id(point)])):
                return number
            self._call([self._bounds.point(doubts[0])], (*self._key, 1 + number), 1, 0)
        return max(most, 0)

    def _call(
        self, points: list[np.ndarray], key: Key, runs: int, skipped: int
    ) -> list[list[Outcome]]:
        seeds, _, outcomes = self._oracle.samples(np.array(points), key, runs, skipped=skipped)
        for point, own in zip(points, outcomes, strict=True):
            parameters = self._bounds.parameters(point)
            self._observed += zip((Call(parameters, seed) for seed in seeds), own, strict=True)
        self._evidence = None
        return outcomes

    @property
    def evidence(self) -> CallEvidence:
        """What all calls so far show."""
        self._evidence = self._evidence or CallEvidence(self._observed, self._bounds, self._outputs)
        return self._evidence

    def has_run(self, point: np.ndarray) -> bool:
        return self._id(point) in self._outcomes

    def estimate(self, point: np.ndarray) -> Estimate:
        evidence = None if self._is_exact else self.evidence
        outcomes = self._outcomes[self._id(point)]
        return Estimate(self._bounds.parameters(point), outcomes, self._outputs, evidence)

    def ignore_seeds(self, point: np.ndarray) -> bool:
        """Return whether a point's runs are all alike, and no other call shows a seed to matter."""
        outcomes = [each for each in self._outcomes[self._id(point)] if not each.failure]
        if len(outcomes) < 2 or any(map(self.evidence.varies, self._outputs.watched)):
            return False
        return not self.evidence.may_be_capped(outcomes[0], self._bounds.parameters(point))
