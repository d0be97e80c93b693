"""How a race goes on from lap to lap: who gets the rounds, with what steps, at what effort."""

import numpy as np

from policysearch.search.optimizers import optimizer_named
from policysearch.search.plan import GROWTH
from policysearch.search.protocols import Traits

_REWARD, _MOST_REWARD = 2.0, 4.0  # of a weight: for a lap won or lost, and in all
_NARROWING = 0.4  # of the steps after a lap that has used them up
_LASTING = 0.92  # of the steps after one that gained: a table's rare cells need bold ones for long
_FAST_EFFORT = 3.0  # at first; with less, an optimizer's own time outweighs the simulator's
_USEFUL_ROUNDS = 20  # fewer are not worth more effort
_PATIENCE = 2  # laps in a row without a gain, and one more where few seeds decide
_DWINDLING = 3  # negligible gains: after a lap that gained no more, one without a gain is the end


class Pace:
    def __init__(self, team: list[str], traits: Traits) -> None:
        self._traits, self._kinds = traits, {name: optimizer_named(name) for name in team}
        self._rewards, self._credit = dict.fromkeys(team, 1.0), dict.fromkeys(team, 0.0)
        self._unraced = set(team)
        self._effort = _FAST_EFFORT if traits.fast and traits.noisy else 1.0
        self._gains: list[float] = []
        self.spread = np.inf

    @property
    def has_stopped_paying(self) -> bool:
        patience, negligible = _PATIENCE + (not self._traits.fast), self._traits.negligible
        if len(self._gains) < patience or self._gains[-1] > negligible:
            return False
        return max(self._gains[-patience:]) <= _DWINDLING * negligible

    def weight(self, name: str) -> float:
        return self._kinds[name].claim(self._traits.fast) * self._rewards[name]

    def reward(self, name: str, won: bool) -> None:
        reward = self._rewards[name] * (_REWARD if won else 1 / _REWARD)
        self._rewards[name] = min(max(reward, 1 / _MOST_REWARD), _MOST_REWARD)

    def share_out(
        self, runs: list[tuple[str, int]], evaluations: int, evenly: bool
    ) -> list[tuple[int, int]]:
        """The rounds and the effort for each run, which is an optimizer and its rounds' size.

        The favourite gets what the others leave. What is too little for a round is saved up, but
        every optimizer has a round as soon as one fits.
        """
        weights = {n: 1.0 if evenly else self.weight(name) for n, (name, _) in enumerate(runs)}
        shares = {}
        for n in sorted(weights, key=weights.__getitem__):
            (name, size), total = runs[n], sum(weights.values())
            share = max(evaluations, 0) * weights.pop(n) / total
            effort = self._effort_for(name, share / size)
            credit = share + (0 if evenly or not weights else self._credit[name])
            rounds = max(int(credit / (size * effort)), name in self._unraced)
            rounds = min(rounds, max(evaluations, 0) // (size * effort))
            self._credit[name] = 0 if evenly else credit - rounds * size * effort
            self._unraced -= {name} if rounds else set()
            shares[n], evaluations = (rounds, effort), evaluations - rounds * size * effort
        return [shares[n] for n in range(len(runs))]

    def _effort_for(self, name: str, rounds: float) -> int:
        dimension = self._traits.dimension
        if not self._traits.fast:
            return max(int(min(self._effort, rounds / (4 + dimension))), 1)
        factor = self._kinds[name].effort_factor(dimension) if self._traits.noisy else 1
        affordable = max(rounds / _USEFUL_ROUNDS, min(factor, rounds))
        return max(int(min(self._effort * factor, affordable)), 1)

    def lap_ended(self, gain: float, travelled: float) -> None:
        """`gain` is a share of the cost, and 0 unless it is clear. `travelled` is by the leader."""
        traits, paid = self._traits, gain > self._traits.negligible
        self._gains.append(gain)
        if traits.fast and traits.noisy:  # the differences to be told apart shrink from lap to lap
            self._effort *= GROWTH
            self.spread *= _LASTING if paid else _NARROWING
        elif traits.noisy and not gain:  # noise hides the ranking
            self._effort *= 2
            self.spread *= _NARROWING**0.5
        else:
            self.spread = min(max(2 * travelled, _NARROWING * self.spread), self.spread)
