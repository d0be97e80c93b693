"""Refuses a policy that decides otherwise in the kernel's float32 than in its export's float64.

That happens where a rule adds numbers of very different sizes, and the small ones are lost.
"""

from collections.abc import Callable
from functools import lru_cache, partial
from typing import Any

import numpy as np

from policysearch.errors import InputError
from policysearch.runtime.streams import generator
from policysearch.runways.model.choice import Chooser
from policysearch.runways.model.language.rule import Rule
from policysearch.runways.model.moves import airfield_of, next_move
from policysearch.runways.model.policy import OWN, Policy, Tables
from policysearch.runways.model.rules import State, where
from policysearch.runways.model.scenario import Scenario
from policysearch.runways.model.sequencing import Aircraft, RunwayState, by_queue


def check_precision(scenario: Scenario, *policies: Policy) -> None:
    """Raise an InputError if float32 changes a policy's decisions on a sample of states."""
    safe = 1e6  # a built-in rule with coefficients this small loses nothing
    entries = [table.ravel() for policy in policies for table in policy.tables.values()]
    are_small = not entries or np.abs(np.concatenate(entries)).max() <= safe
    for policy in policies:
        if are_small and policy.family != OWN:
            continue
        numbers = tuple((key, t.astype(float).tobytes()) for key, t in policy.tables.items())
        if _is_changed_by_rounding(scenario, policy.rule, numbers):
            raise InputError(
                f"{policy.name}: its numbers differ too much in size: the simulator keeps 7 "
                "digits, and would lose terms that decide its choice. Make the largest constants, "
                "table entries or ranges smaller. To ban a choice, add where(condition, 1e5, 0) "
                "to the score, or list the class in the runway's closed_to"
            )


@lru_cache(maxsize=256)
def _is_changed_by_rounding(
    scenario: Scenario, rule: Rule, numbers: tuple[tuple[str, bytes], ...]
) -> bool:
    """Return whether float32 and float64 disagree in more than a few of the sampled states.

    Rounding also breaks exact ties, which is harmless. It breaks them differently when loads and
    tables are scaled a little, so only states that differ at each of 20 such scales count.
    """
    shapes = rule.shapes(len(scenario.classes), scenario.runways)
    tables = {key: np.frombuffer(content).reshape(shapes[key]) for key, content in numbers}
    states, tolerated = _sample_states(scenario, 4096), 4  # one in a thousand

    for scale in 1 + 1e-4 * np.sqrt(np.arange(20)):
        moves = partial(_moves, scenario, rule, tables, states, scale)
        single, double = moves(_as_float32), moves(np.asarray)
        differ = np.broadcast_to(single != double, states[0].shape)
        if differ.sum() <= tolerated:
            return False
        states = [column[..., differ] for column in states]
    return True


def _moves(
    scenario: Scenario,
    rule: Rule,
    tables: Tables,
    states: list[np.ndarray],
    scale: float,
    convert: Callable[[Any], Any],
) -> np.ndarray:
    """Return a number for the rule's move in each state, with times and tables scaled."""
    coin, odd, previous, loads, lasts, classes, dues = states
    window: list[Aircraft] = []
    runways, airfield = [], airfield_of(scenario)
    places = by_queue(list(zip(classes, dues * scale, strict=True)), airfield)
    for queue, own in zip(airfield.queues, places, strict=True):
        for place, (k, due) in enumerate(own):
            own_class = np.take(queue.classes or airfield.classes, k, mode="wrap")
            window.append(Aircraft(convert(own_class), convert(due), -float(place), convert(due)))
    for u, i, is_open in zip(loads * scale, lasts, scenario.is_open, strict=True):
        earliest = convert(np.where(is_open, u[:, None] + scenario.b[i], np.inf).T)
        runways.append(RunwayState(convert(u), convert(i), dict(enumerate(earliest))))
    exact = [  # in float32 too, so that they break no ties
        [None if b is None else convert(np.round(b * 8) / 8) for b in row]
        for row in airfield.separations
    ]
    scaled = {key: convert(table * scale) for key, table in tables.items()}
    s, chooser = State(None, *map(convert, (coin, odd, previous))), Chooser.at(scenario, rule)
    with np.errstate(all="ignore"):
        move = next_move(chooser, scaled, s, window, runways, airfield._replace(separations=exact))
    return np.asarray(move.k * scenario.runways + move.runway)


def _sample_states(scenario: Scenario, count: int) -> list[np.ndarray]:
    """Return random coin, odd and previous; loads and last classes [runway, state]; and the
    window's classes and due times [place, state].

    Queues range from none to hours. Every class occurs, as a replay need not follow the mix.
    """
    rng, n, shape = generator((0,)), len(scenario.classes), (scenario.runways, count)
    mix, others = (scenario.p + 1 / n) / 2, (scenario.window_size - 1, count)
    k, *lasts = rng.choice(n, (scenario.runways + 1, count), p=mix)
    queue = np.expm1(rng.uniform(0, 5, count))
    spread = np.exp(rng.uniform(-1, 2, count))
    loads = scenario.mean_separation * (queue + spread * rng.normal(size=shape))
    coin, odd = rng.random(count), rng.random(count) < 0.5
    previous, classes = rng.integers(scenario.runways, size=count), rng.choice(n, others, p=mix)
    dues = rng.exponential(scenario.mean_separation / scenario.runways, others).cumsum(axis=0)
    window = np.vstack([k, classes]), np.vstack([np.zeros(count), dues])
    return [coin, odd, previous, loads, np.array(lasts), *window]


class _Float32Array(np.ndarray):
    """An array for which `where` returns float32, even between two Python floats."""


def _as_float32(values: Any) -> _Float32Array:
    array = np.asarray(values)
    return (array.astype(np.float32) if array.dtype.kind == "f" else array).view(_Float32Array)


@where.register
def _where(condition: _Float32Array, chosen: Any, otherwise: Any) -> _Float32Array:
    return _as_float32(np.where(condition, chosen, otherwise))
