"""A user's own optimizer, which a factory makes as a solver or as an Optuna sampler."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np
from optuna.samplers import BaseSampler

from policysearch.errors import InputError
from policysearch.runtime.streams import borrowed_global_generators, generator
from policysearch.search.optimizers.ask_tell import AskTellOptimizer, Solver
from policysearch.search.optimizers.base import Factory, Optimizer
from policysearch.search.optimizers.optuna import SamplerSearch


def outside_optimizer(name: str, factory: Factory, dimension: int) -> type[Optimizer]:
    """Return the class of a user's optimizer.

    The factory is tried here, to see what it makes and how many points that asks for.
    """
    calls = _GuardedCalls(name, generator((0,)))
    made = calls.make(factory, np.zeros(dimension), 1.0, 1)
    if isinstance(made, BaseSampler):
        return type(name, (_OutsideSampler,), {"factory": staticmethod(factory)})
    size = len(_CheckedSolver(made, dimension, calls).ask())
    return type(name, (_OutsideSolver,), {"factory": staticmethod(factory), "size": size})


@dataclass(frozen=True)
class _GuardedCalls:
    """Runs a user's code, and turns its exceptions into one message."""

    name: str
    rng: np.random.Generator

    @contextmanager
    def to(self, part: str) -> Iterator[None]:
        """Many libraries draw from the global generators. Seeding those lets a study resume."""
        try:
            with borrowed_global_generators(int(self.rng.integers(2**32))):
                yield
        except InputError:
            raise
        except Exception as error:
            raise self.fault(f"{part} raised {type(error).__name__}: {error}") from error

    def make(self, factory: Factory, start: np.ndarray, step: float, seed: int) -> Any:
        with self.to("its factory, called with (start, step, seed),"):
            return factory(start, step, seed)

    def fault(self, cause: str) -> InputError:
        return InputError(
            f"optimizer {self.name!r}: {cause}. Put that right and repeat the call; the study "
            "keeps what it has found so far"
        )


class _CheckedSolver:
    """A user's solver, whose points are checked."""

    def __init__(self, solver: Any, dimension: int, calls: _GuardedCalls) -> None:
        if not all(callable(getattr(solver, method, None)) for method in ("ask", "tell")):
            raise calls.fault(
                "its factory must return an Optuna sampler, or an object with ask() and "
                f"tell(points, costs); found {type(solver).__name__}"
            )
        self._solver, self._dimension, self._calls = solver, dimension, calls

    def ask(self) -> np.ndarray:
        with self._calls.to("ask()"):
            self._asked = self._solver.ask()
        wanted = f"ask() must return rows of {self._dimension} numbers"
        try:
            points = np.atleast_2d(np.array(self._asked, dtype=float))
        except (TypeError, ValueError):
            raise self._calls.fault(f"{wanted}; found {str(self._asked)[:60]}") from None
        if points.shape[1:] != (self._dimension,) or not len(points):
            raise self._calls.fault(f"{wanted}; found the shape {np.shape(self._asked)}")
        if not np.isfinite(points).all():
            raise self._calls.fault("ask() returned a value that is not finite")
        return points

    def tell(self, points: np.ndarray, costs: np.ndarray) -> None:
        """Hand back the very object that was asked, with one cost if that was one point."""
        with self._calls.to("tell(points, costs)"):
            self._solver.tell(self._asked, costs if np.ndim(self._asked) == 2 else float(costs[0]))


class _OutsideSolver(AskTellOptimizer):
    keeps_best = True
    factory: ClassVar[Callable[..., Any]]
    size: ClassVar[int]  # of its first generation

    @classmethod
    def batch_size(cls, dimension: int, budget: int) -> int:
        return cls.size

    def solver(self, start: np.ndarray, step: float, seed: int) -> Solver:
        calls = _GuardedCalls(type(self).__name__, self.rng)
        return _CheckedSolver(calls.make(type(self).factory, start, step, seed), len(start), calls)


class _OutsideSampler(SamplerSearch):
    keeps_best = True
    factory: ClassVar[Callable[..., Any]]

    def prepare(self) -> None:
        self._calls = _GuardedCalls(type(self).__name__, self.rng)
        super().prepare()

    def sampler(self, start: np.ndarray, step: float, seed: int) -> BaseSampler:
        return self._calls.make(type(self).factory, start.copy(), step, seed)

    def ask(self) -> np.ndarray:
        with self._calls.to("the sampler"):
            return super().ask()

    def tell(self, costs: np.ndarray) -> None:
        with self._calls.to("the sampler"):
            super().tell(costs)
