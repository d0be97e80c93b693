"""A score for each runway, from the wait there, its last class, and its rank by load.

Ranks make the rule treat the runways alike, so it suits any number of them, and its coefficients
grow with the square of the classes, where those of `folded` grow with the cube.
"""

import numpy as np

from policysearch.runways.model.language.rule import Rule
from policysearch.runways.model.policy import Family, Tables
from policysearch.runways.model.rules import State, Table, Value, maximum
from policysearch.runways.model.scenario import Scenario

_REACH = 8
_STEP = 0.5  # of a slope's logarithm, as two runways' slopes meet in a boundary
_EVEN = 0.5  # slopes below this move in even steps


def score(s: State, b: Table, A: Table, B: Table, C: Table) -> Value:
    t = s.u + b[s.i, s.k]
    straight = A[s.rank, s.i, s.k] * maximum(t, 0) + B[s.rank, s.i, s.k]
    # C bends it where a queue begins. The last term settles ties between idle runways as jll+ does.
    return straight + C[s.rank, s.i, s.k] * maximum(s.u, 0) + 0.01 * t


def _unit(slope: np.ndarray) -> np.ndarray:
    """As for `linear`, steps grow with the slope."""
    return (1 + np.abs(slope)) / 4


def decode(scenario: Scenario, x: Tables) -> Tables:
    """x["A"] sets the slope for long queues, A + C. It moves in ratios while it is large, but
    passes through zero, as the best rules send some classes to some queues at any length."""
    slope = _EVEN * np.sinh(_STEP * x["A"] + np.arcsinh(1 / _EVEN))
    B, C = x["B"] * _unit(slope) * scenario.mean_separation, x["C"] * _unit(slope)
    return {"A": slope - C, "B": B, "C": C}


def encode(scenario: Scenario, tables: Tables) -> Tables:
    slope = tables["A"] + tables["C"]
    return {
        "A": (np.arcsinh(slope / _EVEN) - np.arcsinh(1 / _EVEN)) / _STEP,
        "B": tables["B"] / scenario.mean_separation / _unit(slope),
        "C": tables["C"] / _unit(slope),
    }


SCORE = Family(
    "score",
    Rule.of(score),
    origin="jll+",
    reach=_REACH,
    decode=decode,
    encode=encode,
    cell=("rank_by_load", "last", "arriving"),
    wording="the lowest {A:.4g} * max(t, 0) {B:+.4g} {C:+.4g} * max(load, 0) + 0.01 * t, "
    "where t = load + {b:g}",
    optional=("C",),
    budget_share=1 / 4,  # each decision reads several of its few cells, so all are learnt soon
)
