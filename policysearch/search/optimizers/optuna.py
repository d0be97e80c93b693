"""Optuna's samplers: CMA-ES (Hansen and Ostermeier, 2001), and TPE (Bergstra et al., 2011).

A sampler reads its state from a study's trials, and slows down as they pile up. So it is shown
only the trials that it needs, which bounds time and memory.
"""

import math
import sys
import warnings
from collections.abc import Iterable, Sequence
from importlib import import_module
from typing import Any, ClassVar

import numpy as np
import optuna
from optuna.distributions import BaseDistribution, FloatDistribution
from optuna.samplers import BaseSampler, CmaEsSampler, TPESampler
from optuna.storages import InMemoryStorage
from optuna.study import StudyDirection
from optuna.trial import FrozenTrial, TrialState

from policysearch.search.optimizers.base import Optimizer
from policysearch.search.optimizers.library_globals import with_globals


class _Sampling:
    """Makes Optuna's trials and studies for points in a box, and draws from their sampler."""

    def __init__(self, lower: np.ndarray, upper: np.ndarray) -> None:
        ranges = enumerate(zip(lower.tolist(), upper.tolist(), strict=True))
        self.distributions: dict[str, BaseDistribution] = {
            f"x{n:05}": FloatDistribution(low, high) for n, (low, high) in ranges
        }

    def trial(self, point: np.ndarray, rank: int) -> FrozenTrial:
        params = dict(zip(self.distributions, point.tolist(), strict=True))
        trial = _finished_trial(params, rank)
        trial.distributions = _Shared(self.distributions)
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

    def sample(self, study: optuna.Study) -> np.ndarray:
        """Return a point for a new trial, far sooner than `suggest_float` would."""
        params = study.sampler.sample_relative(study, _new_trial(study), self.distributions)
        return np.array([params[name] for name in self.distributions])


def _finished_trial(
    params: dict[str, Any], rank: int, notes: dict[str, Any] | None = None
) -> FrozenTrial:
    """Return a trial whose value is a rank, as both samplers use only the order."""
    trial = optuna.trial.create_trial(value=float(rank), system_attrs=notes)
    trial.params = params  # afterwards, or each would be checked against its distribution
    return trial


def _new_trial(study: optuna.Study) -> FrozenTrial:
    study.ask()
    return study.get_trials(deepcopy=False, states=[TrialState.RUNNING])[-1]


class _Shared(dict[str, BaseDistribution]):
    """Distributions that a deep copy shares. Storages copy each trial, and they are most of it."""

    def __deepcopy__(self, memo: dict[int, Any]) -> "_Shared":
        return self


class _UnitCube:
    """Replaces the sampler's conversion of parameters to the unit cube, which takes them one by
    one in Python. Ours lie in that cube already, so a trial holds them as one array."""

    def __init__(self, distributions: dict[str, BaseDistribution], **options: bool) -> None:
        self.bounds = np.tile([0.0, 1.0], (len(distributions), 1))

    def transform(self, params: dict[str, np.ndarray]) -> np.ndarray:
        return params["point"]

    def untransform(self, point: np.ndarray) -> dict[str, np.ndarray]:
        return {"point": point}


class _GenerationSampler(CmaEsSampler):
    """Optuna's CMA-ES sampler, asked for a generation at a time.

    For each single trial it would read the study's trials and unpickle its state from them, which
    takes far longer than the draw. Here both stay in memory.
    """

    _state: Any = None
    _told: Sequence[FrozenTrial] = ()
    sample_relative = with_globals(CmaEsSampler.sample_relative, _SearchSpaceTransform=_UnitCube)

    def draw(self, sampling: _Sampling, told: Iterable[tuple[np.ndarray, int]]) -> np.ndarray:
        """Learn from the last generation's points and ranks, and return the next generation."""
        if self._state is None:
            self._study = sampling.study(self, [])
            self._trial = _new_trial(self._study)  # it takes the sampler's notes on each generation
        notes = {self._attr_key_generation: self._state.generation} if self._state else None
        self._told = [_finished_trial({"point": point}, rank, notes) for point, rank in told]
        first = self.sample_relative(self._study, self._trial, sampling.distributions)
        others = (self._state.ask() for _ in range(self._state.population_size - 1))
        return np.array([first["point"], *others])

    def _get_trials(self, study: optuna.Study) -> list[FrozenTrial]:
        return list(self._told)

    def _restore_optimizer(self, completed_trials: list[FrozenTrial]) -> Any:
        return self._state

    def _init_optimizer(self, *arguments: Any) -> Any:
        self._state = super()._init_optimizer(*arguments)
        return self._state


def _import_cmaes() -> None:
    """Import Optuna's CMA-ES without scipy.stats, which would take longer than many a search.

    Only its variants for integers use that, and they have formulas of their own where it is absent.
    """
    hidden = sys.modules.setdefault("scipy.stats", None) is None  # type: ignore[arg-type]
    try:
        import_module("cmaes")
    finally:
        if hidden:
            del sys.modules["scipy.stats"]


