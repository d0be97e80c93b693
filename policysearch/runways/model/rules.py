"""The language in which a policy's rule is written, once, for every use.

A rule is a function `rule(s, **tables)`. It returns either a condition, which is true where the
arrival takes runway I of two, or a score for one runway, and the lowest wins. A score that reads
the window's fields is for one aircraft on one runway, and so sets the order of landings too.

A rule may use + - *, comparisons, & | ^ ~, look-ups in tables, a sum over `s.others`, and the
functions below, but no `if`. The same rule then runs on floats (the tests' plain loop), on arrays
(plots and fits) and on vector registers (the kernel), and its source is the Python export.
"""

from collections.abc import Callable
from functools import singledispatch
from typing import Any, NamedTuple, TypeAlias

import numpy as np

Value: TypeAlias = Any
"""A number, a class or a truth value: one, an array of them, or a vector register of them."""

Table: TypeAlias = Any
"""Coefficients, with one index for each class, rank or runway that they depend on."""


class State(NamedTuple):
    """What a rule sees. A load is the last aircraft's touch-down time minus now."""

    k: Value  # the arriving class
    coin: Value = None  # uniform on [0, 1)
    odd: Value = None  # whether this arrival's number is odd
    previous: Value = None  # the runway of the arrival before
    # A choice between two runways sees their loads and their last classes.
    u1: Value = None
    i: Value = None
    u2: Value = None
    j: Value = None
    # A score sees one runway: its load, its last class `i`, its rank by load, and its number.
    u: Value = None
    rank: Value = None
    runway: Value = None
    # The window's fields describe the slot that this aircraft would get on this runway.
    wait: Value = None  # from its due time to the slot
    later: Value = None  # from the soonest slot of any aircraft in the window to this one
    later_here: Value = None  # from its own soonest slot, on any runway, to this one
    idle: Value = None  # from when the runway could take its class to the slot
    shift: Value = None  # the places by which it would be late; negative if early
    place: Value = None  # in the window; 1 for the oldest
    delay: Value = None  # that it would cause the others, in all
    others: Value = None  # an `Other` for each
    # Where departures have a queue of their own, the window holds the oldest of both queues.
    queue_place: Value = None  # among the window's aircraft of its own queue; 1 for the oldest
    departs: Value = None  # whether it is of the departures' queue
    behind_departure: Value = None  # whether the runway's last aircraft was


class Other(NamedTuple):
    """What a rule sees of another aircraft in the window."""

    k: Value
    place: Value  # among the others; 1 for the oldest
    delay: Value  # by which its soonest slot, on any runway, would become later
    queue_place: Value  # among the others of its own queue
    departs: Value
    is_there: Value = True  # false in the place of a queue that has run out; a sum skips it


@singledispatch
def where(condition: Value, chosen: Value, otherwise: Value) -> Value:
    return chosen if condition else otherwise


where.register(np.ndarray, np.where)


def maximum(a: Value, b: Value) -> Value:
    return where(b < a, a, b)


def minimum(a: Value, b: Value) -> Value:
    return where(a < b, a, b)


def fold(s: State) -> tuple[State, Value]:
    """Return the state with the shorter queue as runway I, and whether that swapped the two."""
    swapped = s.u2 < s.u1
    i, j = where(swapped, s.j, s.i), where(swapped, s.i, s.j)
    return s._replace(u1=minimum(s.u1, s.u2), i=i, u2=maximum(s.u1, s.u2), j=j), swapped


FUNCTIONS: dict[str, Callable[..., Value]] = {
    function.__name__: function for function in (where, maximum, minimum, fold)
}
