"""What a portfolio adapts from stage to stage: its step size, its replications, and when to stop.

The step size follows the length of the last move, as the radius of a trust region does.
"""

import math

from policysearch.search.settings import Traits


class Adaptation:
    def __init__(self, traits: Traits) -> None:
        self._traits = traits
        self._gains: list[float] = []
        self.step_size = math.inf
        self.replications = traits.settings.replications if traits.noisy else 1.0

    def limit_step(self, step_size: float) -> None:
        self.step_size = min(self.step_size, step_size)

    def stage_ended(self, gain: float, distance: float) -> None:
        """Adapt to a stage in which the incumbent moved by `distance`.

        `gain` is a share of the cost, and is 0 unless it is clear.
        """
        self._gains.append(gain)
        self.limit_step(max(2 * distance, 0.4 * self.step_size))
        if self._traits.noisy:  # the differences to be told apart shrink from stage to stage
            settings = self._traits.settings
            self.replications *= settings.growth_after_gain if gain else settings.growth_after_none

    @property
    def has_stalled(self) -> bool:
        """Whether the last stage's gain was negligible, and those just before it were small."""
        patience, negligible = self._traits.settings.patience, self._traits.negligible
        recent = self._gains[-patience:]
        return (
            len(recent) == patience and recent[-1] <= negligible and max(recent) <= 3 * negligible
        )
