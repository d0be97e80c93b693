"""A race: optimizers run laps side by side, and a selection ends each lap.

Those that fall behind go on from the leader's point, and the leader gets more of the next lap.
"""

import zlib
from collections.abc import Callable
from dataclasses import dataclass, field
from itertools import count
from typing import NamedTuple

import numpy as np

from policysearch.runtime.streams import Key, Purpose, generator
from policysearch.search.look import origins, scattered
from policysearch.search.optimizers import optimizer_named
from policysearch.search.plan import GROWTH, Lap, Plan
from policysearch.search.protocols import Space, Start, Traits
from policysearch.search.referee import Referee, Request, Turn
from policysearch.search.runner import Runner
from policysearch.search.selection import Verdict
from policysearch.search.surface import Surface

_SELECTION, _LEAST_SEEDS = 0.08, 3  # a lap's share, and the seeds that can show luck for what it is
_REWARD, _MOST_REWARD = 2.0, 16.0  # of a winner's weight: for a lap, and in all
_NARROWING, _FINE_NARROWING = (
    0.65,
    0.4,
)  # of the steps from lap to lap: with much noise, and without
_USEFUL_ROUNDS = 20  # fewer are not worth more effort
_LOOK_AGAIN = 32  # points at a time, while none has worked
_PATIENCE = 2  # laps without a gain, after which a default study stops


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
    may_stop: bool  # before the plan's end

    spent: int = field(default=0, init=False)
    _runners: list[Runner] = field(default_factory=list, init=False)
    _ran: list[Runner] = field(default_factory=list, init=False)  # in this lap
    _leader: Start | None = field(default=None, init=False)

    def __post_init__(self) -> None:
        self._team = list(self.plan.batches)
        self._name = "+".join(self._team)
        self._claims = {name: optimizer_named(name).claim(self.traits.fast) for name in self._team}
        self._rewards = dict.fromkeys(self._team, 1.0)
        self._credit = dict.fromkeys(self._team, 0.0)
        pooled = len(self._team) > 1 and not self.traits.fast and len(self.space.ordered)
        self._surface = Surface(self.space) if pooled else None
        self._stage, self._effort, self._stalls = 0, 1.0, 0
        self._origins = list(self.space.starts)
        self._unraced = set(self._team)

    @property
    def done(self) -> float:
        return min(self.spent / max(self.plan.evaluations, 1), 0.999)

    def run(self) -> None:
        """The last lap's selection is left to the caller, with `finalists`."""
        if self.plan.look:
            self.referee.run([self._look()])
        laps, end = self.plan.laps, self.plan.look
        for self._stage, lap in enumerate(laps):
            end, last = end + lap.evaluations, self._stage == len(laps) - 1
            self._line_up(lap)
            entrants = len(self._runners) + 4
            selecting = max(int(_SELECTION * lap.evaluations), _LEAST_SEEDS * entrants)
            selecting = 0 if last else selecting if self.traits.noisy else entrants
            self._run_lap(lap, end - self.spent - selecting)
            if not last and self._ran:
                self._select(lap, min(selecting, self.plan.evaluations - self.spent))
            if self.may_stop and self._stalls >= _PATIENCE + (not self.traits.fast):
                break
        for name in self._team:
            self.observe(Progress(name, 1, self._best_so_far()))

    def _best_so_far(self) -> Start:
        if self._leader or not self._ran:
            return self._leader or self._origins[0]
        first = self._ran[0]
        return Start(self.space.snap(first.centre), first.spread, first.name)

    def finalists(self) -> list[Start]:
        """The likeliest first, and the last leader last."""
        noisy, found = self.traits.noisy, []
        ran = sorted(self._ran, key=lambda runner: -self._weight(runner.name))
        in_heats = len({runner.name for runner in self._runners}) < len(self._runners)
        for place, runner in enumerate(ran):
            favourite = place == 0 and not in_heats
            points = [*self._tips(runner)] * favourite + runner.finalists(noisy, favourite)
            found += [Start(self.space.snap(x), runner.spread, runner.name) for x in points]
        return found + [self._leader] * bool(self._leader)  # type: ignore[list-item]

    def _look(self) -> Turn:
        starts, name = self.space.starts, max(self._team, key=self._weight)
        rng = generator(self._stream(Purpose.PREPARE))
        more = self.plan.look - len(starts)
        for number in count():
            points = np.vstack([*(each.point for each in starts), scattered(self.space, more, rng)])
            if self.spent + len(points) > self.plan.evaluations:
                return
            costs = yield self._request(Purpose.SEARCH, (0, number), points, 1, name)
            self.spent += len(points)
            if found := origins(self.space, points, costs, self.spent):
                self._origins = found
                return
            more = min(max(more, _LOOK_AGAIN), self.plan.evaluations - self.spent - len(starts))
            more = max(more, 1)

    def _weight(self, name: str) -> float:
        return self._claims[name] * self._rewards[name]

    def _line_up(self, lap: Lap) -> None:
        """Runners are in the order of the last selection."""
        if lap.heats and not self._runners:
            names: list[str] = []
            for n in range(lap.heats):
                names.append(max(self._team, key=lambda x: self._weight(x) / (1 + names.count(x))))
                origin = self._origins[(n + n // len(self._origins)) % len(self._origins)]
                self._runners.append(self._runner(names[-1], origin, n))
        elif lap.heats:
            del self._runners[lap.heats :]
        elif not self._stage or self.plan.laps[self._stage - 1].heats:
            origin, kept = self._leader or self._origins[0], self._runners[:1]
            others = [name for name in self._team if not kept or name != kept[0].name]
            self._runners = kept + [self._runner(name, origin, 0) for name in others]
            self._spread = origin.spread

    def _runner(self, name: str, origin: Start, number: int) -> Runner:
        key = self._stream(Purpose.OPTIMIZER, self._stage, self._team.index(name), number)
        return Runner(name, self.space, origin, self.plan.batches[name], key)

    def _run_lap(self, lap: Lap, evaluations: int) -> None:
        weights = [1.0 if lap.heats else self._weight(each.name) for each in self._runners]
        turns, self._ran = [], []
        # The least favoured go first, and the favourite gets what they leave.
        for number in np.argsort(weights, kind="stable").tolist():
            runner, name = self._runners[number], self._runners[number].name
            share = evaluations * weights[number] / sum(weights)
            size = self.plan.batches[name] + runner.hops + bool(self._surface)
            effort = self._effort_for(name, share / size)
            credit = share + (0 if lap.heats else self._credit[name])
            if weights[number] == sum(weights):
                credit = evaluations
            rounds = int(max(credit, size * effort * (name in self._unraced)) // (size * effort))
            rounds = min(rounds, max(evaluations, 0) // (size * effort))
            self._credit[name] = 0 if lap.heats else credit - rounds * size * effort
            evaluations, weights[number] = evaluations - rounds * size * effort, 0
            if rounds:
                self._unraced.discard(name)
                runner.begin(rounds, self._lap_spread(lap, runner))
                turns.append(self._turn(number, rounds, effort))
        self.referee.run(turns)

    def _lap_spread(self, lap: Lap, runner: Runner) -> float:
        return (
            runner.spread * (0.5 if self._stage else 1)
            if lap.heats
            else self._spread * (0.5 if self._stage else 1)
        )

    def _effort_for(self, name: str, rounds: float) -> int:
        if not self.traits.noisy:
            return 1
        dimension = self.traits.dimension
        if self.traits.fast:
            wanted = self._effort * optimizer_named(name).effort_factor(dimension)
            return max(int(min(wanted, max(rounds / _USEFUL_ROUNDS, wanted / self._effort))), 1)
        return max(int(min(self._effort, rounds / (4 + dimension))), 1)

    def _turn(self, number: int, rounds: int, effort: int) -> Turn:
        runner = self._runners[number]
        for round_ in range(rounds):
            points = runner.ask(self._tips(runner))
            position = (number + 1, round_)
            costs = yield self._request(Purpose.SEARCH, position, points, effort, runner.name)
            runner.tell(costs, self.traits.noisy)
            self.spent += len(points) * effort
            if self._surface:
                self._surface.add(points, costs, effort)
            if runner not in self._ran:
                self._ran.append(runner)
            self.observe(Progress(runner.name, self.done, self._best_so_far()))

    def _tips(self, runner: Runner) -> np.ndarray:
        tip = self._surface.minimum(runner.centre) if self._surface else None
        return np.empty((0, self.space.dimension)) if tip is None else tip[None]

    def _select(self, lap: Lap, evaluations: int) -> None:
        entrants, ran = self.finalists(), sorted(self._ran, key=lambda x: -self._weight(x.name))
        effort = evaluations // len(entrants) if self.traits.noisy else evaluations >= len(entrants)
        if not effort:
            return
        points = np.array([each.point for each in entrants])
        request = self._request(Purpose.SELECT, (), points, int(effort), ran[0].name)
        verdict = self.referee.select(request, entrants)
        self.spent += len(entrants) * effort
        if np.isinf(verdict.costs).all():
            return
        if self.traits.fast:
            self._effort = max(self._effort * GROWTH, 2)
        if lap.heats and len(ran) > 1:
            order = np.argsort(verdict.costs[: len(ran)], kind="stable")
            self._runners, self._leader = [ran[n] for n in order], entrants[order[0]]
        else:
            self._learn(verdict, entrants)
        self._ran = []

    def _learn(self, verdict: Verdict, entrants: list[Start]) -> None:
        """From a lap's selection: who leads, with what steps, and whether noise hides the gains."""
        won, before = verdict.winner, self._leader
        leader = self._leader = entrants[won]
        fresh = len(entrants) - bool(before)
        for runner in self._runners:
            own = [n for n in range(fresh) if entrants[n].author == runner.name]
            behind = won not in own and all(verdict.beats(won, n) for n in own)
            if behind or not optimizer_named(runner.name).adapts:
                runner.join(leader.point)
            if own:
                reward = self._rewards[runner.name]
                reward *= (
                    1 / _REWARD
                    if behind
                    else _REWARD
                    if (won in own and won >= own[0] > 0) or self.traits.fast
                    else 1
                )
                self._rewards[runner.name] = float(
                    np.clip(reward, _MOST_REWARD**-0.5, _MOST_REWARD**0.5)
                )
        gain = verdict.costs[-1] - verdict.costs[won]
        gained = verdict.beats(won, len(entrants) - 1)
        paid = not before or (gained and gain > self.traits.negligible * abs(verdict.costs[won]))
        self._stalls = 0 if paid else self._stalls + 1
        if not self.traits.fast and before and not gained:
            self._effort *= 2
        rough = self.traits.noisy and (self.traits.fast or not gained)
        moved = np.sqrt(np.mean((leader.point - before.point) ** 2)) if before else np.inf
        least = self._spread * (_NARROWING if rough else _FINE_NARROWING)
        self._spread = least if self.traits.fast else float(np.clip(2 * moved, least, self._spread))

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
