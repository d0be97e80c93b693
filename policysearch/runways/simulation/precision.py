"""Refuses a policy that decides otherwise in the kernel's float32 than in its export's float64.

That happens where a rule adds numbers of very different sizes, and the small ones are lost.
"""

from collections.abc import Callable
from functools import lru_cache
from typing import Any

import numpy as np

from policysearch.errors import InputError
from policysearch.runtime.streams import generator
from policysearch.runways.model.choice import Chooser, of_taken
from policysearch.runways.model.families.own import OWN
from policysearch.runways.model.language.rule import Rule
from policysearch.runways.model.policy import Policy, Tables
from policysearch.runways.model.rules import State, where
from policysearch.runways.model.scenario import Scenario

_STATES, _TOLERATED = 4096, 4  # in the sample, and those of them that may be decided otherwise
_SAFE = 1e6  # a built-in rule multiplies no two coefficients, so ones this small lose nothing


def check_precision(scenario: Scenario, *policies: Policy) -> None:
    """Raise an InputError if float32 changes a policy's decisions on a sample of states."""
    entries = [table.ravel() for policy in policies for table in policy.tables.values()]
    are_small = not entries or np.abs(np.concatenate(entries)).max() <= _SAFE
    for policy in policies:
        if are_small and policy.family != OWN:
            continue
        numbers = tuple((key, t.astype(float).tobytes()) for key, t in policy.tables.items())
        if _is_changed_by_rounding(scenario, policy.rule, numbers):
            raise InputError(
                f"{policy.name}: its numbers differ too much in size: the simulator keeps 7 "
                "digits, and would lose terms that decide the runway. Make the largest constants, "
                "table entries or ranges smaller. To ban a choice, add where(condition, 1e5, 0) "
                "to the score, or list the class in the runway's closed_to"
            )


@lru_cache(maxsize=256)
def _is_changed_by_rounding(
    scenario: Scenario, rule: Rule, numbers: tuple[tuple[str, bytes], ...]
) -> bool:
    """Rounding also settles exact ties, which is harmless. It settles them anew when loads and
    tables are scaled a little, so only states that differ at every such scale count."""
    shapes = rule.shapes(len(scenario.classes), scenario.runways)
    tables = {key: np.frombuffer(content).reshape(shapes[key]) for key, content in numbers}
    states = _sample(scenario)
    for scale in 1 + 1e-4 * np.sqrt(np.arange(20)):
        single, double = (
            _runways(scenario, rule, tables, states, scale, kind) for kind in (_single, np.asarray)
        )
        differ = np.broadcast_to(single != double, states[0].shape)
        if differ.sum() <= _TOLERATED:
            return False
        states = [column[..., differ] for column in states]
    return True


def _sample(scenario: Scenario) -> list[np.ndarray]:
    """Draw an arrival's own fields, then the loads and last classes as [runway, state].

    Queues range from none to hours. Every class occurs, as a replay need not follow the mix.
    """
    rng, n, shape = generator((0,)), len(scenario.classes), (scenario.runways, _STATES)
    k, *lasts = rng.choice(n, (scenario.runways + 1, _STATES), p=(scenario.p + 1 / n) / 2)
    queue = np.expm1(rng.uniform(0, 5, _STATES))
    spread = np.exp(rng.uniform(-1, 2, _STATES))
    loads = scenario.mean_separation * (queue + spread * rng.normal(size=shape))
    coin, odd = rng.random(_STATES), rng.random(_STATES) < 0.5
    return [k, coin, odd, rng.integers(scenario.runways, size=_STATES), loads, np.array(lasts)]


def _runways(
    scenario: Scenario,
    rule: Rule,
    tables: Tables,
    states: list[np.ndarray],
    scale: float,
    kind: Callable[[Any], Any],
) -> np.ndarray:
    """Return the runway taken in each state, with every array converted by `kind`."""
    *arrival, loads, lasts = states
    with np.errstate(all="ignore"):
        taken = Chooser.at(scenario, rule).taken(
            State(*map(kind, arrival)),
            list(kind(loads * scale)),
            list(kind(lasts)),
            kind(np.round(scenario.b * 8) / 8),  # or its rounding would settle ties one way
            {key: kind(table * scale) for key, table in tables.items()},
        )
    return np.asarray(of_taken(taken, range(scenario.runways)))


class _Single(np.ndarray):
    """An array whose floats are float32, as are those that `where` chooses by it."""


def _single(values: Any) -> _Single:
    array = np.asarray(values)
    return (array.astype(np.float32) if array.dtype.kind == "f" else array).view(_Single)


@where.register
def _where(condition: _Single, chosen: Any, otherwise: Any) -> _Single:
    return _single(np.where(condition, chosen, otherwise))
