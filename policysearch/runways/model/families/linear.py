"""The paper's Linear rule (5.19): a straight boundary for each (i, j, k)."""

import numpy as np

from policysearch.runways.model.language.rule import Rule
from policysearch.runways.model.policy import REACH, Family, Tables
from policysearch.runways.model.rules import State, Table, Value
from policysearch.runways.model.scenario import Scenario


def linear(s: State, A: Table, B: Table) -> Value:
    return A[s.i, s.j, s.k] * s.u1 + B[s.i, s.j, s.k] < s.u2


def _jll_plus_offsets(scenario: Scenario) -> np.ndarray:
    return scenario.b[:, None, :] - scenario.b[None, :, :]


def _offset_unit(scenario: Scenario, A: np.ndarray) -> np.ndarray:
    """Return the change in B that moves a boundary of slope A by half a mean separation.

    It grows with A. With one unit for all slopes, the best policies' steep ones are out of reach.
    """
    return scenario.mean_separation * (1 + A) / 4


def decode(scenario: Scenario, x: Tables) -> Tables:
    A = np.exp(x["A"])
    return {"A": A, "B": _jll_plus_offsets(scenario) + x["B"] * _offset_unit(scenario, A)}


def encode(scenario: Scenario, tables: Tables) -> Tables:
    A = np.maximum(tables["A"], np.exp(-REACH))
    shifts = (tables["B"] - _jll_plus_offsets(scenario)) / _offset_unit(scenario, A)
    return {"A": np.log(A), "B": shifts}


LINEAR = Family(
    "linear",
    Rule.of(linear),
    cell=("last_1", "last_2", "arriving"),
    wording="runway 1 if {A:.4g} * load_1 {B:+.4g} < load_2, else runway 2",
    origin="jll+",
    reach=REACH,
    decode=decode,
    encode=encode,
)
