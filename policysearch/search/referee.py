"""Has candidates scored. Every score passes through the journal, and is taken from it if it can."""

import time
import zlib
from collections import deque
from collections.abc import Callable, Generator, Sequence
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from typing import NamedTuple, NoReturn

import numpy as np

from policysearch.errors import InputError, NothingWorks
from policysearch.runtime.deadline import Deadline
from policysearch.runtime.streams import Key
from policysearch.search.journal import Journal, Record, has_success, pack, read_records, unpack
from policysearch.search.protocols import START, Oracle, Scores, Start
from policysearch.search.selection import Selection

_PATIENCE = 100  # candidates that may all fail before the search gives up


class Stale(Exception):
    """The journal has other candidates than are now asked for, as after an upgrade."""


class Request(NamedTuple):
    key: str
    candidates: np.ndarray
    stream: Key
    effort: int
    optimizer: str  # whose spending it counts as
    stage: int


Turn = Generator[Request, np.ndarray, None]
"""Asks for rounds, and is sent their costs."""


class Referee:
    def __init__(self, oracle: Oracle, journal: Journal, deadline: Deadline, width: int) -> None:
        """`width` rounds may be scored at once."""
        self._oracle, self._journal, self._deadline, self._width = oracle, journal, deadline, width
        self.worked = any(has_success(each) for each in read_records(journal.path))
        self._failures, self._first_failure = 0, ""
        self._clock = time.monotonic()

    def run(self, turns: Sequence[Turn], abreast: int | None = None) -> None:
        """Turns go round in a fixed order, and one thinks while the others' rounds are scored.

        Those beyond the first `abreast` each begin when another has ended.
        """
        waiting: deque[tuple[Turn, Request, Callable[[], Scores], float]] = deque()
        unbegun = deque(turns)
        threads = ThreadPoolExecutor(self._width)

        def advance(turn: Turn, costs: np.ndarray | None) -> None:
            began = time.monotonic()
            try:
                request = next(turn) if costs is None else turn.send(costs)
            except StopIteration:
                return
            score: Callable[[], Scores] = partial(self._oracle, *request[1:4])
            if self._width > 1 and request.key not in self._journal:
                score = threads.submit(score).result
            waiting.append((turn, request, score, time.monotonic() - began))

        try:
            while waiting or unbegun:
                if unbegun and len(waiting) < (abreast or len(turns)):
                    advance(unbegun.popleft(), None)
                    continue
                turn, request, score, thinking = waiting.popleft()
                if not (record := self._replayed(request)):
                    self._deadline.check()
                    self._clock = time.monotonic() - thinking  # its own, and no rival's
                    record = self._journal.put(request.key, self._record(request, score()))
                advance(turn, unpack(record["costs"]))
        finally:
            threads.shutdown(wait=False, cancel_futures=True)

    def select(self, request: Request, entrants: Sequence[Start]) -> Selection:
        """The evaluations count as the winner's."""
        if not (record := self._replayed(request)):
            self._deadline.check()
            record = self.judge(request, entrants)
            if record["winner"] != START:
                record["optimizer"] = record["winner"]
            self._journal.put(request.key, record)
        return verdict_of(record)

    def judge(self, request: Request, entrants: Sequence[Start]) -> Record:
        scores = self._oracle(*request[1:4])
        record = self._record(request, scores)
        if scores.samples is not None:
            record["samples"] = pack(scores.samples)
        verdict, authors = verdict_of(record), [each.author for each in entrants]
        point, spread, author = entrants[verdict.winner]
        own = {name: [n for n, each in enumerate(authors) if each == name] for name in authors}
        bests = {name: pack(entrants[verdict.best_of(own[name])].point) for name in own}
        bests[author] = pack(point)
        return record | {"best": pack(point), "spread": spread, "winner": author, "bests": bests}

    def _replayed(self, request: Request) -> Record | None:
        if record := self._journal.get(request.key):
            if record["check"] != _check(request):
                raise Stale
            # Replaying is not searching: a short time limit must still get a study further.
            before, self._clock = self._clock, time.monotonic()
            self._deadline.at += self._clock - before
        return record

    def _record(self, request: Request, scores: Scores) -> Record:
        costs = np.where(np.isfinite(scores.costs), scores.costs, np.inf)
        self.worked = self.worked or bool(np.isfinite(costs).any())
        if not self.worked:
            self._first_failure = self._first_failure or scores.failure or ""
            self._failures += 0 if scores.ruled_out else len(costs)
            if self._failures >= _PATIENCE:
                self.give_up(scores.failure)
        before, self._clock = self._clock, time.monotonic()
        return {
            "optimizer": request.optimizer,
            "stage": request.stage,
            "check": _check(request),
            "costs": pack(costs),
            "best": pack(request.candidates[costs.argmin()]),
            "evaluations": len(costs) * request.effort if scores.spent is None else scores.spent,
            "failed": scores.failed,
            "failure": scores.failure,
            "seconds": round(self._clock - before, 6),
        }

    def give_up(self, failure: str | None) -> NoReturn:
        cause = failure or "a cost that is not finite"
        if not self.worked:
            cause = self._first_failure or cause
            raise NothingWorks(f"every candidate failed. The first cause: {cause}")
        raise InputError(
            "every finalist failed, though earlier calls had worked. The search is kept, and the "
            f"same command tries the finalists again. The first cause: {cause}"
        )


def _check(request: Request) -> int:
    return zlib.crc32(request.candidates.tobytes(), request.effort)


def verdict_of(record: Record) -> Selection:
    costs = unpack(record["costs"])
    samples = unpack(record["samples"]).reshape(len(costs), -1) if "samples" in record else None
    return Selection(costs, samples)
