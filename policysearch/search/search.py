"""A study's whole search: its portfolios, and the final selection among their best points.

A study that is given a larger budget gets a continuation, which starts from the journal's best
points. Where the journal no longer matches the code, a continuation makes another attempt.
"""

import logging
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import chain, count, takewhile
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from policysearch.errors import InputError, NothingWorks
from policysearch.runtime.deadline import OutOfTime
from policysearch.runtime.lazy import lazy_module
from policysearch.runtime.streams import Key, Purpose
from policysearch.search.evaluator import Evaluator, Request, StaleJournal
from policysearch.search.journal import Journal, Record, has_success, pack, read_records, unpack
from policysearch.search.optimizers.base import Team
from policysearch.search.plan import Plan, divide
from policysearch.search.portfolio import Portfolio, Progress
from policysearch.search.settings import Traits
from policysearch.search.space import START, SURROGATE, Space, Start
from policysearch.search.stages import StageRunner
from policysearch.search.target import TargetReached

if TYPE_CHECKING:
    from policysearch.search.bayesian import BayesianSearch

logger = logging.getLogger(__name__)
bayesian = lazy_module("policysearch.search.bayesian")  # scikit-learn is slow to import


class Found(NamedTuple):
    bests: dict[str, np.ndarray]  # of each optimizer that ran
    winner: str
    point: np.ndarray
    done: float  # the share of the last continuation; below 1 if time ran out
    spent: int  # evaluations in that continuation
    start: np.ndarray | None = None  # the best of the starts in the final selection, if any
    at_target: bool = False  # it stopped as its point was good enough

    @property
    def finished(self) -> bool:
        return self.done == 1


