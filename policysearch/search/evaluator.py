"""Scores candidates with the oracle and records it in the journal, or reads it from there."""

import time
import zlib
from collections import deque
from collections.abc import Callable, Generator, Sequence
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from typing import NamedTuple, NoReturn, cast

import numpy as np

from policysearch.errors import InputError, NothingWorks
from policysearch.runtime.deadline import Deadline
from policysearch.runtime.streams import Key
from policysearch.search.journal import Journal, Record, has_success, pack, read_records, unpack
from policysearch.search.oracle import DetailedOracle, Oracle, Scores
from policysearch.search.selection import Selection
from policysearch.search.space import START, Start


class StaleJournal(Exception):
    """The journal has other candidates than are now asked for, as after an upgrade."""


class Request(NamedTuple):
    """A round or a selection to be scored."""

    key: str  # in the journal
    candidates: np.ndarray
    stream: Key
    replications: int
    optimizer: str  # whose spending it counts as
    stage: int
    detailed: bool = False  # the journal keeps its points too
    independent: bool = False  # each candidate gets random numbers of its own
    is_repeat: bool = False  # of outliers, on another seed


Requests = Generator[Request, np.ndarray, None]
"""The rounds of one run: it yields each request, and is sent that round's costs."""


class Evaluator:
    def __init__(self, oracle: Oracle, journal: Journal, deadline: Deadline, threads: int) -> None:
        """With several `threads`, that many rounds may be scored at once."""
        self._oracle, self._journal = oracle, journal
        self._deadline, self._threads = deadline, threads
        self.worked = any(has_success(each) for each in read_records(journal.path))
        self._failures, self._first_failure = 0, ""
        self._clock = time.monotonic()

    def record(self, request: Request) -> Record:
        """Return the journal's record of one round, which is scored if it has none."""
        return self._recorded(request, self._scorer(request), 0)

    def interleave(self, runs: Sequence[Requests], at_once: int | None) -> None:
        """Score the runs' rounds in a fixed rotation. One run thinks while the others are scored.

        Each run beyond the first `at_once` begins when another has ended.
        """
        waiting: deque[tuple[Requests, Request, Callable[[], Scores], float]] = deque()
        unbegun, threads = deque(runs), ThreadPoolExecutor(self._threads)

        def advance(run: Requests, costs: np.ndarray | None) -> None:
            began = time.monotonic()
            try:
                request = next(run) if costs is None else run.send(costs)
            except StopIteration:
                return
            scores = self._scorer(request)
            has_other_runs = bool(waiting or unbegun)  # without any, a thread only adds a delay
            if has_other_runs and self._threads > 1 and request.key not in self._journal:
                scores = threads.submit(scores).result
            waiting.append((run, request, scores, time.monotonic() - began))

        try:
            while waiting or unbegun:
                if unbegun and len(waiting) < (at_once or len(runs)):
                    advance(unbegun.popleft(), None)
                else:
                    run, request, scores, thinking_s = waiting.popleft()
                    advance(run, unpack(self._recorded(request, scores, thinking_s)["costs"]))
        finally:
            threads.shutdown(wait=False, cancel_futures=True)

    def _scorer(self, request: Request) -> Callable[[], Scores]:
        oracle = (
            cast(DetailedOracle, self._oracle).independently
            if request.independent
            else self._oracle
        )
        return partial(oracle, request.candidates, request.stream, request.replications)

    def _recorded(
        self, request: Request, scores: Callable[[], Scores], thinking_s: float
    ) -> Record:
        if not (record := self._replayed(request)):
            self._deadline.check()
            self._clock = time.monotonic() - thinking_s  # a round is charged no other run's time
            record = self._journal.put(request.key, self._record(request, scores()))
        return record

    def select(self, request: Request, finalists: Sequence[Start]) -> Selection:
        """Score a stage's finalists. The evaluations count as the winning optimizer's."""
        if not (record := self._replayed(request)):
            self._deadline.check()
            record = self.selection_record(request, finalists)
            if record["winner"] != START:
                record["optimizer"] = record["winner"]
            self._journal.put(request.key, record)
        return _selection(record)

    def selection_record(self, request: Request, finalists: Sequence[Start]) -> Record:
        """Score finalists, and return a record with the winner and each optimizer's best."""
        scores = self._scorer(request)()
        record = self._record(request, scores)
        if scores.samples is not None:
            record["samples"] = pack(scores.samples)
        selection, names = _selection(record), [each.found_by for each in finalists]
        point, step_size, winner = finalists[selection.winner]
        own = {name: [n for n, each in enumerate(names) if each == name] for name in names}
        bests = {name: pack(finalists[selection.best_of(own[name])].point) for name in own}
        bests[winner] = pack(point)
        return record | {"best": pack(point), "spread": step_size, "winner": winner, "bests": bests}

    def _replayed(self, request: Request) -> Record | None:
        """Return the journal's record of a request, if it has one."""
        if record := self._journal.get(request.key):
            lacks_points = request.detailed and "points" not in record
            if record["check"] != _checksum(request) or lacks_points:
                raise StaleJournal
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
            if self._failures >= 100:  # so many, and none worked
                self.give_up(scores.failure)
        before, self._clock = self._clock, time.monotonic()
        details: Record = {"repeat": True} if request.is_repeat else {}
        if scores.outputs is not None:
            details["outputs"] = pack(scores.outputs)
            if request.detailed:
                details |= {"points": pack(request.candidates), "independent": request.independent}
        return details | {
            "optimizer": request.optimizer,
            "stage": request.stage,
            "check": _checksum(request),
            "costs": pack(costs),
            "best": pack(request.candidates[costs.argmin()]),
            "evaluations": len(costs) * request.replications
            if scores.spent is None
            else scores.spent,
            "failed": scores.failed,
            "failure": scores.failure,
            "seconds": round(self._clock - before, 6),
        }

    def give_up(self, failure: str | None) -> NoReturn:
        """Raise the error for a search in which every candidate or every finalist failed."""
        cause = failure or "a cost that is not finite"
        if not self.worked:
            cause = self._first_failure or cause
            raise NothingWorks(f"every candidate failed. The first cause: {cause}")
        raise InputError(
            "every finalist failed, though earlier calls had worked. The search is kept, and the "
            f"same command tries the finalists again. The first cause: {cause}"
        )


def _checksum(request: Request) -> int:
    return zlib.crc32(request.candidates.tobytes(), request.replications)


def _selection(record: Record) -> Selection:
    costs = unpack(record["costs"])
    samples = unpack(record["samples"]).reshape(len(costs), -1) if "samples" in record else None
    return Selection(costs, samples)
