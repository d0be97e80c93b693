"""Budget allocation: how a stage's evaluations are shared among a portfolio's optimizers.

Each has a weight, which doubles when it wins a stage and halves when it falls behind, as in the
multiplicative weights method (Littlestone and Warmuth, 1994).
"""

from collections.abc import Sequence
from typing import NamedTuple

from policysearch.search.optimizers import main_optimizers
from policysearch.search.optimizers.base import Team
from policysearch.search.settings import Traits

_MINOR_WEIGHT = 0.05  # the factor on the weight of an optimizer that is not among the main ones


class Share(NamedTuple):
    rounds: int
    replications: int  # of each candidate


class BudgetAllocation:
    def __init__(self, team: Team, traits: Traits) -> None:
        self._traits, self._kinds, self._main = traits, team, main_optimizers(team)
        self._rewards, self._not_yet_run = dict.fromkeys(team, 1.0), set(team)

    def weight(self, name: str) -> float:
        weight = self._kinds[name].weights[self._traits.settings.name] * self._rewards[name]
        return weight if name in self._main else _MINOR_WEIGHT * weight

    def reward(self, name: str, won: bool) -> None:
        """Double or halve an optimizer's weight, within a factor of four of its first."""
        self._rewards[name] = min(max(self._rewards[name] * (2 if won else 1 / 2), 1 / 4), 4)

    def assign(self, runs: int) -> list[str]:
        """Return an optimizer for each of so many runs, in proportion to their weights."""
        names: list[str] = []
        for _ in range(runs):
            names.append(max(self._kinds, key=lambda x: self.weight(x) / (1 + names.count(x))))
        return names

    def share_out(
        self, runs: Sequence[tuple[str, int]], evaluations: int, replications: float, evenly: bool
    ) -> list[Share]:
        """Return the share of each run, which is given as its optimizer and its rounds' size.

        The run with the greatest weight gets what the others leave. Every optimizer gets its
        first round as soon as one fits.
        """
        weights = {n: 1.0 if evenly else self.weight(name) for n, (name, _) in enumerate(runs)}
        shares, left = {}, max(evaluations, 0)
        for n in sorted(weights, key=weights.__getitem__):
            (name, size), total = runs[n], sum(weights.values())
            own = left * weights.pop(n) / total
            each = self._affordable(name, replications, own / size)
            rounds = int(own / (size * each))
            if name in self._not_yet_run:
                rounds = max(rounds, 1)
            elif weights and each < self._traits.replication_factor(self._kinds[name]):
                rounds = 0  # its own time would outweigh so few evaluations, which others can use
            shares[n] = Share(min(rounds, left // (size * each)), each)
            left -= shares[n].rounds * size * each
            if shares[n].rounds:
                self._not_yet_run.discard(name)
        return [shares[n] for n in range(len(runs))]

    def _affordable(self, name: str, replications: float, rounds: float) -> int:
        """Return the replications that leave enough of the `rounds` which one each would give."""
        traits, kind = self._traits, self._kinds[name]
        factor = traits.replication_factor(kind)
        fewest = rounds / kind.most_rounds if traits.offsets_overhead else 0
        enough_rounds = min(traits.settings.least_rounds + traits.dimension, 20)
        most = max(rounds / enough_rounds, min(factor, rounds))
        return max(int(min(replications * factor, most)), int(fewest), 1)
