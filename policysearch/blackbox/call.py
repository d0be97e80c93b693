"""One call of a user's function, in whichever process it is made, and whether two calls agree."""

import math
import numbers
import random
import reprlib
import time
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from copy import deepcopy
from typing import Any, NamedTuple

import numpy as np

Parameters = dict[str, Any]
Simulator = Callable[[Parameters, int], Any]


class Call(NamedTuple):
    parameters: Parameters
    seed: int

    def __str__(self) -> str:
        return f"parameters {with_lists(self.parameters)}, seed {self.seed}"


def with_lists(parameters: Parameters) -> Parameters:
    """Return the parameters as JSON can hold them, with a nested list for each array."""
    return {name: x.tolist() if isinstance(x, np.ndarray) else x for name, x in parameters.items()}


class Outcome(NamedTuple):
    """What a call gave: a cost, or the cause of its failure."""

    cost: float  # NaN or infinite if it failed
    seconds: float
    failure: str | None = None
    is_number: bool = True  # false if the function returned something else, such as None
    outputs: Mapping[str, float] = {}  # if it returned several numbers by name
    limited: tuple[float, ...] = ()  # those of them that have limits

    def __str__(self) -> str:
        numbers = " and ".join(f"{each:.10g}" for each in (self.cost, *self.limited))
        return f"a failure ({self.failure})" if self.failure else numbers


def gap(first: Outcome, second: Outcome) -> float:
    """Return how far two outcomes are apart: 0 if only by rounding, infinite if only one failed.

    Outputs without a limit do not count, as one may be the call's own time.
    """
    if first.failure or second.failure:
        return 0.0 if first.failure and second.failure else math.inf
    pairs = zip((first.cost, *first.limited), (second.cost, *second.limited), strict=False)
    return max(0.0 if math.isclose(one, other) else abs(one - other) for one, other in pairs)


def is_outlier(outcome: Outcome, repeats: Sequence[Outcome]) -> bool:
    """Return whether an outcome is further from repeats of the same call than chance explains.

    If the repeats agree, any difference counts. If they scatter, the outcome must be 20 times as
    far away, which normal noise does once in a thousand times with three repeats.
    """
    scatter = max(gap(one, other) for one in repeats for other in repeats)
    return min(gap(outcome, each) for each in repeats) > 20 * scatter


def make_call(function: Simulator, call: Call) -> Outcome:
    """Call the function, and turn an exception or anything but a finite number into a failure.

    Named outputs get their cost from `Outputs.read`. The global generators are seeded, for
    simulators that draw from them.
    """
    random.seed(call.seed)
    np.random.seed(call.seed)
    parameters = {
        name: deepcopy(value) if isinstance(value, list | dict | np.ndarray) else value
        for name, value in call.parameters.items()
    }
    started = time.perf_counter()
    try:
        returned = function(parameters, call.seed)
    except (Exception, SystemExit) as error:
        most_characters = 400  # an error may quote a program's whole output
        cause = " ".join(f"{type(error).__name__}: {error}".split())[:most_characters]
        return Outcome(math.nan, time.perf_counter() - started, cause)
    seconds, cost = time.perf_counter() - started, _as_float(returned)
    if named := _by_name(returned):
        return Outcome(math.nan, seconds, outputs=named)
    if cost is None:
        shown = " ".join(reprlib.repr(returned).split())
        return Outcome(math.nan, seconds, f"the simulator returned {shown}", is_number=False)
    return Outcome(cost, seconds, None if math.isfinite(cost) else f"the simulator returned {cost}")


def _by_name(returned: Any) -> dict[str, float]:
    """Return the numbers in a dict or a named tuple. Its other values are dropped."""
    named = returned._asdict() if hasattr(returned, "_asdict") else returned
    if not isinstance(named, Mapping):
        return {}
    return {str(name): x for name, value in named.items() if (x := _as_float(value)) is not None}


def _as_float(returned: Any) -> float | None:
    with suppress(TypeError, ValueError, OverflowError, RuntimeError):
        if hasattr(returned, "item"):  # an array, a series or a tensor, if it has one element
            returned = returned.item()
        if isinstance(returned, numbers.Real) or hasattr(returned, "__float__"):
            return float(returned)
    return None
