"""The search's two sets of settings, and the facts about a problem by which it plans."""

from typing import NamedTuple

from policysearch.search.optimizers.base import Optimizer


class SearchSettings(NamedTuple):
    name: str
    concurrent: bool  # several threads may call the oracle at once
    offsets_overhead: bool  # a slow optimizer gets fewer candidates, with more replications
    uses_surrogate: bool
    has_outputs: bool  # the oracle gives the outputs of each replication
    design_share: float  # of the budget, for the initial design
    halving_share: float  # of the rest, for successive halving
    run_growth: float  # by which each parameter lengthens a run of successive halving
    runs_at_once: int | None  # in a rung; with few, the first has an answer soon
    replications: float  # of each candidate, at first
    growth_after_gain: float  # of the replications, after a stage that gained
    growth_after_none: float  # and after one in which noise hid any gain
    least_rounds: int  # in a stage, with one more for each parameter up to 20 in all
    patience: int  # stages in a row without a gain, after which a default study stops


CHEAP = SearchSettings(
    "cheap",
    concurrent=True,
    offsets_overhead=True,
    uses_surrogate=False,
    has_outputs=False,
    design_share=0,
    halving_share=0.16,
    run_growth=0,
    runs_at_once=4,
    replications=3,
    growth_after_gain=1.4,
    growth_after_none=1.4,
    least_rounds=20,
    patience=2,
)
"""For evaluations that take microseconds, so that the optimizers' own time matters."""

COSTLY = SearchSettings(
    "costly",
    concurrent=False,
    offsets_overhead=False,
    uses_surrogate=True,
    has_outputs=True,
    design_share=0.08,
    halving_share=0.3,
    run_growth=0.25,
    runs_at_once=None,
    replications=1,
    growth_after_gain=1,
    growth_after_none=2,
    least_rounds=4,
    patience=3,
)
"""For evaluations that are few, each of which takes longer than choosing a candidate."""


class Traits(NamedTuple):
    dimension: int
    starts: int
    noisy: bool  # more replications give a better estimate
    settings: SearchSettings
    combinations: int = 1  # of the problem's choices
    negligible: float = 1e-6  # a gain that is not worth more search, as a share of the cost
    limits: int = 0  # on the means of outputs other than the cost
    target: float | None = None  # a cost that is good enough
    bayesian_shares: tuple[float, ...] = ()  # of each continuation, for Bayesian optimization

    def bayesian_share(self, continuation: int) -> float:
        return self.bayesian_shares[continuation] if self.bayesian_shares else 0

    @property
    def offsets_overhead(self) -> bool:
        """Whether a slow optimizer gets fewer candidates, with more replications."""
        return self.noisy and self.settings.offsets_overhead

    def replication_factor(self, kind: type[Optimizer]) -> int:
        """Return the multiple of the usual replications that an optimizer gets."""
        return kind.replication_factor(self.dimension) if self.offsets_overhead else 1

    @property
    def ranks_across_rounds(self) -> bool:
        """Whether the costs of different rounds can be compared."""
        return not (self.noisy or self.limits)
