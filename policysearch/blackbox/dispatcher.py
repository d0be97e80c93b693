"""Sends calls to a place within the study's time limits, and turns a crash into a failed call."""

import math
from collections.abc import Callable, Generator, Sequence
from contextlib import closing
from typing import NamedTuple

from policysearch.blackbox.call import Call, Outcome
from policysearch.blackbox.outputs import Outputs
from policysearch.blackbox.places import Answer, OnCluster, Place, Task, TaskBatch
from policysearch.blackbox.side_effects import SideEffects
from policysearch.runtime.deadline import Deadline, OutOfTime
from policysearch.runtime.processes import Lost


class CompletedCall(NamedTuple):
    call: Call
    outcome: Outcome
    effects: SideEffects  # empty unless they were observed
    crashed: bool


class Dispatcher:
    def __init__(
        self,
        outputs: Outputs,
        timeout_s: float,
        deadline: Deadline,
        longest_s: float,
        note: Callable[[str], object],
    ) -> None:
        """`longest_s` is the longest call before a resume. `note` shows the user a message."""
        self.timeout_s, self.deadline, self.note = timeout_s, deadline, note
        self._outputs = outputs
        self._calls, self._seconds, self._longest_s = 0, 0.0, longest_s
        self._first_grace_s = 2 * deadline.left_s  # used until some call's time is known

    def with_timeout(self, timeout_s: float) -> "Dispatcher":
        """Return a dispatcher with this timeout, and without the study's time limit."""
        return Dispatcher(self._outputs, timeout_s, Deadline(), 0, self.note)

    def is_late(self) -> bool:
        """Return whether the time limit has passed. The first call is never late."""
        return self._calls > 0 and self.deadline.left_s < 0

    def one(self, place: Place, task: Task) -> CompletedCall:
        ((_, completed),) = self.each(place, [task])
        return completed

    def each(
        self, place: Place, tasks: Sequence[Task], at_once: int = 1, timed: bool = False
    ) -> Generator[tuple[int, CompletedCall], None, None]:
        """Yield each task's number and result as they come. If `timed`, none is begun late."""
        call_s = self._seconds / self._calls if self._seconds else math.inf

        def limit_s() -> float:
            """Return a call's timeout. Past the time limit, it is three times the longest call."""
            left_s = max(self.deadline.left_s, 0)
            if left_s and not isinstance(place, OnCluster):  # a cluster asks once for a batch
                return self.timeout_s
            return min(self.timeout_s, left_s + max(3 * self._longest_s or self._first_grace_s, 1))

        batch = TaskBatch(tasks, at_once, call_s, limit_s, lambda: not (timed and self.is_late()))
        with closing(place.answers(batch)) as answers:
            for number, answer in answers:
                yield number, self._record(tasks[number].call, answer)

    def _record(self, call: Call, answer: Answer) -> CompletedCall:
        """Count a call, and make a crash or a timeout its failure. Raise OutOfTime for a hang."""
        crashed = isinstance(answer, Lost) and answer.cause is not None
        if isinstance(answer, Lost):
            if not crashed and answer.seconds < self.timeout_s:
                self.note(
                    f"A call was still running after {answer.seconds:.3g} s, past the time limit "
                    f"({call}). If it hangs, give timeout_s."
                )
                raise OutOfTime
            answer = Outcome(math.nan, answer.seconds, answer.cause), None
        outcome, effects = self._outputs.read(answer[0]), answer[1]
        if outcome.seconds >= self.timeout_s:
            cause = f"it outlasted timeout_s = {self.timeout_s:g}"
            outcome = Outcome(math.nan, outcome.seconds, cause)
        self._calls, self._seconds = self._calls + 1, self._seconds + outcome.seconds
        self._longest_s = max(self._longest_s, outcome.seconds)
        return CompletedCall(call, outcome, effects or SideEffects(), crashed)
