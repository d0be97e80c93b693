"""Where a user's function is called: in child processes, on a cluster, or if need be right here."""

import logging
import math
import uuid
from collections.abc import Callable, Generator, Iterator, Sequence
from contextlib import closing
from dataclasses import dataclass
from functools import partial
from typing import NamedTuple

from policysearch.problems.call import Call, Outcome, Simulator, generators_restored, make_call
from policysearch.problems.fingerprint import Fingerprint, of_function
from policysearch.problems.footprint import Footprint, held_by, watching
from policysearch.runtime.deadline import Deadline, OutOfTime
from policysearch.runtime.processes import Lost, Processes, borrowed, can_fork
from policysearch.runtime.workers import Workers

logger = logging.getLogger(__name__)

_LOCAL_CHUNK_S, _REMOTE_CHUNK_S = 0.005, 0.2  # of calls in one trip, which takes far less
_PROBE_S, _SLOW_S = 0.2, 5.0  # of calls so far, and of the whole budget, in a slow function
_GRACE, _LEAST_GRACE_S = 3, 1.0  # past the time limit, a call may take so many times the longest
_UNPROTECTED = (
    "The simulator %s, so it runs in this one process, where a crash or a hang stops the study. %s"
)
_APART = "With timeout_s it runs in a process apart."
_Answer = tuple[Outcome, Footprint | None] | Lost
_Answers = Generator[tuple[int, _Answer], None, None]


class CallSettings(NamedTuple):
    budget: int
    timeout_s: float  # infinite for none
    from_python: bool  # so its caller can see what it changes
    longest_s: float  # of the calls before a resume


@dataclass
class _Work:
    """What a child process does with a call. It watches until two calls have worked."""

    function: Simulator
    state: Fingerprint | None = None  # before any call, if the caller could miss a change to it
    made: int = 0
    worked: int = 0

    def __call__(self, call: Call) -> _Answer:
        if self.worked >= 2:
            return make_call(self.function, call), None
        with watching() as footprint:
            outcome = make_call(self.function, call)
        self.made, self.worked = self.made + 1, self.worked + (not outcome.failure)
        if self.state and (self.made == 1 or not outcome.failure):
            changes = self.state.items() ^ of_function(self.function).items()
            footprint.changed = min((name for name, _ in changes), default=None)
        return outcome, footprint


