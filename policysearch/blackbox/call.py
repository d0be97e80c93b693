"""One call of a user's function, in whichever process it is made, and whether two calls agree."""

import math
import numbers
import random
import reprlib
import signal
import threading
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from copy import deepcopy
from typing import Any, NamedTuple

import numpy as np

Parameters = dict[str, Any]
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

    def __str__(self) -> str:
        return f"a failure ({self.failure})" if self.failure else f"{self.cost:.10g}"


def gap(first: Outcome, second: Outcome) -> float:
    """Return how far two costs are apart: 0 if only by rounding, infinite if only one failed."""
    if first.failure or second.failure:
        return 0.0 if first.failure and second.failure else math.inf
    return 0.0 if math.isclose(first.cost, second.cost) else abs(first.cost - second.cost)


def stands_apart(outcome: Outcome, repeats: Sequence[Outcome]) -> bool:
    """Whether an outcome is further from repeats of the same call than chance explains.

    If the repeats agree, any difference counts. If they scatter, the outcome must be 20 times as
    far away, which normal noise does once in a thousand times with three repeats.
    """
    scatter = max(gap(one, other) for one in repeats for other in repeats)
    return min(gap(outcome, each) for each in repeats) > 20 * scatter


def make_call(function: Simulator, call: Call) -> Outcome:
    """Call the function, and turn an exception or a value that is no cost into a failure.

    The global generators are seeded, for simulators that draw from them.
    """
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
    """Put the global generators back as they were, after calls in the caller's own process."""
    with _GLOBAL_GENERATORS:
        saved = random.getstate(), np.random.get_state()
        try:
            yield
        finally:
            random.setstate(saved[0])
            np.random.set_state(saved[1])


class Overdue(BaseException):
    """Raised inside a call that has had its time. A simulator's `except Exception` lets it by."""


def can_interrupt() -> bool:
    """Whether `interrupted_after` works here. Only the main thread gets signals."""
    return hasattr(signal, "setitimer") and threading.current_thread() is threading.main_thread()


@contextmanager
def interrupted_after(seconds: float) -> Iterator[None]:
    """Raise `Overdue` in the block after that time, as soon as it runs Python code."""
    if seconds == math.inf or not can_interrupt():
        yield
        return

    def interrupt(*_: object) -> None:
        raise Overdue

    handler = signal.signal(signal.SIGALRM, interrupt)
    timer = signal.setitimer(signal.ITIMER_REAL, min(seconds, 1e8))  # any system takes that
    try:
        yield
    finally:
        signal.setitimer(signal.ITIMER_REAL, *timer)
        signal.signal(signal.SIGALRM, handler)
