"""Optuna's samplers: CMA-ES, and TPE for those who ask for it.

A sampler reads its state from a study's trials, and slows down as they pile up. So each round
gets a fresh study with only the trials that the sampler needs, which bounds time and memory.
"""

import math
import warnings
from collections.abc import Iterable
from typing import Any

import numpy as np
import optuna
from optuna.distributions import BaseDistribution, FloatDistribution
from optuna.samplers import BaseSampler, CmaEsSampler, TPESampler
from optuna.storages import InMemoryStorage
from optuna.study import StudyDirection
from optuna.trial import FrozenTrial, TrialState

from policysearch.search.protocols import Space, Start

_SIGMA = 0.5  # in spreads: smaller, as CMA-ES moves every parameter at once
_TPE_BOX = 2.5  # spreads to each side: nearly all that a Gaussian step would reach
_FULL_COVARIANCE_UP_TO = 24  # with more parameters, a noisy search cannot learn it in time


class _Sampling:
    """The box as Optuna's distributions, and trials within it."""

    def __init__(self, lower: np.ndarray, upper: np.ndarray) -> None:
        ranges = enumerate(zip(lower.tolist(), upper.tolist(), strict=True))
        self.distributions: dict[str, BaseDistribution] = {
            f"x{n:05}": FloatDistribution(low, high) for n, (low, high) in ranges
        }

    def params(self, point: np.ndarray) -> dict[str, float]:
        return dict(zip(self.distributions, point.tolist(), strict=True))

    def trial(self, point: np.ndarray, rank: int, notes: dict[str, Any] | None) -> FrozenTrial:
        """Both samplers use only the order of the values, so ranks stand in for costs."""
        trial = optuna.trial.create_trial(value=float(rank), system_attrs=notes)
        trial.params, trial.distributions = self.params(point), _Shared(self.distributions)
        return trial

    def study(self, sampler: BaseSampler, trials: Iterable[FrozenTrial]) -> optuna.Study:
        verbosity = optuna.logging.get_verbosity()
        optuna.logging.set_verbosity(optuna.logging.WARNING)
        storage = InMemoryStorage()
        number = storage.create_new_study([StudyDirection.MINIMIZE], "round")
        optuna.logging.set_verbosity(verbosity)
        for trial in trials:
            storage.create_new_trial(number, trial)
        return optuna.load_study(study_name="round", storage=storage, sampler=sampler)

    def sample(self, study: optuna.Study) -> tuple[np.ndarray, dict[str, Any]]:
        """A point, and the sampler's notes on it. One `suggest` a parameter is far slower."""
        number = study.ask().number
        trials = study.get_trials(deepcopy=False, states=[TrialState.RUNNING])
        params = study.sampler.sample_relative(study, trials[-1], self.distributions)
        notes = study.get_trials(deepcopy=False)[number].system_attrs
        return np.array([params[name] for name in self.distributions]), notes


class _Shared(dict[str, BaseDistribution]):
    """Storages copy each trial deeply, and copying its distributions is most of that work."""

    def __deepcopy__(self, memo: dict[int, Any]) -> "_Shared":
        return self


