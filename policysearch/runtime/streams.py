"""Random streams. Each is keyed by its purpose, never by the worker that draws from it."""

import random
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from enum import IntEnum

import numpy as np

Key = tuple[int, ...]
"""(seed, purpose, ...): the rest tells stages, rounds and replications apart."""
_global_generators = threading.RLock()  # for studies that run in several threads of one process


class Purpose(IntEnum):
    SIMULATE = 0
    SEARCH = 1
    SELECT = 2
    SCORE = 3
    OPTIMIZER = 4
    PREPARE = 5


def generator(key: Key) -> np.random.Generator:
    seed, *path = key
    return np.random.Generator(np.random.SFC64(np.random.SeedSequence(seed, spawn_key=path)))


@contextmanager
def borrowed_global_generators(seed: int | None = None) -> Iterator[None]:
    """Let a user's code draw from `random` and `np.random`, and then put back their states."""
    with _global_generators:
        python_state, numpy_state = random.getstate(), np.random.get_state()
        try:
            if seed is not None:
                random.seed(seed)
                np.random.seed(seed)
            yield
        finally:
            random.setstate(python_state)
            np.random.set_state(numpy_state)
