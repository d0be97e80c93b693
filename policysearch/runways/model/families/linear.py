"""The paper's Linear rule (5.19): a straight boundary for each (i, j, k)."""

import numpy as np

from policysearch.runways.model.language.rule import Rule
from policysearch.runways.model.policy import Family, Tables
from policysearch.runways.model.rules import State, Table, Value
from policysearch.runways.model.scenario import Scenario

_REACH = 8  # slopes from 1/3,000 to 3,000, which are as good as flat and upright


def linear(s: State, A: Table, B: Table) -> Value:
    return A[s.i, s.j, s.k] * s.u1 + B[s.i, s.j, s.k] < s.u2


def _jll_plus_offsets(scenario: Scenario) -> np.ndarray:
    return scenario.b[:, None, :] - scenario.b[None, :, :]


def _offset_unit(scenario: Scenario, A: np.ndarray) -> np.ndarray:
    """The B that moves a boundary by half a mean separation, which is more where it is steep.

    With one unit for all slopes, the steep boundaries of the best policies are out of reach.
    """
    return scenario.mean_separation * (1 + A) / 4


def decode(scenario: Scenario, x: Tables) -> Tables:
    A = np.exp(x["A"])
    return {"A": A, "B": _jll_plus_offsets(scenario) + x["B"] * _offset_unit(scenario, A)}


def encode(scenario: Scenario, tables: Tables) -> Tables:
    A = np.maximum(tables["A"], np.exp(-_REACH))
    shifts = (tables["B"] - _jll_plus_offsets(scenario)) / _offset_unit(scenario, A)
    return {"A": np.log(A), "B": shifts}


LINEAR = Family(
    "linear",
    Rule.of(linear),
    cell=("last_1", "last_2", "arriving"),
    wording="runway 1 if {A:.4g} * load_1 {B:+.4g} < load_2, else runway 2",
    origin="jll+",
    reach=_REACH,
    decode=decode,
    encode=encode,
)