class Caller:
    """Calls are made one at a time until two have shown that they leave each other alone."""

    def __init__(
        self, function: Simulator, settings: CallSettings, workers: Workers, deadline: Deadline
    ) -> None:
        self._settings, self._workers, self._deadline = settings, workers, deadline
        self._calls, self._seconds, self._longest_s = 0, 0.0, settings.longest_s
        self._first_grace_s = 2 * deadline.left_s
        self._footprints: list[Footprint] = []
        self._side_by_side = self._keeps_state = self._here = False
        self._work, self._name = _Work(function), uuid.uuid4().hex
        self._held = None if workers.remote else held_by(function, can_fork())
        protected = settings.timeout_s < math.inf
        if self._held and not (protected and can_fork()):
            self._here = True
            remedy = _APART if can_fork() else "Nor can timeout_s end a call."
            logger.warning(_UNPROTECTED, f"holds {self._held}", remedy)
        elif self._held:
            logger.warning("The simulator holds %s, so it runs in one process.", self._held)
        elif settings.from_python and not (protected or workers.remote):
            self._work.state = of_function(function)
        self._processes = Processes(self._work)

    def close(self) -> None:
        self._processes.close()

    def __call__(self, calls: Sequence[Call], timed: bool) -> Iterator[tuple[int, Outcome]]:
        """Each call's number and outcome, as they come. Only if `timed` does the time limit keep
        calls from being begun, and never the first."""
        left = dict(enumerate(calls))

        def go_on() -> bool:
            return not (timed and self._calls and self._deadline.left_s < 0)

        while left:
            if not go_on():
                raise OutOfTime
            numbers = list(left)
            with closing(self._answers(list(left.values()), go_on)) as answers:
                for place, answer in answers:
                    if outcome := self._outcome(left[numbers[place]], answer):
                        del left[numbers[place]]
                        yield numbers[place], outcome

    def _answers(self, calls: list[Call], go_on: Callable[[], bool]) -> _Answers:
        """For as many of the calls as can be made in one way."""
        if self._workers.remote:
            yield from self._remote_answers(calls if self._calls else calls[:1], go_on)
        elif self._stays_here():
            with generators_restored():
                for place, call in enumerate(calls):
                    if go_on() and self._stays_here():
                        yield place, (make_call(self._work.function, call), None)
        elif len(self._footprints) < 2:
            yield from self._processes.map(calls[:1], 1, limit_s=self._limit_s)
        else:
            count = self._workers.count if self._side_by_side else 1
            chunk = self._chunk(len(calls), _LOCAL_CHUNK_S, 1)
            yield from self._processes.map(calls, count, chunk, self._limit_s, go_on)

    def _remote_answers(self, calls: list[Call], go_on: Callable[[], bool]) -> _Answers:
        chunk = self._chunk(len(calls), _REMOTE_CHUNK_S, self._workers.count)
        limit_s = min(self._settings.timeout_s, max(self._deadline.left_s, 0) + self._grace_s())
        firsts = range(0, len(calls), chunk)
        task = partial(_on_worker, self._name, self._work, limit_s)
        tasks = [partial(task, calls[first : first + chunk]) for first in firsts]
        with closing(self._workers.each(tasks)) as results:
            for first, answers in zip(firsts, results, strict=True):
                yield from enumerate(answers, first)
                if not go_on():
                    return

    def _chunk(self, calls: int, seconds: float, workers: int) -> int:
        """Quick calls travel together."""
        affordable = seconds * self._calls / (self._seconds or math.inf)
        return max(int(min(affordable, math.ceil(calls / workers))), 1)

    def _grace_s(self) -> float:
        return max(_GRACE * self._longest_s or self._first_grace_s, _LEAST_GRACE_S)

    def _limit_s(self) -> float:
        late = self._deadline.left_s < 0
        return min(self._settings.timeout_s, self._grace_s() if late else math.inf)

    def _outcome(self, call: Call, answer: _Answer) -> Outcome | None:
        """None if the call must be made again, in this process."""
        timeout_s = self._settings.timeout_s
        if isinstance(answer, Lost):
            if answer.cause is None and answer.seconds < timeout_s:
                logger.warning(
                    "A call was still running after %.3g s, past the time limit (%s). If it "
                    "hangs, give timeout_s.",
                    *(answer.seconds, call),
                )
                raise OutOfTime
            answer = Outcome(math.nan, answer.seconds, answer.cause), None
        outcome, footprint = answer
        if outcome.seconds >= timeout_s:
            outcome = Outcome(math.nan, outcome.seconds, f"it outlasted timeout_s = {timeout_s:g}")
        self._calls, self._seconds = self._calls + 1, self._seconds + outcome.seconds
        self._longest_s = max(self._longest_s, outcome.seconds)
        if footprint and len(self._footprints) < 2:
            if footprint.changed and not self._keeps_state:
                self._keeps_state = True
                if self._stays_here():
                    logger.warning(_UNPROTECTED, f"changes {footprint.changed}", _APART)
                    return None
            if not outcome.failure:
                self._compare(footprint)
        return outcome

    def _compare(self, footprint: Footprint) -> None:
        self._footprints.append(footprint)
        if len(self._footprints) < 2 or self._workers.count == 1 or self._held:
            return
        first, workers = self._footprints[0], self._workers
        files = first.files & footprint.files
        folders = first.program_folders & footprint.program_folders
        remedy = "give each call a temporary folder of its own"
        if files:
            cause = f"Every call of the simulator writes {min(files)}"
        elif folders and not workers.asked_for:
            cause = f"The simulator runs a program in {min(folders)}, whose files calls may share"
            remedy += ", or give --jobs if they share none"
        else:
            self._side_by_side = True
            return
        effect = (
            "so calls that run side by side on one machine may give wrong costs"
            if workers.remote
            else "so calls run one at a time"
        )
        logger.warning("%s, %s. To run them in parallel, %s.", cause, effect, remedy)

    def _stays_here(self) -> bool:
        """A function that keeps a count or a log does so for the caller, unless it is slow."""
        expected_s = self._settings.budget * self._seconds / max(self._calls, 1)
        is_slow = self._seconds > _PROBE_S and expected_s > _SLOW_S
        return self._here or (self._keeps_state and not (is_slow and self._workers.count > 1))


def _on_worker(name: str, work: _Work, limit_s: float, calls: list[Call]) -> list[_Answer]:
    """Each thread of a cluster's worker has a child of its own, so all of them are used."""
    with borrowed(name, work) as processes:
        answers = dict(processes.map(calls, 1, len(calls), lambda: limit_s))
    return [answers[number] for number in range(len(calls))]
