"""A score for each runway, from the wait there, its last class, and its rank by load.

Ranks make the rule treat the runways alike, so it suits any number of them, and it has far fewer
coefficients than `folded`.
"""

import numpy as np

from policysearch.model.language.rule import Rule
from policysearch.model.policy import Family, Tables
from policysearch.model.rules import State, Table, Value, maximum
from policysearch.model.scenario import Scenario

_REACH = 8
_STEP = 0.5  # of log A, as two runways' factors meet in a boundary's slope


def score(s: State, b: Table, A: Table, B: Table) -> Value:
    clear = s.u + b[s.i, s.k]
    # The last term settles ties between idle runways as jll+ does.
    return A[s.rank, s.i, s.k] * maximum(clear, 0) + B[s.rank, s.i, s.k] + 0.01 * clear


def _offset_unit(scenario: Scenario, A: np.ndarray) -> np.ndarray:
    return scenario.mean_separation * (1 + A) / 8


def decode(scenario: Scenario, x: Tables) -> Tables:
    A = np.exp(_STEP * x["A"])
    return {"A": A, "B": x["B"] * _offset_unit(scenario, A)}


def encode(scenario: Scenario, tables: Tables) -> Tables:
    A = np.maximum(tables["A"], np.exp(-_STEP * _REACH))
    return {"A": np.log(A) / _STEP, "B": tables["B"] / _offset_unit(scenario, A)}


SCORE = Family(
    "score",
    Rule.of(score),
    origin="jll+",
    reach=_REACH,
    decode=decode,
    encode=encode,
    cell=("rank_by_load", "last", "arriving"),
    wording="lowest score wins: {A:.4g} * max(t, 0) {B:+.4g} + 0.01 * t, where t = load + {b:g}",
)
