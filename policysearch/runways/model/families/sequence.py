"""A score for each aircraft of the window on each runway, which sets the order of landings.

No table depends on the window's size, so a policy can be run with any `max_shift`.
"""

from dataclasses import replace

import numpy as np

from policysearch.runways.model.language.rule import Rule
from policysearch.runways.model.policy import REACH, Family, Tables
from policysearch.runways.model.rules import State, Table, Value, minimum
from policysearch.runways.model.scenario import Scenario

_FACTORS, _LOG_STEP = ("A", "D"), 0.3  # these tables are searched in ratios


def sequence(
    s: State, A: Table, B: Table, C: Table, D: Table, G: Table, P: Table, Q: Table
) -> Value:
    own = A[s.rank, s.i, s.k] * s.later + B[s.rank, s.i, s.k]
    queued = C[s.rank, s.i, s.k] * minimum(s.wait, 100)
    others = sum(D[s.k, o.k] * o.delay * (1 + G * (o.place - 1)) for o in s.others)
    # It would pass so many older aircraft, and has been passed by that many more than its shift.
    passes = s.place - 1
    turn = P[s.k] * (s.shift + passes) + Q[s.k] * passes
    return own + queued + others + turn - 0.01 * minimum(s.idle, 1000)


def sequence_of_two_queues(
    s: State, A: Table, B: Table, C: Table, D: Table, G: Table, P: Table, Q: Table, W: Table
) -> Value:
    own = A[s.rank, s.i, s.k] * s.later + B[s.rank, s.i, s.k]
    queued = C[s.rank, s.i, s.k] * minimum(s.wait, 100)
    others = sum(D[s.k, o.k] * o.delay * (1 + G * (o.queue_place - 1)) for o in s.others)
    passes = s.queue_place - 1
    turn = P[s.k] * (s.shift + passes) + Q[s.k] * passes
    # No limit on shifts holds between the queues, so a long wait must make an aircraft urgent.
    urgency = W[s.k] * minimum(s.wait, 1800)
    return own + queued + others + turn - urgency - 0.01 * minimum(s.idle, 1000)


def _steps(scenario: Scenario) -> dict[str, float]:
    """Return the change in each other table for a step of 1 in its coordinate."""
    seconds = scenario.mean_separation / 4
    return {
        "B": seconds,
        "C": seconds / 100,
        "G": 0.3 / max(scenario.widest_shift, 1),
        "P": 0.4 * seconds,
        "Q": 0.4 * seconds,
        "W": seconds / 600,
    }


def decode(scenario: Scenario, x: Tables) -> Tables:
    factors = {key: np.exp(_LOG_STEP * x[key]) for key in _FACTORS}
    return factors | {key: step * x[key] for key, step in _steps(scenario).items() if key in x}


def encode(scenario: Scenario, tables: Tables) -> Tables:
    least = np.exp(-_LOG_STEP * REACH)
    factors = {key: np.log(np.maximum(tables[key], least)) / _LOG_STEP for key in _FACTORS}
    steps = _steps(scenario)
    return factors | {key: table / steps[key] for key, table in tables.items() if key in steps}


_ONE_LINE = Family(
    "sequence",
    Rule.of(sequence),
    origin="least-delay",
    reach=REACH,
    decode=decode,
    encode=encode,
    budget_share=1 / 4,  # each decision reads several cells of each table
)
SEQUENCE = replace(
    _ONE_LINE, for_two_queues=replace(_ONE_LINE, rule=Rule.of(sequence_of_two_queues))
)
