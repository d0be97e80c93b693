"""Calls a user's function, after finding out by repeated calls where that gives the right costs."""

import math
import time
from collections.abc import Iterator, Sequence
from contextlib import closing

from policysearch.blackbox.call import Call, Outcome, can_interrupt, gap, stands_apart
from policysearch.blackbox.dispatcher import Dispatcher, Made
from policysearch.blackbox.function_source import FunctionSource
from policysearch.blackbox.places import Here, OnCluster, Place, Pool, Task
from policysearch.blackbox.side_effects import shared_by
from policysearch.errors import InputError
from policysearch.runtime.children import can_fork
from policysearch.runtime.deadline import OutOfTime
from policysearch.runtime.workers import Workers

_SLOW_S = 5.0  # for the whole budget; past that, more cores matter more than a script's counter


def calls_for_checks(budget: int) -> int:
    """Return how many calls of a budget are set aside to be repeats of others."""
    return 3 + _compared_side_by_side(budget)


def _compared_side_by_side(budget: int) -> int:
    return min(max(budget // 200, 2), 8)


class Caller:
    """Makes calls in worker processes, one at a time until two checks have been made.

    1. A call is repeated in this process. If the workers' cost differs, they are given up.
    2. A few calls are repeated side by side. If their costs change, calls stay one at a time.
    """

    def __init__(
        self, source: FunctionSource, budget: int, workers: Workers, dispatcher: Dispatcher
    ) -> None:
        self._function = source.for_cluster() if workers.remote else source.function
        self._from_python, self._budget, self._workers = source.given is not None, budget, workers
        self._dispatcher, self._note = dispatcher, dispatcher.note
        self._has_timeout = dispatcher.timeout_s < math.inf
        self._here = Here(self._function, dispatcher.timeout_s)
        self._place: Place = self._here
        self._is_open = self._is_verified = self._is_forked = self._is_random = False
        self._watches_values = self._from_python and not (workers.remote or self._has_timeout)
        self._failures_repeated = 0
        self._made_alone: list[Made] = []
        self._side_by_side = None if workers.remote or workers.count > 1 else False  # None: untried

    def close(self) -> None:
        self._place.close()

    def __call__(self, calls: Sequence[Call], timed: bool) -> Iterator[tuple[int, Outcome]]:
        """Yield each call's number and outcome, as they come.

        If `timed`, the time limit keeps calls from being begun, but never the first.
        """
        if calls and not self._is_open:
            self._open(min(self._workers.count, len(calls)))
        first = 0
        while first < len(calls) and not self._is_checked():
            if timed and self._dispatcher.is_late():
                raise OutOfTime
            yield first, self._checked(calls[first])
            first += 1
        left, at_once = len(calls) - first, self._workers.count if self._side_by_side else 1
        tasks = list(map(Task, calls[first:]))
        with closing(self._dispatcher.each(self._place, tasks, at_once, timed)) as results:
            for number, made in results:
                yield first + number, made.outcome
                left -= 1
        if left:
            raise OutOfTime

    def doubt(self, call: Call, outcome: Outcome) -> str | None:
        """Repeat a worker's call once more, and return a warning if its cost differs."""
        if self._place is self._here or self._is_random or not self._is_verified:
            return None
        if not gap(own := self._repeat(call), outcome):
            return None
        return (
            f"This result may be wrong. A call gave {outcome} in a worker process, but {own} when "
            f"it was repeated ({call}). Change other modules' settings inside the simulator, and "
            "make each call depend only on its parameters and seed."
        )

    def _open(self, count: int) -> None:
        self._is_open, started = True, time.monotonic()
        try:
            if self._workers.remote:
                self._place = OnCluster(self._function, self._workers)
            else:
                self._place = Pool.new(self._function, count)
        except Exception as error:  # pickling fails in many ways
            cause = f"cannot be sent to a new process ({error})"
            remedy = "make such objects in the simulator, or in a module that it imports"
            if self._workers.remote:
                raise InputError(f"the simulator {cause}; {remedy}") from None
            self._leave_workers(cause, remedy)
        self._dispatcher.deadline.at += time.monotonic() - started  # or a short limit gets no calls

    def _leave_workers(self, cause: str, remedy: str) -> None:
        """Go on in this process. With a timeout, try a fork of it first, which can be killed."""
        self._place.close()
        self._place, self._side_by_side = self._here, False
        if self._has_timeout and can_fork() and not self._is_forked:
            self._place, self._is_forked = Pool.forked(self._function), True
            where = "one process"
        else:
            self._is_verified = True
            risks = "a crash" if self._has_timeout and can_interrupt() else "a crash or a hang"
            where = f"this one process, where {risks} stops the study"
        self._note(f"The simulator {cause}, so it runs in {where}. To use workers, {remedy}.")

    def _is_checked(self) -> bool:
        enough = len(self._made_alone) >= _compared_side_by_side(self._budget)
        if self._side_by_side is None and enough:
            self._side_by_side = self._can_run_side_by_side()
        return self._is_verified and self._side_by_side is not None

    def _checked(self, call: Call) -> Outcome:
        made = self._dispatcher.one(self._place, Task(call, True, self._watches_values))
        outcome = made.outcome if self._is_verified else self._verify(made)
        if self._is_verified and not outcome.failure:
            self._made_alone.append(made)
        return outcome

    def _repeat(self, call: Call) -> Outcome:
        """Make a call in this process, unless it is a study file's that may need its cluster."""
        place = self._place if self._workers.remote and not self._from_python else self._here
        return self._dispatcher.one(place, Task(call)).outcome

    def _verify(self, made: Made) -> Outcome:
        """Repeat a worker's call, choose where to go on, and return the outcome that holds."""
        call, outcome, effects, crashed = made
        if outcome.failure and not effects.changes_values:
            if crashed or not outcome.is_number or self._failures_repeated == 2:
                return outcome
            self._failures_repeated += 1  # as the worker may be the cause
            if outcome.seconds >= self._dispatcher.timeout_s:
                return self._verify_timeout(call, outcome)
        own = self._repeat(call)
        if effects.changes_values and self._keeps_values_here(min(own.seconds, outcome.seconds)):
            return own
        if gap(own, outcome) and not self._is_random and self._differs_in_workers(made, own):
            cause = f"gave {outcome} in a worker process and {own} in the study's own ({call})"
            remedy = "change other modules' settings inside the simulator"
            if not self._workers.remote:
                self._leave_workers(cause, remedy)
                return own
            self._note(f"The simulator {cause}. If the cluster's cost is wrong, {remedy}.")
        self._is_verified = not outcome.failure
        self._watches_values &= not self._is_verified
        return outcome

    def _verify_timeout(self, call: Call, outcome: Outcome) -> Outcome:
        """A new process may be slow as it must compile again, and a fork hangs in a thread pool."""
        if self._workers.remote or not (can_interrupt() if self._is_forked else can_fork()):
            return outcome
        with closing(self._here if self._is_forked else Pool.forked(self._function)) as other:
            own = self._dispatcher.one(other, Task(call)).outcome
        if own.failure:
            return outcome
        self._leave_workers("outlasts timeout_s only in a worker process", "allow it more time")
        return own

    def _keeps_values_here(self, call_s: float) -> bool:
        """A function that keeps a count or a log does so in the script, unless it is slow."""
        self._watches_values = False
        cause = "changes values that outlast its call, such as a counter"
        if call_s * self._budget > _SLOW_S and self._workers.count > 1:
            self._note(f"The simulator {cause}. Your script sees those changes only with jobs=1.")
            return False
        self._leave_workers(cause, "give timeout_s")
        return True

    def _differs_in_workers(self, made: Made, own: Outcome) -> bool:
        """Tell workers that compute something else from a function that never repeats a cost."""
        repeats, task = [made.outcome], Task(made.call)
        with closing(self._place.another()) as other:
            repeats.append(self._dispatcher.one(other, task).outcome)
            if not gap(*repeats):
                return True
            repeats.append(self._dispatcher.one(other, task).outcome)
        self._is_random = True
        self._note(
            f"The same call gave {made.outcome} and then {own} ({made.call}), so the study cannot "
            "be repeated or checked. If you can, draw every random number from the seed."
        )
        return stands_apart(own, repeats)

    def _can_run_side_by_side(self) -> bool:
        first, second, *_ = self._made_alone
        cause = shared_by(first.effects, second.effects, programs=not self._workers.jobs_given)
        cause = cause or (None if self._is_random else self._disturbance())
        if cause and self._workers.remote:
            self._note(f"{cause}. Calls that run side by side on one machine may give wrong costs.")
        elif cause:
            self._note(f"{cause}. Until then, calls run one at a time.")
        return self._workers.remote or not cause

    def _disturbance(self) -> str | None:
        """Repeat side by side the calls that were made alone, and describe one that differs."""
        tasks = [Task(each.call) for each in self._made_alone]
        results = dict(self._dispatcher.each(self._place, tasks, self._workers.count))
        for number, (call, alone, *_) in enumerate(self._made_alone):
            if gap(beside := results[number].outcome, alone):
                return (
                    f"A call of the simulator gave {alone} alone and {beside} beside others "
                    f"({call}); make each call depend only on its parameters and seed"
                )
        return None