@dataclass
class Search:
    """The result depends on the seed alone: not on workers, and not on where it was resumed."""

    space: Space
    traits: Traits
    portfolios: list[Team]  # they get equal shares of the budget
    seed: int
    journal: Journal
    evaluator: Evaluator
    observe: Callable[[Progress], None] = lambda progress: None
    may_stop: bool = False  # before its first budget is spent, once its stages stop gaining
    spare: int = 0  # evaluations beyond the budget, for a selection whose seeds fail everyone

    def run(self, budgets: Sequence[int]) -> Found:
        """Search on the first budget, and continue on each of the others."""
        for number, budget in enumerate(budgets):
            key = f"winner/{number}" if number else "winner"
            saved = self.journal.get(key)
            done, record = (1.0, saved) if saved else self._continuation(number, budget)
            if done < 1:
                break
            if not saved:
                self.journal.put(key, record)
        unsaved = [record] if done < 1 else []
        found = _best_so_far(chain(self._records(), unsaved))
        assert found is not None
        spent = _spent(chain(self._records(), unsaved), number)
        return found._replace(done=done, spent=spent, at_target="at_target" in record)

    def _records(self) -> Iterator[Record]:
        return read_records(self.journal.path)

    def _continuation(self, number: int, budget: int) -> tuple[float, Record]:
        """Return the share of the budget that was searched, and the final selection's record."""
        attempt = next(n for n in count() if f"{number}/{n + 1}" not in self.journal)
        while True:
            setup = self.journal.recall(f"{number}/{attempt}", lambda: self._setup(number, budget))
            starts = [Start(unpack(point), *rest) for point, *rest in setup["starts"]]
            try:
                return self._attempt((number, attempt), setup["budget"], starts)
            except StaleJournal:
                attempt += 1

    def _setup(self, number: int, budget: int) -> Record:
        """Return the starts and the budget of an attempt, as a record for the journal."""
        starts = list(self.space.starts)
        if spent := _spent(self._records(), number):
            logger.warning(
                "The optimizers no longer ask for the candidates in the journal, as after an "
                "upgrade. They go on from the best saved ones, so the result may differ from an "
                "unbroken run's."
            )
        if found := _best_so_far(self._records()):
            carried = found.bests | {found.winner: found.point}
            names = sorted(carried, key=lambda name: name != found.winner)
            step_size = 0.3  # enough to leave a shallow dip
            starts = [Start(carried[name], step_size, name) for name in names] + starts
        packed = [[pack(point), *rest] for point, *rest in starts]
        return {"leg": number, "budget": budget - spent, "starts": packed}

    def _attempt(self, numbers: Key, budget: int, starts: list[Start]) -> tuple[float, Record]:
        """Run the portfolios, and select. `numbers` are the continuation's and the attempt's."""
        given = [each for each in starts if each.found_by == START]
        carries = len(given) < len(starts)  # each portfolio then has one start more
        traits = self.traits._replace(starts=len(given) + 1 if carries else len(given))
        share = traits.bayesian_share(numbers[0])
        plans, selecting = divide(self.portfolios, budget, traits, share)
        searches, carried = [], []
        for names, plan in zip(map(list, self.portfolios), plans, strict=True):
            own = [each for each in starts if each.found_by in (*names, SURROGATE)][:1]
            searches.append(self._searcher(names, plan, (*own, *given), traits, numbers))
            carried += own
        done, may_stop = 1.0, self.may_stop and len(plans) == 1 and not numbers[0]
        try:
            for number, each in enumerate(searches):
                each.run(may_stop)
                if isinstance(each, Portfolio) and each.runner.is_handed_over:
                    rest = bayesian.BayesianSearch(
                        each.space, traits, 0, each.runner, self.observe, each
                    )
                    searches[number] = rest
                    rest.take_over()
        except OutOfTime:
            done = float(np.mean([each.done for each in searches]))
        except TargetReached as reached:
            return 1.0, _unselected(reached.winner) | {"at_target": True}
        finalists = [x for each in searches for x in each.finalists()]
        by_model = not isinstance(searches[0], Portfolio)
        if by_model and len(finalists) == len(searches) == 1 and self.evaluator.worked:
            return done, _unselected(finalists[0])  # its model knows more than a selection would
        # A few seeds may show a start within its limits, or free of rare events, by luck.
        misleads = traits.limits or any(each.runner.rare_events.has_found for each in searches)
        if not (misleads and finalists):
            finalists += carried + given
        stream = (self.seed, Purpose.SELECT, *numbers)
        used = searches[0].done if may_stop else done
        try:
            return done, self._select(finalists, stream, int(used * selecting))
        except NothingWorks as error:
            if done == 1:
                raise
            raise InputError(f"so far {error}; the same command searches on") from None

    def _searcher(
        self, names: list[str], plan: Plan, starts: tuple[Start, ...], traits: Traits, numbers: Key
    ) -> "Portfolio | BayesianSearch":
        space, key = replace(self.space, starts=starts), (self.seed, *numbers)
        runner = StageRunner(names, space, traits, self.evaluator, key, plan)
        portfolio = Portfolio(space, traits, plan, runner, self.observe) if plan.stages else None
        if len(self.portfolios) == 1:  # a model goes on from earlier attempts and budgets
            earlier = takewhile(lambda x: x["key"] != "/".join(map(str, numbers)), self._records())
            for record in (each for each in earlier if "points" in each):
                runner.rare_events.add(
                    unpack(record["points"]).reshape(-1, space.dimension), record
                )
        if portfolio and not plan.bayesian:
            return portfolio
        return bayesian.BayesianSearch(
            space, traits, plan.bayesian, runner, self.observe, portfolio
        )

    def _select(self, finalists: list[Start], stream: Key, evaluations: int) -> Record:
        """Hold the final selection, and return its record."""
        # Of equal points the last is kept, so that an optimizer that kept a start gets no credit.
        finalists = list({each.point.tobytes(): each for each in finalists}.values())
        points = np.array([each.point for each in finalists])
        replications = max(evaluations // len(points), 1) if self.traits.noisy else 1
        spent = 0
        for repeat in range(4):  # if all finalists fail in so many, the seeds are not to blame
            request = Request("", points, (*stream, repeat), 1 if repeat else replications, "", 0)
            record = self.evaluator.selection_record(request, finalists)
            spent += record["evaluations"]
            if has_success(record):
                break
            if not self.evaluator.worked or (repeat + 1) * len(points) > self.spare:
                break
        if not has_success(record):
            self.evaluator.give_up(record["failure"])
        del record["optimizer"]
        return record | {"evaluations": spent}


def _unselected(winner: Start) -> Record:
    """Return the record of a winner that needs no final selection."""
    point, step_size, name = pack(winner.point), *winner[1:]
    keys = {"best": point, "spread": step_size, "winner": name, "bests": {name: point}}
    return keys | {"costs": pack(np.zeros(1)), "evaluations": 0}


def _best_so_far(records: Iterable[Record]) -> Found | None:
    """Return each optimizer's best point in its last selection, or else in its last round."""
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
    start = unpack(bests[START]) if START in bests else None
    return Found(own, winner, unpack(point), 1.0, 0, start)


def _spent(records: Iterable[Record], number: int) -> int:
    """Return the evaluations of a continuation. The journal's key for its number is `leg`."""
    current, spent = 0, 0
    for record in records:
        current = record.get("leg", current)
        if current == number:
            spent += record.get("evaluations", 0)
    return spent


def saved_winner(journal: Path) -> np.ndarray | None:
    """Return the winning point in the journal of a search that has ended."""
    winners = [each for each in read_records(journal) if each["key"].startswith("winner")]
    return unpack(winners[-1]["best"]) if winners else None
