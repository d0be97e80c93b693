"""Calls a user's function, after finding out by repeated calls where that gives the right costs."""

import math
import time
from collections.abc import Iterator, Sequence
from contextlib import closing
from enum import IntEnum

from policysearch.blackbox.call import Call, Outcome, gap, is_outlier
from policysearch.blackbox.dispatcher import CompletedCall, Dispatcher
from policysearch.blackbox.function_source import FunctionSource
from policysearch.blackbox.places import InProcess, OnCluster, Place, Pool, Task, can_interrupt
from policysearch.blackbox.side_effects import shared_by
from policysearch.errors import InputError
from policysearch.runtime.children import can_fork
from policysearch.runtime.deadline import OutOfTime
from policysearch.runtime.workers import Workers


def calls_for_checks(budget: int) -> int:
    """Return how many calls of a budget are set aside to be repeats of others."""
    return 3 + _compared_side_by_side(budget)  # 3 for the repeats that are made alone


def _compared_side_by_side(budget: int) -> int:
    """Return how many calls are repeated side by side: 0.5% of the budget, from 2 to 8."""
    return min(max(budget // 200, 2), 8)


class _CallerState(IntEnum):
    """The states of a `Caller`, in the order in which it passes through them."""

    NEW = 0  # no worker has been started
    VERIFYING = 1  # the workers' costs have yet to be confirmed by a repeat
    VERIFIED = 2  # the place is settled, and calls are collected to be repeated side by side
    CHECKED = 3  # both checks are done


class Caller:
    """Makes calls in worker processes, one at a time until two checks have been made.

    1. A call is repeated as this process would make it. If its cost differs, workers are given up.
    2. A few calls are repeated side by side. If their costs change, calls stay one at a time.
    """

    def __init__(
        self, source: FunctionSource, budget: int, workers: Workers, dispatcher: Dispatcher
    ) -> None:
        self._function = source.for_cluster() if workers.remote else source.function
        self._from_python, self._budget, self._workers = source.given is not None, budget, workers
        self._dispatcher, self._note = dispatcher, dispatcher.note
        self._has_timeout = dispatcher.timeout_s < math.inf
        self._here = InProcess(self._function, dispatcher.timeout_s)
        self._place: Place = self._here
        self._state = _CallerState.NEW
        self._side_by_side = workers.remote or workers.count > 1  # until a check rules it out
        self._watches_values = self._from_python and not (workers.remote or self._has_timeout)
        self._has_forked = False  # a fork is tried at most once
        self._is_random = False  # the function has randomness apart from its seed
        self._survives_here = False  # a call in this process has not ended it
        self._failures_repeated = 0
        self._made_alone: list[CompletedCall] = []

    def close(self) -> None:
        self._place.close()

    def __call__(self, calls: Sequence[Call], timed: bool) -> Iterator[tuple[int, Outcome]]:
        """Yield each call's number and outcome, as they come.

        If `timed`, raise OutOfTime once the time limit has passed, but not before the first call.
        """
        if calls and self._state is _CallerState.NEW:
            self._open(min(self._workers.count, len(calls)))
        first = 0
        while first < len(calls) and not self._finish_checks():
            if timed and self._dispatcher.is_late():
                raise OutOfTime
            yield first, self._call_alone(calls[first])
            first += 1
        left, at_once = len(calls) - first, self._workers.count if self._side_by_side else 1
        tasks = list(map(Task, calls[first:]))
        with closing(self._dispatcher.each(self._place, tasks, at_once, timed)) as results:
            for number, made in results:
                yield first + number, made.outcome
                left -= 1
        if left:
            raise OutOfTime

    def recheck(self, call: Call, outcome: Outcome) -> str | None:
        """Repeat a worker's call once more, and return a warning if its cost differs."""
        if self._place is self._here or self._is_random or self._state < _CallerState.VERIFIED:
            return None
        own = self._repeat(call, outcome)
        if own is None or not gap(own, outcome):
            return None
        return (
            f"This result may be wrong. A call gave {outcome} in a worker process, but {own} when "
            f"it was repeated ({call}). Change other modules' settings inside the simulator, and "
            "make each call depend only on its parameters and seed."
        )

    def _open(self, count: int) -> None:
        """Start `count` workers, or fall back on this process if the function cannot be sent."""
        self._state, started = _CallerState.VERIFYING, time.monotonic()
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
        # Starting does not count against the time limit, or a short limit would get no calls.
        self._dispatcher.deadline.at += time.monotonic() - started

    def _leave_workers(self, cause: str, remedy: str) -> None:
        """Go on in this process. With a timeout, try a fork of it first, which can be killed."""
        self._place.close()
        self._place, self._side_by_side = self._here, False
        if self._has_timeout and can_fork() and not self._has_forked:
            self._place, self._has_forked = Pool.forked(self._function), True
            where = "one process"
        else:
            self._state = _CallerState.VERIFIED
            risks = "a crash" if self._has_timeout and can_interrupt() else "a crash or a hang"
            where = f"this one process, where {risks} stops the study"
        self._note(f"The simulator {cause}, so it runs in {where}. To use workers, {remedy}.")

    def _finish_checks(self) -> bool:
        """Make the side-by-side check if it is due, and return whether both checks are done."""
        if self._state is _CallerState.VERIFIED:
            if self._side_by_side and len(self._made_alone) < _compared_side_by_side(self._budget):
                return False
            self._side_by_side = self._side_by_side and self._can_run_side_by_side()
            self._state = _CallerState.CHECKED
        return self._state is _CallerState.CHECKED

    def _call_alone(self, call: Call) -> Outcome:
        """Make one call while observing its side effects, and use it for the next check."""
        verifying = self._state is _CallerState.VERIFYING
        task = Task(call, observe=True, observe_values=verifying and self._watches_values)
        made = self._dispatcher.one(self._place, task)
        outcome = self._verify(made) if verifying else made.outcome
        if self._state is _CallerState.VERIFIED and not outcome.failure:
            self._made_alone.append(made)
        return outcome

    def _repeat(self, call: Call, first: Outcome, here: bool = False) -> Outcome | None:
        """Repeat a worker's call as this process would make it. Return None if that crashes.

        A crash here would end the study, so a fork makes the call. If there is none, if the call
        fails only there, or if `here`, it is made here once a child process has survived it.
        """
        task = Task(call)
        if self._workers.remote and not self._from_python:  # only the cluster may have its files
            return self._dispatcher.one(self._place, task).outcome
        if not self._survives_here:
            in_copy = can_fork() and not self._has_forked
            if in_copy:
                trial = self._in_copy(task, first)
            else:
                trial = self._dispatcher.one(self._place, task)
            if trial.crashed:
                self._note(
                    f"A call that had given {first} failed when it was repeated as a check: "
                    f"{trial.outcome.failure} ({call}). The study goes on without that check."
                )
                return None
            if in_copy and not here and (first.failure or not trial.outcome.failure):
                return trial.outcome
        self._survives_here = True
        return self._dispatcher.one(self._here, task).outcome

    def _in_copy(self, task: Task, first: Outcome) -> CompletedCall:
        """Make a call in a fork. It gets little time, as a fork hangs in a thread pool."""
        patience_s = min(0.5 + 3 * first.seconds, self._dispatcher.timeout_s)
        with closing(Pool.exact_copy(self._function)) as copy:
            return self._dispatcher.with_timeout(patience_s).one(copy, task)

    def _verify(self, made: CompletedCall) -> Outcome:
        """Repeat a worker's call, choose where to go on, and return the outcome that holds."""
        call, outcome, effects, crashed = made
        if outcome.failure and not effects.changes_values:
            if crashed or not outcome.is_number or self._failures_repeated == 2:
                return outcome
            self._failures_repeated += 1  # repeat the first two, as the worker may be the cause
            if outcome.seconds >= self._dispatcher.timeout_s:
                return self._verify_timeout(call, outcome)
        own = self._repeat(call, outcome, here=effects.changes_values)
        if own is None:
            self._state = _CallerState.VERIFIED
            return outcome
        if effects.changes_values and self._keeps_values_here(min(own.seconds, outcome.seconds)):
            return own
        if gap(own, outcome) and not self._is_random and self._differs_in_workers(made, own):
            cause = f"gave {outcome} in a worker process and {own} in the study's own ({call})"
            remedy = "change other modules' settings inside the simulator"
            if not self._workers.remote:
                self._leave_workers(cause, remedy)
                return own
            self._note(f"The simulator {cause}. If the cluster's cost is wrong, {remedy}.")
        if not outcome.failure:
            self._state = _CallerState.VERIFIED
        return outcome

    def _verify_timeout(self, call: Call, outcome: Outcome) -> Outcome:
        """Repeat a timed-out call in the next place to fall back on, and move if it works there.

        A new process may be slow as it must compile again, and a fork hangs in a thread pool.
        """
        if self._workers.remote or not (can_interrupt() if self._has_forked else can_fork()):
            return outcome
        with closing(self._here if self._has_forked else Pool.forked(self._function)) as other:
            own = self._dispatcher.one(other, Task(call)).outcome
        if own.failure:
            return outcome
        self._leave_workers("outlasts timeout_s only in a worker process", "allow it more time")
        return own

    def _keeps_values_here(self, call_s: float) -> bool:
        """Leave the workers and return True, so the script sees its counters, unless too slow."""
        self._watches_values = False
        cause = "changes values that outlast its call, such as a counter"
        slow_s = 5.0  # past that, more cores matter more than a script's counter
        if call_s * self._budget > slow_s and self._workers.count > 1:
            self._note(f"The simulator {cause}. Your script sees those changes only with jobs=1.")
            return False
        self._leave_workers(cause, "give timeout_s")
        return True

    def _differs_in_workers(self, made: CompletedCall, own: Outcome) -> bool:
        """Return whether the workers, and not the function's randomness, changed a call's cost."""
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
        return is_outlier(own, repeats)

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
            beside = results[number].outcome
            if gap(beside, alone):
                return (
                    f"A call of the simulator gave {alone} alone and {beside} beside others "
                    f"({call}); make each call depend only on its parameters and seed"
                )
        return None
