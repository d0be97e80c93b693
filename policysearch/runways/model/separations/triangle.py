"""The triangle inequality: no follower needs more than it gets through an aircraft in between."""

from collections.abc import Sequence

import numpy as np


def shortfalls(b: np.ndarray) -> np.ndarray:
    """Return by how much b[i, k] exceeds b[i, m] + b[m, k], or else zero, as [i, m, k]."""
    excess = b[:, None, :] - (b[:, :, None] + b[None, :, :])
    return np.where(excess > 1e-9, excess, 0)


def worst_breach(b: np.ndarray, classes: Sequence[str]) -> str | None:
    """Return a sentence on the three classes that break it most, or None if none do."""
    found = shortfalls(b)
    if not found.any():
        return None
    i, m, k = map(int, np.unravel_index(found.argmax(), found.shape))
    return (
        f"{classes[k]!r} needs {b[i, k]:g} s behind {classes[i]!r}, but gets "
        f"{b[i, m] + b[m, k]:g} s through {classes[m]!r}"
    )
