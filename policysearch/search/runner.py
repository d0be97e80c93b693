"""Runs a plan: ask, score, tell, select. Every score passes through the journal."""

import logging
import time
import zlib
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import partial
from typing import NamedTuple, NoReturn

import numpy as np

from policysearch.errors import InputError
from policysearch.runtime.streams import Key, Purpose
from policysearch.search.heats import Heats
from policysearch.search.journal import Journal, Record, pack, read_records, unpack
from policysearch.search.plan import Plan, Stage
from policysearch.search.protocols import Oracle, Space, Start

logger = logging.getLogger(__name__)

START = "start"
"""The winner's name when no optimizer beats the starts."""
_NARROWING = 0.4  # of the spread from stage to stage: a little above where a stage's steps end
_PATIENCE = 100  # evaluations that may all fail before the search gives up
_MOST_REPEATS = 3  # of a selection; past that, the seeds are hardly to blame


class NothingWorks(InputError):
    """Every evaluation failed."""


class _OutOfTime(Exception):
    pass


class Progress(NamedTuple):
    optimizer: str
    done: float  # the share of its budget
    point: np.ndarray  # the winner of its last selection or, before any, of its last round


@dataclass(frozen=True)
class Found:
    bests: dict[str, np.ndarray]  # of each optimizer that ran
    winner: str
    point: np.ndarray
    done: float  # the share of the plan; below 1 if time ran out
    repeated: int  # evaluations beyond the plan

    @property
    def finished(self) -> bool:
        return self.done == 1


