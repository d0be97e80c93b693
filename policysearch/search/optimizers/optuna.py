"""Optuna studies, in which each candidate is a trial.

A trial takes milliseconds, far longer than an evaluation of a runway policy. So these optimizers
get few trials, each with many replications.
"""

from abc import abstractmethod
from typing import ClassVar

import numpy as np
import optuna
from optuna.distributions import BaseDistribution, FloatDistribution
from optuna.samplers import BaseSampler, CmaEsSampler, TPESampler

from policysearch.process_settings import ignored_warnings, logger_level
from policysearch.search.optimizers.ask_tell import AskTellOptimizer
from policysearch.search.optimizers.cmaes import STEP_SHARE, CmaEs, is_separable, usual_population
from policysearch.search.space import Space


class OptunaSolver:
    """An Optuna study of the points in a box, which is asked for `size` trials at a time.

    Its first trial is `start`, with the value 0.
    """

    def __init__(self, sampler: BaseSampler, box: Space, start: np.ndarray, size: int) -> None:
        self._start, self._size, self.trial_count = start, size, 0
        sides = enumerate(zip(box.lower.tolist(), box.upper.tolist(), strict=True))
        self._distributions: dict[str, BaseDistribution] = {
            f"x{n}": FloatDistribution(low, high) for n, (low, high) in sides
        }
        with logger_level("optuna", optuna.logging.WARNING):  # or each new study is announced
            self._study = optuna.create_study(sampler=sampler)
        # A sampler finds the parameters in the finished trials, and without any draws at random.
        params = dict(zip(self._distributions, start.tolist(), strict=True))
        self._study.add_trial(
            optuna.trial.create_trial(params=params, distributions=self._distributions, value=0)
        )

    def ask(self) -> np.ndarray:
        self._trials = [self._study.ask(self._distributions) for _ in range(self._size)]
        self.trial_count += self._size
        drawn = (trial.params for trial in self._trials)
        return np.array([[params[name] for name in self._distributions] for params in drawn])

    def tell(self, points: np.ndarray, costs: np.ndarray) -> None:
        for trial, cost in zip(self._trials, costs.tolist(), strict=True):
            self._study.tell(trial, cost)


class _PairedSolver(OptunaSolver):
    """Asks for the start in every round too, before the trials."""

    def ask(self) -> np.ndarray:
        return np.vstack([self._start, super().ask()])

    def tell(self, points: np.ndarray, costs: np.ndarray) -> None:
        super().tell(points[1:], costs[1:])


class _OptunaSearch(AskTellOptimizer):
    most_rounds = 60
    most_trials: ClassVar[int]
    """In one study, which grows in time and memory with each. A new study then takes its place."""
    _solver: OptunaSolver

    def tell(self, costs: np.ndarray) -> None:
        super().tell(costs)
        most_values = 200_000  # of all the trials' parameters, which take about 40 MB
        if self._solver.trial_count >= min(self.most_trials, most_values / self.space.dimension):
            self.renew(self.centre())


class OptunaCmaEs(_OptunaSearch):
    """Optuna's CMA-ES sampler, with a generation in each round."""

    weights: ClassVar = CmaEs.weights
    most_trials, memory = 4000, 0

    @staticmethod
    def batch_size(dimension: int, budget: int) -> int:
        return usual_population(dimension)

    @staticmethod
    def replication_factor(dimension: int) -> int:
        return max(dimension // 8, 1)  # a trial's own time grows with its parameters

    def solver(self, start: np.ndarray, step: float, seed: int) -> OptunaSolver:
        # The sampler begins in the middle of its box, and redraws a point that leaves it, which in
        # many dimensions takes for ever. So the box is a cube far wider than the space.
        side = 16 * float((self.space.upper - self.space.lower).max())
        # Nothing else sets the first step, so pyproject.toml keeps out the version without it.
        with ignored_warnings(".*(sigma0|use_separable_cma)"):
            sampler = CmaEsSampler(
                sigma0=STEP_SHARE * step / side,  # it sees each side as 0 to 1
                seed=seed,
                popsize=self.batch,
                use_separable_cma=is_separable(len(start)),
            )
        return OptunaSolver(sampler, Space(start - side / 2, start + side / 2), start, self.batch)


class SamplerSearch(_OptunaSearch):
    """Any sampler. It has no step size, so each stage gives it a new study of a smaller box.

    Most samplers compare the trials of all rounds, whose random numbers differ. So a trial's value
    is its cost minus the start's in the same round.
    """

    learns_steps = False
    most_trials = memory = 500

    @abstractmethod
    def sampler(self, start: np.ndarray, step: float, seed: int) -> BaseSampler:
        """Return a new sampler."""

    @staticmethod
    def batch_size(dimension: int, budget: int) -> int:
        return usual_population(dimension) + 1  # a generation of a CmaEsSampler, and the start

    @staticmethod
    def replication_factor(dimension: int) -> int:
        return 16 * max(dimension // 16, 1)  # most samplers fit a model for each trial

    def solver(self, start: np.ndarray, step: float, seed: int) -> OptunaSolver:
        self._start_cost: float | None = None
        reach = 2.5 * step  # as far as a Gaussian step would go
        box = Space(self.space.clip(start - reach), self.space.clip(start + reach))
        return _PairedSolver(self.sampler(start, step, seed), box, start, self.batch - 1)

    def _costs_to_tell(self) -> np.ndarray:
        costs = super()._costs_to_tell()
        if self._start_cost is None or np.isfinite(self._costs[0]):  # or else its last one stands
            self._start_cost = float(costs[0])
        return costs - self._start_cost


class OptunaTpe(SamplerSearch):
    """Optuna's tree-structured Parzen estimator (Bergstra et al., 2011)."""

    weights: ClassVar = {"cheap": 0.05, "costly": 1}

    def sampler(self, start: np.ndarray, step: float, seed: int) -> BaseSampler:
        return TPESampler(seed=seed, multivariate=True, constant_liar=False)
