"""A study's whole search: a leg for each budget that it has had, each going on from the last."""

import logging
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import chain, count
from pathlib import Path
from typing import NamedTuple

import numpy as np

from policysearch.errors import InputError, NothingWorks
from policysearch.runtime.deadline import OutOfTime
from policysearch.runtime.streams import Key, Purpose
from policysearch.search.journal import Journal, Record, has_success, pack, read_records, unpack
from policysearch.search.plan import divide
from policysearch.search.protocols import START, Space, Start, Traits
from policysearch.search.race import Progress, Race
from policysearch.search.referee import Referee, Request, Stale

logger = logging.getLogger(__name__)

_RESUMED_SPREAD = 0.3  # around what an earlier leg found: enough to leave a shallow dip
_MOST_REPEATS = 3  # of the final selection; past that, the seeds are hardly to blame


class Found(NamedTuple):
    bests: dict[str, np.ndarray]  # of each optimizer that ran
    winner: str
    point: np.ndarray
    done: float  # the share of the last leg; below 1 if time ran out
    spent: int  # evaluations in that leg

    @property
    def finished(self) -> bool:
        return self.done == 1


@dataclass
class Search:
    """The result depends on the seed alone: not on workers, and not on where it was resumed."""

    space: Space
    traits: Traits
    teams: list[list[str]]  # each has a race of its own, on an equal share
    seed: int
    journal: Journal
    referee: Referee
    observe: Callable[[Progress], None] = lambda progress: None
    may_stop: bool = False  # its first leg, when more search has stopped paying
    spare: int = 0  # evaluations beyond the budget, for a selection whose seeds fail everyone

    def run(self, budgets: Sequence[int]) -> Found:
        """`budgets` are those of the legs."""
        for leg, budget in enumerate(budgets):
            key = "winner" + f"/{leg}" * bool(leg)
            saved = self.journal.get(key)
            done, record = (1.0, saved) if saved else self._run_leg(leg, budget)
            if done < 1:
                break
            if not saved:
                self.journal.put(key, record)
        unsaved = [record] * (done < 1)
        found = _standing(chain(self._records(), unsaved))
        assert found is not None
        return found._replace(done=done, spent=_spent(chain(self._records(), unsaved), leg))

    def _records(self) -> Iterator[Record]:
        return read_records(self.journal.path)

    def _run_leg(self, leg: int, budget: int) -> tuple[float, Record]:
        """An attempt ends where the journal no longer matches the code, and the next goes on."""
        attempt = next(n for n in count() if f"{leg}/{n + 1}" not in self.journal)
        while True:
            setup = self.journal.recall(f"{leg}/{attempt}", lambda: self._setup(leg, budget))
            starts = [Start(unpack(point), *rest) for point, *rest in setup["starts"]]
            try:
                return self._attempt((leg, attempt), setup["budget"], starts)
            except Stale:
                attempt += 1

    def _setup(self, leg: int, budget: int) -> Record:
        starts = list(self.space.starts)
        if spent := _spent(self._records(), leg):
            logger.warning(
                "The optimizers no longer ask for the candidates in the journal, as after an "
                "upgrade. They go on from the best saved ones, so the result may differ from an "
                "unbroken run's."
            )
        if found := _standing(self._records()):
            carried = found.bests | {found.winner: found.point}
            names = sorted(carried, key=lambda name: name != found.winner)
            starts = [Start(carried[name], _RESUMED_SPREAD, name) for name in names] + starts
        packed = [[pack(point), *rest] for point, *rest in starts]
        return {"leg": leg, "budget": budget - spent, "starts": packed}

    def _attempt(
        self, leg: tuple[int, int], budget: int, starts: list[Start]
    ) -> tuple[float, Record]:
        given = [each for each in starts if each.author == START]
        traits = self.traits._replace(starts=len(given) + (len(given) < len(starts)))
        plans, selecting = divide(self.teams, budget, traits)
        races, carried, may_stop = [], [], self.may_stop and len(plans) == 1 and not leg[0]
        for team, plan in zip(self.teams, plans, strict=True):
            own = [each for each in starts if each.author in team][:1]
            space = replace(self.space, starts=(*own, *given))
            races.append(Race(space, traits, plan, self.referee, self.seed, leg, self.observe))
            carried += own
        done = 1.0
        try:
            for race in races:
                race.run(may_stop)
        except OutOfTime:
            done = float(np.mean([race.done for race in races]))
        entrants = [each for race in races for each in race.finalists()] + carried + given
        stream = (self.seed, Purpose.SELECT, *leg)
        used = done if done < 1 or not may_stop else max(race.done for race in races)
        try:
            return done, self._select(entrants, stream, int(used * selecting))
        except NothingWorks as error:
            if done == 1:
                raise
            raise InputError(f"so far {error}; the same command searches on") from None

    def _select(self, entrants: list[Start], stream: Key, evaluations: int) -> Record:
        # Of equal points the last is kept, so that an optimizer that kept a start gets no credit.
        entrants = list({each.point.tobytes(): each for each in entrants}.values())
        points = np.array([each.point for each in entrants])
        effort = max(evaluations // len(points), 1) if self.traits.noisy else 1
        spent = 0
        for repeat in range(_MOST_REPEATS + 1):
            request = Request("", points, (*stream, repeat), 1 if repeat else effort, "", 0)
            record = self.referee.judge(request, entrants)
            spent += record["evaluations"]
            if has_success(record):
                break
            if not self.referee.worked or (repeat + 1) * len(points) > self.spare:
                break
        if not has_success(record):
            self.referee.give_up(record["failure"])
        del record["optimizer"]
        return record | {"evaluations": spent}


def _standing(records: Iterable[Record]) -> Found | None:
    """By the last selections or, for an optimizer that has been in none, its last round."""
    rounds: dict[str, str] = {}
    bests: dict[str, str] = {}
    last: Record = {}
    selected: Record = {}
    for record in filter(has_success, records):
        last = record
        if "spread" in record or "optimizer" not in record:
            selected = record
            own = {record["optimizer"]: record["best"]} if "optimizer" in record else {}
            bests |= record.get("bests", own)
        else:
            rounds[record["optimizer"]] = record["best"]
    if not last:
        return None
    bests, point = rounds | bests, (selected or last)["best"]
    winner = selected.get("winner") or next((n for n in bests if bests[n] == point), START)
    own = {name: unpack(best) for name, best in bests.items() if name != START}
    return Found(own, winner, unpack(point), 1.0, 0)


def _spent(records: Iterable[Record], leg: int) -> int:
    current, spent = 0, 0
    for record in records:
        current = record.get("leg", current)
        spent += record.get("evaluations", 0) * (current == leg)
    return spent


def saved_winner(journal: Path) -> np.ndarray | None:
    """Of a study whose search has ended."""
    winners = [each for each in read_records(journal) if each["key"].startswith("winner")]
    return unpack(winners[-1]["best"]) if winners else None