@dataclass
class Search:
    """The result depends on the seed alone: not on workers, and not on where it was resumed.

    Random numbers on which every candidate fails are replaced. A round is then asked again in
    the next round's place, and a selection draws on `spare`.
    """

    space: Space
    oracle: Oracle
    plan: Plan
    seed: int
    journal: Journal
    observe: Callable[[Progress], None] = lambda progress: None
    deadline: float = float("inf")  # on time.monotonic()
    spare: int = 0  # evaluations that may be spent beyond the plan

    _contenders: dict[str, list[np.ndarray]] = field(default_factory=dict, init=False)
    _done: dict[str, float] = field(default_factory=dict, init=False)
    _repeated: int = field(default=0, init=False)
    _worked: bool = field(default=False, init=False)  # any evaluation, before a resume too
    _failures: int = field(default=0, init=False)  # candidates, while nothing has worked
    _first_failure: str | None = field(default=None, init=False)
    _clock: float = field(default_factory=time.monotonic, init=False)

    def run(self) -> Found:
        records = read_records(self.journal.path)
        self._worked = any(_has_success(record) for record in records if "costs" in record)
        try:
            for name in self.plan.stages:
                self._run_optimizer(name)
        except _OutOfTime:
            return self._conclude(sum(self._done.values()) / len(self.plan.stages))
        return self._conclude(1)

    def _report(self, name: str, done: float, point: np.ndarray) -> None:
        self._done[name] = done
        self.observe(Progress(name, done, point))

    def _conclude(self, done: float) -> Found:
        """A search that was cut short gets a selection in proportion."""
        effort = max(int(done * self.plan.selection_effort), 1)
        entrants = [(START, start.point) for start in self.space.starts]
        entrants += [(name, x) for name, points in self._contenders.items() for x in points]
        points = np.array([point for _, point in entrants])

        def select() -> Record:
            record = self._select(points, (self.seed, Purpose.SELECT), effort)
            if not _has_success(record):
                self._give_up(record["failure"])
            return record

        record = self.journal.recall("winner", select) if done == 1 else select()
        # Stable, so that an optimizer that kept a start gets no credit.
        order = np.argsort(unpack(record["costs"]), kind="stable")
        bests = {entrants[n][0]: points[n] for n in order[::-1]}
        own = {name: bests[name] for name in self._contenders}
        repeated = self._repeated + record.get("repeated", 0)
        return Found(own, entrants[order[0]][0], points[order[0]], done, repeated)

    def _run_optimizer(self, name: str) -> None:
        incumbents, stages = list(self.space.starts), self.plan.stages[name]
        budget, spent = sum(stage.evaluations for stage in stages), 0
        for number, stage in enumerate(stages):
            span = (spent / budget, (spent + stage.evaluations) / budget)
            run = partial(self._run_stage, name, number, stage, incumbents, span)
            record = self.journal.recall(f"{name}/{number}", run)
            best, spent = unpack(record["best"]), spent + stage.evaluations
            incumbents = [Start(best, record["spread"])]
            self._contenders[name] = [best]
            self._repeated += record.get("repeated", 0)
            self._report(name, span[1], best)

    def _run_stage(
        self,
        name: str,
        number: int,
        stage: Stage,
        incumbents: list[Start],
        span: tuple[float, float],
    ) -> Record:
        starts = self.space.starts
        origins = [starts[heat % len(starts)] for heat in stage.heats]
        origins = origins or [Start(incumbents[0].point, _NARROWING * incumbents[0].spread)]

        def report(round_: int, best: np.ndarray) -> None:
            done = span[0] + (span[1] - span[0]) * round_ / (stage.rounds + 1)
            self._report(name, done, incumbents[0].point if number else best)

        entrants = incumbents + self._run_rounds(name, number, stage, origins, report).finalists()
        points = np.array([entrant.point for entrant in entrants])
        stream = self._stream(Purpose.SELECT, name, number)
        record = self._select(points, stream, stage.selection_effort)
        winner = entrants[unpack(record["costs"]).argmin()]
        return record | {"optimizer": name, "stage": number, "spread": winner.spread}

    def _run_rounds(
        self,
        name: str,
        number: int,
        stage: Stage,
        origins: list[Start],
        report: Callable[[int, np.ndarray], None],
    ) -> Heats:
        """Rounds that the journal has are replayed, and the others are evaluated."""

        def launch(origins: list[Start], at: int) -> Heats:
            key = self._stream(Purpose.OPTIMIZER, name, number, at)
            return Heats(name, self.space, origins, stage.rounds - at, key)

        heats, launched, round_ = launch(origins, 0), 0, 0
        untold = None  # candidates that all failed, and are to be tried again
        while round_ < stage.rounds:
            key = f"{name}/{number}/{round_}"
            record = self.journal.get(key)
            if record is None and time.monotonic() > self.deadline:
                if round_:
                    self._contenders.setdefault(name, []).extend(heats.centres())
                raise _OutOfTime
            candidates = heats.ask() if untold is None else untold
            check = zlib.crc32(candidates.tobytes())
            if record is None:
                stream = self._stream(Purpose.SEARCH, name, number, round_)
                labels: Record = {
                    "optimizer": name,
                    "stage": number,
                    "check": check,
                    "launched": launched,
                }
                record = self._evaluate(candidates, stream, stage.effort) | labels
                if self._worked and untold is None and not _has_success(record):
                    record["again"] = True
                self.journal.put(key, record)
            elif record["check"] == check:
                self._discount_replay()
            else:
                round_, best = self._skip_stale(f"{name}/{number}", round_)
                restarts = [Start(best, _NARROWING * origin.spread) for origin in origins]
                heats, launched, untold = launch(restarts, round_), round_, None
                continue
            round_, untold = round_ + 1, candidates if record.get("again") else None
            if untold is None:
                heats.tell(unpack(record["costs"]))
                report(round_, unpack(record["best"]))
        return heats

    def _stream(self, purpose: Purpose, optimizer: str, *position: int) -> Key:
        """By name, so that an optimizer's streams are the same in any company."""
        return self.seed, purpose, zlib.crc32(optimizer.encode()), *position

    def _discount_replay(self) -> None:
        """Replaying is not searching: a short time limit must still get a resumed study further."""
        before, self._clock = self._clock, time.monotonic()
        self.deadline += self._clock - before

    def _skip_stale(self, stage_key: str, round_: int) -> tuple[int, np.ndarray]:
        """Past the rounds that another version of an optimizer asked for, with their last best."""
        last = record = self.journal.get(f"{stage_key}/{round_}")
        assert last is not None
        while record is not None and record["launched"] == last["launched"]:
            last, round_ = record, round_ + 1
            record = self.journal.get(f"{stage_key}/{round_}")
        logger.warning(
            "%s no longer asks for the candidates in the journal, as after an upgrade. It goes on "
            "from its best saved candidate, so the result may differ from an unbroken run's.",
            last["optimizer"],
        )
        return round_, unpack(last["best"])

    def _select(self, points: np.ndarray, stream: Key, effort: int) -> Record:
        record = self._evaluate(points, stream, effort)
        for repeat in range(1, _MOST_REPEATS + 1):
            extra = repeat * len(points)
            if _has_success(record) or not self._worked or self._repeated + extra > self.spare:
                break
            again = self._evaluate(points, (*stream, 0, repeat), 1)
            totals = {key: record[key] + again[key] for key in ("evaluations", "failed", "seconds")}
            record = again | totals | {"failure": record["failure"], "repeated": extra}
        return record

    def _evaluate(self, candidates: np.ndarray, stream: Key, effort: int) -> Record:
        costs, failure, failed = self.oracle(candidates, stream, effort)
        costs = np.where(np.isfinite(costs), costs, np.inf)
        self._worked = self._worked or bool(np.isfinite(costs).any())
        if not self._worked:
            self._first_failure = self._first_failure or failure
            self._failures += len(costs)
            if self._failures >= _PATIENCE:
                self._give_up(failure)
        before, self._clock = self._clock, time.monotonic()
        return {
            "costs": pack(costs),
            "best": pack(candidates[costs.argmin()]),
            "evaluations": len(costs) * effort,
            "failed": failed,
            "failure": failure,
            "seconds": round(self._clock - before, 6),
        }

    def _give_up(self, failure: str | None) -> NoReturn:
        cause = failure or "a cost that is not finite"
        if not self._worked:
            cause = self._first_failure or cause
            raise NothingWorks(f"every candidate failed. The first cause: {cause}")
        raise InputError(
            "every finalist failed, though earlier calls had worked. The search is kept, and the "
            f"same command tries the finalists again. The first cause: {cause}"
        )


def _has_success(record: Record) -> bool:
    return bool(np.isfinite(unpack(record["costs"])).any())
