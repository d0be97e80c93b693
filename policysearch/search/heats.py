"""Runs of one optimizer side by side, so that their candidates are scored in one batch."""

import numpy as np

from policysearch.runtime.streams import Key, generator
from policysearch.search.optimizers import optimizer_named
from policysearch.search.protocols import Space, Start


class Heats:
    def __init__(
        self, name: str, space: Space, origins: list[Start], rounds: int, key: Key
    ) -> None:
        kind = optimizer_named(name)
        self._origins = origins
        self._runs = [
            kind(space, origin, max(rounds, 1), generator((*key, number)))
            for number, origin in enumerate(origins)
        ]
        self._leaders = [origin.point for origin in origins]

    def ask(self) -> np.ndarray:
        self._asked = [run.ask() for run in self._runs]
        return np.vstack(self._asked)

    def tell(self, costs: np.ndarray) -> None:
        for number, own in enumerate(np.split(costs, len(self._runs))):
            if np.isfinite(own).any():
                self._leaders[number] = self._asked[number][own.argmin()].copy()
            self._runs[number].tell(own)

    def centres(self) -> list[np.ndarray]:
        return [run.centre() for run in self._runs]

    def finalists(self) -> list[Start]:
        """Each run's centre, and the best of its last round in which anything worked."""
        each_run = zip(self._origins, self.centres(), self._leaders, strict=True)
        return [Start(x, origin.spread) for origin, *points in each_run for x in points]
