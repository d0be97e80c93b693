"""Random splits (5.1): class k takes runway I with probability delta[k]."""

import numpy as np

from policysearch.runways.model.language.rule import Rule
from policysearch.runways.model.policy import Family, Tables
from policysearch.runways.model.rules import State, Table, Value
from policysearch.runways.model.scenario import Scenario

_PROBABILITY_STEP = 0.3  # the reach of 2.5 steps from 0.5 then ends at -0.25 and 1.25


def split(s: State, delta: Table) -> Value:
    return s.coin < delta[s.k]


def decode(scenario: Scenario, x: Tables) -> Tables:
    # Good splits are mostly exact zeros and ones, so the coordinates reach past both.
    return {"delta": np.clip(0.5 + _PROBABILITY_STEP * x["delta"], 0, 1)}


def encode(scenario: Scenario, tables: Tables) -> Tables:
    return {"delta": (tables["delta"] - 0.5) / _PROBABILITY_STEP}


SPLIT = Family(
    "split",
    Rule.of(split),
    cell=("arriving",),
    wording="runway 1 with probability {delta:.4g}, else runway 2",
    origin="coin",
    reach=2.5,
    decode=decode,
    encode=encode,
    limits=(0, 1),
)