class CmaEsSearch:
    adapts = True

    def __init__(
        self, space: Space, start: Start, batch: int, rounds: int, rng: np.random.Generator
    ) -> None:
        self._space, self._batch, self._mean = space, batch, start.point
        # The sampler redraws a point that leaves its box, which in many dimensions takes for
        # ever. So its box is a cube far wider than the space, and the points are clipped.
        half_width = 8 * float((space.upper - space.lower).max())
        self._corner = start.point - half_width
        self._sides = start.point + half_width - self._corner
        # It sees that cube as 0 to 1, where `sigma0` means the same whether or not it rescales.
        self._sampling = _Sampling(np.zeros(space.dimension), np.ones(space.dimension))
        with warnings.catch_warnings():
            # Nothing else sets the first step, so pyproject.toml keeps out the version without it.
            warnings.filterwarnings("ignore", ".*(sigma0|use_separable_cma)")
            self._sampler = CmaEsSampler(
                sigma0=_SIGMA * start.spread / (2 * half_width),
                n_startup_trials=0,
                seed=int(rng.integers(2**31)),
                popsize=batch,
                use_separable_cma=space.dimension > _FULL_COVARIANCE_UP_TO,
            )
        self._generation: list[FrozenTrial] = []

    @staticmethod
    def batch_size(dimension: int, budget: int) -> int:
        # CMA-ES's usual one assumes no noise, so a budget that allows gets up to twice that.
        usual = 4 + int(3 * math.log(dimension))
        return min(max(budget // (100 * dimension), usual), 2 * usual) | 1

    @staticmethod
    def claim(fast: bool) -> float:
        """It makes the most of few calls, but its own time for each is long."""
        return 0.05 if fast else 14

    @staticmethod
    def effort_factor(dimension: int) -> int:
        # A trial's time grows with the dimension and the budget with its power 0.8, so the
        # sampler's whole time then grows only with its root: see the benchmark `constants`.
        return max(round((dimension / 40) ** 1.3), 2)

    def ask(self) -> np.ndarray:
        sampling = self._sampling
        first = sampling.sample(sampling.study(self._sampler, self._generation))
        # The first trial carries the updated distribution. The rest are drawn from a study with
        # only that trial, since otherwise each of them would repeat the update.
        study = sampling.study(self._sampler, [sampling.trial(first[0], 0, first[1])])
        others = range(self._batch - 1)
        units, self._notes = zip(first, *(sampling.sample(study) for _ in others), strict=True)
        self._asked = self._corner + np.array(units) * self._sides
        return self._space.clip(self._asked)

    def adopt(self, row: int, point: np.ndarray) -> None:
        """In its direction, but no further than its own steps go, or they would blow up."""
        usual = np.linalg.norm(self._asked - self._mean, axis=1).mean()
        step = point - self._mean
        self._asked[row] = self._mean + step * usual / max(np.linalg.norm(step), usual, 1e-300)

    def tell(self, costs: np.ndarray) -> None:
        inside = self._space.clip(self._asked)
        order = np.lexsort((np.abs(self._asked - inside).sum(axis=1), costs))
        weights = np.log((len(order) + 1) / 2 / np.arange(1, len(order) // 2 + 1))  # the sampler's
        self._mean = weights @ self._asked[order[: len(weights)]] / weights.sum()
        units = (self._asked - self._corner) / self._sides
        self._generation = list(map(self._sampling.trial, units, np.argsort(order), self._notes))

    def centre(self) -> np.ndarray:
        return self._space.clip(self._mean)

    def move(self, point: np.ndarray) -> None:
        """The cube moves, so the sampler keeps all that it has learned."""
        self._corner, self._mean = self._corner + point - self._mean, point


class TpeSearch:
    _BATCH, _SURVIVORS = 12, 4  # a third of each round is scored again, to see through luck
    _REMEMBERED = 10 * _SURVIVORS  # TPE imitates the best tenth, which is then the survivors

    adapts = False
    _ranked: np.ndarray
    _box: tuple[np.ndarray, np.ndarray]

    def __init__(
        self, space: Space, start: Start, batch: int, rounds: int, rng: np.random.Generator
    ) -> None:
        self._space, self._spread, self._rng = space, start.spread, rng
        self._sampler = TPESampler(
            seed=int(rng.integers(2**31)),
            n_startup_trials=0,
            multivariate=True,
            constant_liar=False,
        )
        self.move(start.point)

    @staticmethod
    def batch_size(dimension: int, budget: int) -> int:
        return TpeSearch._BATCH

    @staticmethod
    def claim(fast: bool) -> float:
        return 0.05 if fast else 1

    @staticmethod
    def effort_factor(dimension: int) -> int:
        # Each trial fits a model, at far more than CMA-ES's cost.
        return 16 * max(dimension // 16, 1)

    def ask(self) -> np.ndarray:
        if len(self._ranked) > 1:
            trials = (self._sampling.trial(x, rank, None) for rank, x in enumerate(self._ranked))
            study = self._sampling.study(self._sampler, trials)
            fresh = [self._sampling.sample(study)[0] for _ in range(self._BATCH - self._SURVIVORS)]
            self._batch = np.vstack([self._ranked[: self._SURVIVORS], fresh])
        return self._batch

    def adopt(self, row: int, point: np.ndarray) -> None:
        self._batch[row] = point.clip(*self._box)

    def tell(self, costs: np.ndarray) -> None:
        # Earlier losers lost to this round's survivors, so they rank below the whole round.
        losers = self._ranked[self._SURVIVORS :]
        ranked = np.vstack([self._batch[np.argsort(costs, kind="stable")], losers])
        self._ranked = ranked[: self._REMEMBERED]

    def centre(self) -> np.ndarray:
        return self._ranked[: self._SURVIVORS].mean(axis=0)

    def move(self, point: np.ndarray) -> None:
        # TPE has no step size, so the spread sets the part of the space that it sees.
        lower, upper = (
            self._space.clip(point + side * _TPE_BOX * self._spread) for side in (-1, 1)
        )
        self._box = lower, upper
        self._sampling, self._ranked = _Sampling(lower, upper), point[None]
        others = self._rng.uniform(lower, upper, (self._BATCH - 1, len(point)))
        self._batch = np.vstack([point, others])
