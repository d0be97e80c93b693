"""Runs a plan: ask, score, tell, select. Every score passes through the journal."""

import logging
import time
import zlib
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import partial
from typing import NamedTuple

import numpy as np

from policysearch.search.journal import Journal, Record, pack, unpack
from policysearch.search.optimizers import optimizer_named
from policysearch.search.plan import Plan, Stage
from policysearch.search.protocols import Optimizer, Oracle, Space, Start
from policysearch.support.errors import InputError
from policysearch.support.streams import Key, Purpose, generator

logger = logging.getLogger(__name__)

START = "start"
"""The winner's name when no optimizer beats the starts."""
_NARROWING = 0.4  # of the spread, from one stage to the next
_PATIENCE = 100  # evaluations that may all fail before the search gives up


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
    finished: bool  # false if time ran out


@dataclass
class Search:
    """The result depends on the seed alone: not on workers, and not on where it was resumed."""

    space: Space
    oracle: Oracle
    plan: Plan
    seed: int
    journal: Journal
    observe: Callable[[Progress], None] = lambda progress: None
    deadline: float = float("inf")  # on time.monotonic()

    _contenders: dict[str, list[np.ndarray]] = field(default_factory=dict, init=False)
    _failures_in_a_row: int | None = field(default=0, init=False)  # None once anything works
    _first_failure: str | None = field(default=None, init=False)
    _clock: float = field(default_factory=time.monotonic, init=False)

    def run(self) -> Found:
        try:
            for name in self.plan.stages:
                self._run_optimizer(name)
        except _OutOfTime:
            return self._conclude(finished=False)
        return self._conclude(finished=True)

    def _conclude(self, finished: bool) -> Found:
        entrants = [(START, start.point) for start in self.space.starts]
        entrants += [(name, x) for name, points in self._contenders.items() for x in points]
        points = np.array([point for _, point in entrants])

        def select() -> Record:
            record = self._evaluate(points, (self.seed, Purpose.SELECT), self.plan.selection_effort)
            self._require_success(unpack(record["costs"]))
            return record

        costs = unpack((self.journal.recall("winner", select) if finished else select())["costs"])
        # A tie goes to the later entrant: an optimizer that kept a start has confirmed it.
        order = np.lexsort((-np.arange(len(costs)), costs))
        bests = {entrants[n][0]: points[n] for n in order[::-1]}
        own = {name: bests[name] for name in self._contenders}
        return Found(own, entrants[order[0]][0], points[order[0]], finished)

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
            self.observe(Progress(name, span[1], best))

    def _run_stage(
        self,
        name: str,
        number: int,
        stage: Stage,
        incumbents: list[Start],
        span: tuple[float, float],
    ) -> Record:
        identity = (zlib.crc32(name.encode()), number)  # the same in any company of optimizers
        starts = self.space.starts
        origins = [starts[heat % len(starts)] for heat in stage.heats]
        origins = origins or [Start(incumbents[0].point, _NARROWING * incumbents[0].spread)]
        labels: Record = {"optimizer": name, "stage": number}

        def launch(origins: list[Start], at: int) -> list[Optimizer]:
            keys = [(self.seed, Purpose.OPTIMIZER, *identity, at, run) for run in range(stage.runs)]
            kind, rounds = optimizer_named(name), max(stage.rounds - at, 1)
            return [
                kind(self.space, origin, rounds, generator(key))
                for origin, key in zip(origins, keys, strict=True)
            ]

        runs, launched, round_ = launch(origins, 0), 0, 0
        leaders = [origin.point for origin in origins]
        while round_ < stage.rounds:
            key = f"{name}/{number}/{round_}"
            record = self.journal.get(key)
            if record is None and time.monotonic() > self.deadline:
                if round_:
                    self._contenders.setdefault(name, []).extend(run.centre() for run in runs)
                raise _OutOfTime
            asked = np.array([run.ask() for run in runs])
            candidates, check = asked.reshape(-1, self.space.dimension), zlib.crc32(asked.data)
            if record is None:
                stream: Key = (self.seed, Purpose.SEARCH, *identity, round_)
                record = self._evaluate(candidates, stream, stage.effort) | labels
                self.journal.put(key, record | {"check": check, "launched": launched})
            elif record["check"] != check:
                round_, best = self._skip_stale(f"{name}/{number}", round_)
                origins = [Start(best, _NARROWING * origin.spread) for origin in origins]
                runs, launched, leaders = launch(origins, round_), round_, [best] * stage.runs
                continue
            costs = unpack(record["costs"]).reshape(stage.runs, -1)
            for run, own in zip(runs, costs, strict=True):
                run.tell(own)
            leaders = list(asked[np.arange(stage.runs), costs.argmin(axis=1)])
            round_ += 1
            done = span[0] + (span[1] - span[0]) * round_ / (stage.rounds + 1)
            self.observe(
                Progress(name, done, incumbents[0].point if number else unpack(record["best"]))
            )

        entrants = list(incumbents)
        for run, leader, origin in zip(runs, leaders, origins, strict=True):
            entrants += [Start(run.centre(), origin.spread), Start(leader, origin.spread)]
        points = np.array([entrant.point for entrant in entrants])
        stream = (self.seed, Purpose.SELECT, *identity)
        record = self._evaluate(points, stream, stage.selection_effort)
        return record | labels | {"spread": entrants[unpack(record["costs"]).argmin()].spread}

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

    def _evaluate(self, candidates: np.ndarray, stream: Key, effort: int) -> Record:
        costs, failure = self.oracle(candidates, stream, effort)
        failed = ~np.isfinite(costs)
        costs = np.where(failed, np.inf, costs)
        self._first_failure = self._first_failure or failure
        if self._failures_in_a_row is not None:
            self._failures_in_a_row = self._failures_in_a_row + len(costs) if failed.all() else None
        if (self._failures_in_a_row or 0) >= _PATIENCE:
            self._require_success(costs)
        before, self._clock = self._clock, time.monotonic()
        return {
            "costs": pack(costs),
            "best": pack(candidates[costs.argmin()]),
            "evaluations": len(costs) * effort,
            "failed": int(failed.sum()) * effort,
            "failure": failure,
            "seconds": round(self._clock - before, 6),
        }

    def _require_success(self, costs: np.ndarray) -> None:
        if not np.isfinite(costs).any():
            cause = self._first_failure or "a cost that is not finite"
            raise NothingWorks(f"every candidate failed. The first cause: {cause}")
