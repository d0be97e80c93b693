"""A race: optimizers run laps side by side, and a selection ends each lap.

Those that fall behind go on from the leader's point, and the leader gets more of the next lap.
"""

import zlib
from collections.abc import Callable
from dataclasses import dataclass
from itertools import count
from typing import NamedTuple

import numpy as np

from policysearch.runtime.streams import Key, Purpose, generator
from policysearch.search.look import origins, scattered
from policysearch.search.pace import Pace
from policysearch.search.plan import MOST_FINALISTS, Lap, Plan
from policysearch.search.protocols import Space, Start, Traits
from policysearch.search.referee import Referee, Request, Turn
from policysearch.search.runner import Runner
from policysearch.search.selection import Selection
from policysearch.search.surface import Surface

_SELECTION, _LEAST_SEEDS = 0.08, 2  # a lap's share, and the seeds that can show luck for what it is
_WITHIN_A_BASIN = 0.4  # of the widest start's spread
_JOINED = (0.5, 0.85)  # shares of the sum of two moves: their mean, and nearly all of both
_ABREAST = 4  # heats of a fast problem: enough to fill the cores, and the first soon has an answer
_LOOK_AGAIN = 32  # points at a time, while none has worked


class Progress(NamedTuple):
    optimizer: str
    done: float  # the share of its race
    leader: Start  # the winner of the last selection or, before any, the first runner's centre


