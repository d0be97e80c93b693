"""What a search leaves to be shown."""

from typing import NamedTuple

import numpy as np


class Round(NamedTuple):
    """`evaluations`, `failed` and `seconds` are the optimizer's totals so far."""

    optimizer: str
    stage: int
    selection: bool
    evaluations: int
    failed: int
    seconds: float
    best_cost: float
    median_cost: float
    best: np.ndarray
    failure: str | None
