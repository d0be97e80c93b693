"""One call of a user's function, in whichever process it is made."""

import math
import numbers
import random
import reprlib
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from copy import deepcopy
from typing import Any, NamedTuple

import numpy as np

from policysearch.problems.parameters import Parameters

Simulator = Callable[[Parameters, int], Any]

_LONGEST_CAUSE = 400  # characters: an error may quote a program's whole output
_GLOBAL_GENERATORS = threading.RLock()


class Call(NamedTuple):
    parameters: Parameters
    seed: int

    def __str__(self) -> str:
        return f"parameters {self.parameters}, seed {self.seed}"


class Outcome(NamedTuple):
    cost: float  # NaN or infinite if it failed
    seconds: float
    failure: str | None = None
    is_number: bool = True  # false if what it returned is no kind of cost


def make_call(function: Simulator, call: Call) -> Outcome:
    """Global generators are seeded, for simulators that draw from them."""
    random.seed(call.seed)
    np.random.seed(call.seed)
    parameters = {
        name: deepcopy(value) if isinstance(value, list | dict) else value
        for name, value in call.parameters.items()
    }
    started = time.perf_counter()
    try:
        returned = function(parameters, call.seed)
    except (Exception, SystemExit) as error:
        cause = " ".join(f"{type(error).__name__}: {error}".split())[:_LONGEST_CAUSE]
        return Outcome(math.nan, time.perf_counter() - started, cause)
    seconds, cost = time.perf_counter() - started, _number(returned)
    if cost is None:
        shown = " ".join(reprlib.repr(returned).split())
        return Outcome(math.nan, seconds, f"the simulator returned {shown}", is_number=False)
    return Outcome(cost, seconds, None if math.isfinite(cost) else f"the simulator returned {cost}")


def _number(returned: Any) -> float | None:
    with suppress(TypeError, ValueError, OverflowError, RuntimeError):
        if hasattr(returned, "item"):  # an array, a series or a tensor, if it has one element
            returned = returned.item()
        if isinstance(returned, numbers.Real) or hasattr(returned, "__float__"):
            return float(returned)
    return None


@contextmanager
def generators_restored() -> Iterator[None]:
    """For calls in the caller's own process."""
    with _GLOBAL_GENERATORS:
        saved = random.getstate(), np.random.get_state()
        try:
            yield
        finally:
            random.setstate(saved[0])
            np.random.set_state(saved[1])