@dataclass
class Race:
    space: Space
    traits: Traits
    plan: Plan
    referee: Referee
    seed: int
    leg: tuple[int, int]  # tells its records and its streams from those of the study's other legs
    observe: Callable[[Progress], None]

    def __post_init__(self) -> None:
        self._team = list(self.plan.batches)
        self._name = "+".join(self._team)
        self._pace = Pace(self._team, self.traits)
        pooled = len(self._team) > 1 and not self.traits.fast and len(self.space.ordered)
        self._surface = Surface(self.space) if pooled else None
        self._origins = list(self.space.starts)
        self._leader = self._origins[0]
        self._runners: list[Runner] = []  # in the order of the last heats
        self._ran: list[Runner] = []  # since the last selection, the favourite first
        self._stage = self._spent = 0
        self._unbeaten = False  # the first start, by any heat

    @property
    def done(self) -> float:
        return min(self._spent / max(self.plan.evaluations, 1), 0.999)

    @property
    def _in_heats(self) -> bool:
        return bool(self.plan.laps[self._stage].heats)

    def run(self, may_stop: bool) -> None:
        """The last lap's selection is left to the caller, with `finalists`."""
        self.observe(Progress(self._team[0], 0, self._leader))
        if self.plan.look:
            self.referee.run([self._look()])
        laps, end = self.plan.laps, self.plan.look
        for self._stage, lap in enumerate(laps):
            if lap.heats and self._unbeaten:
                end += 0 if may_stop else lap.evaluations  # a given budget goes to the next lap
                continue
            end += lap.evaluations
            self._line_up(lap)
            if self._stage == len(laps) - 1:
                self._run_lap(end - self._spent)
                break
            selecting = len(self._runners) + MOST_FINALISTS
            if self.traits.noisy:
                selecting = max(int(_SELECTION * lap.evaluations), _LEAST_SEEDS * selecting)
            self._run_lap(end - self._spent - selecting)
            self._select(min(selecting, self.plan.evaluations - self._spent))
            if may_stop and self._pace.has_stopped_paying:
                break
        for name in self._team:
            self.observe(Progress(name, 1, self._leader))

    def finalists(self) -> list[Start]:
        """The likeliest first, and the leader last. Only the favourite has several."""
        found = []
        for place, runner in enumerate(self._ran):
            favourite = place == 0 and not self._in_heats
            points = [*(self._tips(runner) if favourite or self._in_heats else ())]
            points += runner.finalists(self.traits.noisy)
            if favourite and self.traits.fast and len(self._ran) > 1:
                # From one point, optimizers improve different cells, so their gains add up.
                moves = sum(each.centre - self._leader.point for each in self._ran[:2])
                points += [self._leader.point + share * moves for share in _JOINED]
            own = self.space.snap(np.array(points[: MOST_FINALISTS if favourite else 1]))
            found += [Start(point, runner.spread, runner.name) for point in own]
        return [*found, self._leader]

    def _look(self) -> Turn:
        starts, name = self.space.starts, max(self._team, key=self._pace.weight)
        rng, more = generator(self._stream(Purpose.PREPARE)), self.plan.look - len(starts)
        for number in count():
            more = min(more, self.plan.evaluations - self._spent - len(starts))
            if more < bool(number):
                return
            points = np.vstack([*(each.point for each in starts), scattered(self.space, more, rng)])
            costs = yield self._request(Purpose.SEARCH, (0, number), points, 1, name)
            self._spent, more = self._spent + len(points), max(more, _LOOK_AGAIN)
            if found := origins(self.space, points, costs, self._spent):
                self._origins, self._leader = found, found[0]
                return

    def _line_up(self, lap: Lap) -> None:
        if self._stage:
            widest = _WITHIN_A_BASIN * self.space.starts[-1].spread
            self._pace.spread = min(self._pace.spread, widest)
        if lap.heats and self._runners:
            del self._runners[lap.heats :]
        elif lap.heats:
            names: list[str] = []
            for n in range(lap.heats):
                due = {
                    name: self._pace.weight(name) / (1 + names.count(name)) for name in self._team
                }
                names.append(max(due, key=due.__getitem__))
                # Each pass shifts the starts, so that every optimizer meets each of them.
                origin = self._origins[(n + n // len(self._origins)) % len(self._origins)]
                self._runners.append(self._runner(names[n], origin, n))
        elif not self._stage or self.plan.laps[self._stage - 1].heats:
            kept = [each for each in self._runners[:1] if not self._unbeaten]
            others = [name for name in self._team if not kept or name != kept[0].name]
            self._runners = kept + [self._runner(name, self._leader, 0) for name in others]
            self._pace.spread = min(self._pace.spread, self._leader.spread)
            self._pace.spread *= _WITHIN_A_BASIN if self._unbeaten else 1

    def _runner(self, name: str, origin: Start, number: int) -> Runner:
        key = self._stream(Purpose.OPTIMIZER, self._stage, self._team.index(name), number)
        return Runner(name, self.space, origin, self.plan.batches[name], key)

    def _run_lap(self, evaluations: int) -> None:
        # Where the heats cover all choices, none needs to try another's.
        hopping = not self._in_heats or self.traits.combinations > self.plan.laps[0].heats
        runs = [(x.name, x.plan_rounds(hopping) + bool(self._surface)) for x in self._runners]
        shares = self._pace.share_out(runs, evaluations, evenly=self._in_heats)
        turns = [self._turn(n, *share) for n, share in enumerate(shares) if share[0]]
        self.referee.run(turns, _ABREAST if self.traits.fast else None)

    def _turn(self, number: int, rounds: int, effort: int) -> Turn:
        runner, spread = self._runners[number], self._pace.spread
        runner.begin(rounds, min(runner.spread, spread) if self._in_heats else spread)
        for round_ in range(rounds):
            points, position = runner.ask(self._tips(runner)), (number + 1, round_)
            costs = yield self._request(Purpose.SEARCH, position, points, effort, runner.name)
            runner.tell(costs, self.traits.noisy)
            self._spent += len(points) * effort
            if self._surface:
                self._surface.add(points, costs, effort)
            if runner not in self._ran:
                self._ran = sorted([*self._ran, runner], key=lambda x: -self._pace.weight(x.name))
            self.observe(Progress(runner.name, self.done, self._best_so_far()))

    def _best_so_far(self) -> Start:
        if self._stage:
            return self._leader
        return Start(self.space.snap(self._ran[0].centre), 0, self._ran[0].name)

    def _tips(self, runner: Runner) -> np.ndarray:
        tip = self._surface.minimum(runner.centre) if self._surface else None
        return np.empty((0, self.space.dimension)) if tip is None else tip[None]

    def _select(self, evaluations: int) -> None:
        entrants, ran = self.finalists(), self._ran
        effort = min(evaluations // len(entrants), evaluations if self.traits.noisy else 1)
        if effort > 0 and ran:
            points = np.array([each.point for each in entrants])
            request = self._request(Purpose.SELECT, (), points, effort, ran[0].name)
            verdict = self.referee.select(request, entrants)
            self._spent += len(entrants) * effort
            if self._in_heats:
                self._rank_heats(verdict, entrants)
            elif np.isfinite(verdict.costs).any():
                self._follow_the_winner(verdict, entrants)
        self._ran = []

    def _rank_heats(self, verdict: Selection, entrants: list[Start]) -> None:
        order = np.argsort(verdict.costs[:-1], kind="stable")
        self._runners = [self._ran[n] for n in order]
        self._leader = entrants[-1 if verdict.beats(-1, order[0]) else order[0]]
        self._unbeaten = self._leader is self._origins[0]

    def _follow_the_winner(self, verdict: Selection, entrants: list[Start]) -> None:
        won, before = verdict.winner, self._leader
        self._leader = entrants[won]
        for runner in self._runners:
            own = [n for n, each in enumerate(entrants[:-1]) if each.author == runner.name]
            behind = all(verdict.beats(won, n) for n in own)
            if behind or not runner.adapts:
                runner.join(self._leader.point)
            # The favourite wins every tie, which proves nothing.
            clear = won in own and verdict.beats(won, -1) and (won or verdict.samples is None)
            if own and (behind or clear):
                self._pace.reward(runner.name, won=not behind)
        cost, earlier = verdict.costs[won], verdict.costs[-1]
        gain = (earlier - cost) / (abs(cost) or 1) if verdict.beats(won, -1) else 0
        self._pace.lap_ended(gain, np.sqrt(np.mean((self._leader.point - before.point) ** 2)))

    def _request(
        self,
        purpose: Purpose,
        position: tuple[int, ...],
        points: np.ndarray,
        effort: int,
        name: str,
    ) -> Request:
        key = "/".join(map(str, (*self.leg, self._name, self._stage, *position)))
        stream = self._stream(purpose, self._stage, *position)
        return Request(key, points, stream, effort, name, self._stage)

    def _stream(self, purpose: Purpose, *position: int) -> Key:
        """By name, so that an optimizer that is kept apart has the same streams in any company."""
        return self.seed, purpose, *self.leg, zlib.crc32(self._name.encode()), *position
