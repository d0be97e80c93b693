"""Random streams. Each is keyed by its purpose, never by the worker that draws from it."""

from enum import IntEnum

import numpy as np

Key = tuple[int, ...]
"""(seed, purpose, ...): the rest tells stages, rounds and replications apart."""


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
