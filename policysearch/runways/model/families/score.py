"""A score for each runway, from the wait there, its last class, and its rank by load.

Ranks make the rule treat the runways alike, so it suits any number of them, and its coefficients
grow with the square of the classes, where those of `folded` grow with the cube.
"""

import numpy as np

from policysearch.runways.model.language.rule import Rule
from policysearch.runways.model.policy import REACH, Family, Tables
from policysearch.runways.model.rules import State, Table, Value, maximum
from policysearch.runways.model.scenario import Scenario

_LOG_SLOPE_STEP = 0.5  # half that of `linear`, as a boundary depends on two runways' slopes
_SMALL_SLOPE = 0.5  # slopes below this move in equal steps, and those above it in ratios


def score(s: State, b: Table, A: Table, B: Table, C: Table) -> Value:
    t = s.u + b[s.i, s.k]
    straight = A[s.rank, s.i, s.k] * maximum(t, 0) + B[s.rank, s.i, s.k]
    # C bends it where a queue begins. The last term settles ties between idle runways as jll+ does.
    return straight + C[s.rank, s.i, s.k] * maximum(s.u, 0) + 0.01 * t


def _step_size(slope: np.ndarray) -> np.ndarray:
    """Return the size of a step in B or C. As in `linear`, it grows with the slope."""
    return (1 + np.abs(slope)) / 4


def decode(scenario: Scenario, x: Tables) -> Tables:
    # x["A"] sets the slope for long queues, A + C. It moves in ratios while it is large, but
    # passes through zero, as the best rules send some classes to some queues at any length.
    slope = _SMALL_SLOPE * np.sinh(_LOG_SLOPE_STEP * x["A"] + np.arcsinh(1 / _SMALL_SLOPE))
    B, C = x["B"] * _step_size(slope) * scenario.mean_separation, x["C"] * _step_size(slope)
    return {"A": slope - C, "B": B, "C": C}


def encode(scenario: Scenario, tables: Tables) -> Tables:
    slope = tables["A"] + tables["C"]
    return {
        "A": (np.arcsinh(slope / _SMALL_SLOPE) - np.arcsinh(1 / _SMALL_SLOPE)) / _LOG_SLOPE_STEP,
        "B": tables["B"] / scenario.mean_separation / _step_size(slope),
        "C": tables["C"] / _step_size(slope),
    }


SCORE = Family(
    "score",
    Rule.of(score),
    origin="jll+",
    reach=REACH,
    decode=decode,
    encode=encode,
    cell=("rank_by_load", "last", "arriving"),
    wording="the lowest {A:.4g} * max(t, 0) {B:+.4g} {C:+.4g} * max(load, 0) + 0.01 * t, "
    "where t = load + {b:g}",
    optional={"C": 0},
    budget_share=1 / 4,  # each decision reads several of its few cells, so all are learnt soon
)
