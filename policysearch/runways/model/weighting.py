"""What a study minimizes in place of the plain wait."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from policysearch.runways.model.rules import Table, Value, maximum


class Weighting(NamedTuple):
    """A flight counts as its class's weight · (wait + late_weight · max(wait − late_after_s, 0)).

    The weights are a tuple in a scenario, an array in NumPy's code and a table in the kernel.
    """

    weights: Table
    late_weight: Value
    late_after_s: Value

    def weighted(self, wait: Value, k: Value) -> Value:
        return self.weights[k] * (wait + self.late_weight * self.excess(wait))

    def excess(self, wait: Value) -> Value:
        return maximum(wait - self.late_after_s, 0.0)

    def as_arrays(self) -> "Weighting":
        return Weighting(*(np.array(each, float) for each in self))

    def for_classes(self, kept: Sequence[int]) -> "Weighting":
        return self._replace(weights=tuple(self.weights[k] for k in kept))