_import_cmaes()


class CmaEsSearch(Optimizer):
    learns_steps = True
    weights: ClassVar = {"cheap": 1, "costly": 14}  # it makes the most of few evaluations

    def prepare(self) -> None:
        space, start, self._mean = self.space, self.start, self.start.point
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
            self._sampler = _GenerationSampler(
                sigma0=0.5 * start.step_size / (2 * half_width),  # as it moves every coordinate
                n_startup_trials=0,
                seed=int(self.rng.integers(2**31)),
                popsize=self.batch,
                # With many coordinates, a noisy search cannot learn a full covariance in time.
                use_separable_cma=space.dimension > 24,
            )
        self._told: list[tuple[np.ndarray, int]] = []

    @staticmethod
    def batch_size(dimension: int, budget: int) -> int:
        # CMA-ES's usual one assumes no noise, so a budget that allows gets up to twice that.
        usual = 4 + int(3 * math.log(dimension))
        return min(max(budget // (100 * dimension), usual), 2 * usual) | 1

    @staticmethod
    def replication_factor(dimension: int) -> int:
        return max(dimension // 64, 1)  # or it gets a smaller share of a large search

    def ask(self) -> np.ndarray:
        told, self._told = self._told, []  # a second `ask` must not learn from them again
        self._asked = self._corner + self._sampler.draw(self._sampling, told) * self._sides
        return self.space.clip(self._asked)

    def inject(self, row: int, point: np.ndarray) -> None:
        """Inject a step towards the point, no longer than usual, or the steps would blow up."""
        usual = np.linalg.norm(self._asked - self._mean, axis=1).mean()
        step = point - self._mean
        self._asked[row] = self._mean + step * usual / max(np.linalg.norm(step), usual, 1e-300)

    def tell(self, costs: np.ndarray) -> None:
        inside = self.space.clip(self._asked)
        order = np.lexsort((np.abs(self._asked - inside).sum(axis=1), costs))
        weights = np.log((len(order) + 1) / 2 / np.arange(1, len(order) // 2 + 1))  # the sampler's
        self._mean = weights @ self._asked[order[: len(weights)]] / weights.sum()
        units = (self._asked - self._corner) / self._sides
        self._told = list(zip(units, np.argsort(order).tolist(), strict=True))

    def centre(self) -> np.ndarray:
        return self.space.clip(self._mean)

    def move(self, point: np.ndarray) -> None:
        """Move the sampler's whole box, so that it keeps all that it has learned."""
        self._corner, self._mean = self._corner + point - self._mean, point


class TpeSearch(Optimizer):
    weights: ClassVar = {"cheap": 0.05, "costly": 1}
    _ranked: np.ndarray
    _box: tuple[np.ndarray, np.ndarray]

    def prepare(self) -> None:
        self._survivors = self.batch // 3  # are scored again in each round, to see through luck
        self._sampler = TPESampler(
            seed=int(self.rng.integers(2**31)),
            n_startup_trials=0,
            multivariate=True,
            constant_liar=False,
        )
        self.move(self.start.point)

    @staticmethod
    def batch_size(dimension: int, budget: int) -> int:
        return 12

    @staticmethod
    def replication_factor(dimension: int) -> int:
        # Each trial fits a model, at far more than CMA-ES's cost.
        return 16 * max(dimension // 16, 1)

    def ask(self) -> np.ndarray:
        if len(self._ranked) > 1:
            trials = (self._sampling.trial(x, rank) for rank, x in enumerate(self._ranked))
            study = self._sampling.study(self._sampler, trials)
            fresh = [self._sampling.sample(study) for _ in range(self.batch - self._survivors)]
            self._candidates = np.vstack([self._ranked[: self._survivors], fresh])
        return self._candidates

    def inject(self, row: int, point: np.ndarray) -> None:
        self._candidates[row] = point.clip(*self._box)

    def tell(self, costs: np.ndarray) -> None:
        # Earlier losers lost to this round's survivors, so they rank below the whole round.
        losers = self._ranked[self._survivors :]
        ranked = np.vstack([self._candidates[np.argsort(costs, kind="stable")], losers])
        self._ranked = ranked[: 10 * self._survivors]  # TPE imitates the best tenth

    def centre(self) -> np.ndarray:
        return self._ranked[: self._survivors].mean(axis=0)

    def move(self, point: np.ndarray) -> None:
        # TPE has no step size, so it sees the part of the space that a Gaussian step would reach.
        reach = 2.5 * self.start.step_size
        lower, upper = self.space.clip(point - reach), self.space.clip(point + reach)
        self._box = lower, upper
        self._sampling, self._ranked = _Sampling(lower, upper), point[None]
        others = self.rng.uniform(lower, upper, (self.batch - 1, len(point)))
        self._candidates = np.vstack([point, others])
