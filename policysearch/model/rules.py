"""The language in which a policy's rule is written, once, for every use.

A rule is a function `rule(s, **tables)` that is true where the arrival takes runway I. It may
use + - *, comparisons, look-ups by class, and `where`, `maximum` and `minimum`, but no `if`.
The same function then runs on floats (the plain loop), on arrays (plots and fits) and on vector
registers (the kernel), and its source is the Python export.
"""

from collections.abc import Callable
from functools import singledispatch
from typing import Any, NamedTuple, TypeAlias

import numpy as np

Value: TypeAlias = Any
"""A number, a class or a truth value: one, an array of them, or a vector register of them."""

Table: TypeAlias = Any
"""Coefficients, with one index for each class that they depend on."""

Rule: TypeAlias = Callable[..., Value]


class State(NamedTuple):
    """What an arrival sees. A load is the last aircraft's touch-down time minus now."""

    u1: Value
    i: Value  # the last class on runway I
    u2: Value
    j: Value  # the last class on runway II
    k: Value  # the arriving class
    coin: Value = None  # uniform on [0, 1)
    odd: Value = None  # whether this arrival's number is odd


@singledispatch
def where(condition: Value, chosen: Value, otherwise: Value) -> Value:
    return chosen if condition else otherwise


where.register(np.ndarray, np.where)


def maximum(a: Value, b: Value) -> Value:
    return where(b < a, a, b)


def minimum(a: Value, b: Value) -> Value:
    return where(a < b, a, b)


def fold(s: State) -> tuple[State, Value]:
    """The state with the shorter queue called runway I, and whether that swapped the names."""
    swapped = s.u2 < s.u1
    i, j = where(swapped, s.j, s.i), where(swapped, s.i, s.j)
    return s._replace(u1=minimum(s.u1, s.u2), i=i, u2=maximum(s.u1, s.u2), j=j), swapped
