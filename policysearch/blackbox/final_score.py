"""The final score of a simulator's parameters, beside that of the user's own start."""

import logging
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from policysearch.blackbox.bounds import Bounds
from policysearch.blackbox.call import gap, with_lists
from policysearch.blackbox.caller import calls_for_checks
from policysearch.blackbox.estimates import Estimate
from policysearch.blackbox.evidence import search_calls
from policysearch.blackbox.fresh_runs import FreshRuns
from policysearch.blackbox.oracle import FunctionOracle
from policysearch.blackbox.outputs import COST, Outputs
from policysearch.blackbox.results import CostRow, Costs
from policysearch.runtime.streams import Key
from policysearch.search.space import START
from policysearch.studies.problem import FinalScore
from policysearch.studies.study_file import Study

logger = logging.getLogger(__name__)

_FEWEST_RUNS, _MOST_RUNS = 5, 400  # an interval needs 5 runs, and gains little past 400


@dataclass(frozen=True)
class Scoring:
    """Shares the final score's calls among the main points (the winner and the user's start) and
    the others (each optimizer's own best), and summarises their costs."""

    bounds: Bounds
    study: Study
    noisy: bool
    outputs: Outputs
    baseline: np.ndarray | None
    checks: int  # calls of its share that are spent on checks by repeated calls
    target: float | None
    cautions: Sequence[str] = ()  # warnings that were given before the search

    def calls(self, budget: int, alone: bool) -> int:
        """Return the final score's calls: about a ninth of a small budget for each main point.

        A verdict on limits gets twice that. The winner is `alone` if no optimizers run.
        """
        others = len(self.study.optimizers)
        main = 1 if self.baseline is None else 2
        if not self.noisy:
            return others + main + 1
        runs = min(budget // 9, 20 + budget // 20) * (2 if self.outputs.limits else 1)
        runs = int(np.clip(runs, _FEWEST_RUNS, _MOST_RUNS))
        if alone:
            return main * runs + calls_for_checks(budget)
        wanted = main * runs + (others - 1) * self._fewer_runs(runs)
        return max(wanted, _FEWEST_RUNS * (others + main)) + 1

    def _fewer_runs(self, runs: int) -> int:
        """Return the runs for each optimizer's own best: few, unless they are being compared."""
        return max(runs // (2 if self.study.race is False else 8), _FEWEST_RUNS)

    def score(
        self,
        oracle: FunctionOracle,
        folder: Path,
        points: Mapping[str, np.ndarray],
        key: Key,
        calls: int,
    ) -> FinalScore:
        """Score the points on fresh seeds, and warn of whatever makes that score doubtful.

        The first point is the winner. With too few calls for all, the others get no score.
        """
        best, scoring, warnings = next(iter(points)), self, []
        named = dict(points) | ({} if self.baseline is None else {START: self.baseline})
        if not self.noisy and (noise := _noise_warning(oracle, points[best], key)):
            scoring, oracle, warnings = replace(self, noisy=True), oracle.on_fresh_seeds(), [noise]
        earlier = search_calls(folder, self.bounds, self.outputs) if scoring.noisy else None
        runs = FreshRuns(oracle, key, self.bounds, self.outputs, earlier)
        start_wins = scoring._sample(runs, named, calls - self.checks)
        if start_wins:
            named[best] = named[START]
        estimates = {name: runs.estimate(x) for name, x in named.items() if runs.has_run(x)}
        if self.noisy and runs.ignore_seeds(named[best]):
            warnings.append(
                "The seed changes nothing: all seeds gave the same cost, so this is the result of "
                "a single run. Draw every random number from the seed, or set noisy=False."
            )
        warnings += filter(None, [oracle.recheck(self.bounds.parameters(named[best]))])
        warnings += estimates[best].warnings()
        for warning in warnings:
            logger.warning(warning)
        score = scoring._summary(estimates, [*self.cautions, *warnings])
        return score._replace(start_instead=self.baseline if start_wins else None)

    def _sample(self, runs: FreshRuns, points: Mapping[str, np.ndarray], calls: int) -> bool:
        """Spend the calls on the points, and return whether the start is better than the winner.

        The two are compared before all calls are spent. If the start wins, the rest give it a
        score from seeds that had no part in that choice.
        """
        winner = next(iter(points.values()))
        main = runs.distinct([winner, points.get(START, winner)])
        others = runs.distinct([*main, *points.values()])[len(main) :]
        each, fewer = self._runs(len(main), len(others), calls)
        held = max(each // 3, 3 if len(main) > 1 else 1) if self.noisy else 0
        runs.add(main, each - held)
        runs.add(others, fewer)
        left = held * len(main)
        left -= runs.settle_doubts(winner, most=min(len(main) * (each - _FEWEST_RUNS), left, 2))
        if not _start_wins(runs, main):
            runs.add(main, left // len(main))
            left %= len(main)
            if not _start_wins(runs, main):
                return False
        if self.noisy:
            runs.renew(main[1], max(left, _FEWEST_RUNS))
        return True

    def _runs(self, main: int, others: int, calls: int) -> tuple[int, int]:
        """Return the runs that `calls` allow for each main point, and for each other point."""
        if not self.noisy:
            return 1, 1  # the final selection has made these calls
        even = min(calls // (main + others), _MOST_RUNS)
        if even < _FEWEST_RUNS:
            return max(calls // main, _FEWEST_RUNS), 0
        fewer = min(self._fewer_runs(calls // (main + 1)), even)
        if self.study.race is False:  # the optimizers are being compared
            fewer = even
        return min((calls - others * fewer) // main, _MOST_RUNS), fewer

    def _summary(self, estimates: Mapping[str, Estimate], warnings: list[str]) -> FinalScore:
        winner, costs = next(iter(estimates)), {name: x.cost() for name, x in estimates.items()}
        rows: dict[str, CostRow] = {
            name: {
                "file": name,
                "parameters": with_lists(estimates[name].point),
                **cost,
            }
            for name, cost in costs.items()
        }
        summary = Costs(results=[row for name, row in rows.items() if name != START])
        if START in rows:
            paired = estimates[winner].less(estimates[START])
            rows[winner]["difference"] = paired["mean"]
            rows[winner]["difference_ci95"] = paired["ci95"]
            summary["start"] = rows[START]
        if self.outputs.objective not in (None, COST):
            summary["output"] = str(self.outputs.objective)
        if limits := rows[winner].get("limits"):
            summary["limits"], summary["verdict"] = limits, estimates[winner].verdict()
        if self.target is not None:
            summary["target"] = self.target
        if self.outputs.sign < 0:
            summary["direction"] = "maximize"
        if not self.noisy:
            summary["noisy"] = False
        if warnings:
            summary["warnings"] = warnings
        scores = {name: [cost] for name, cost in costs.items()}
        return FinalScore(summary, scores, {name: c["mean_cost"] for name, c in costs.items()})


def _start_wins(runs: FreshRuns, main: list[np.ndarray]) -> bool:
    """Return whether the runs so far show the start, the second main point, to be the better."""
    return len(main) > 1 and runs.estimate(main[0]).is_worse_than(runs.estimate(main[1]))


def _noise_warning(oracle: FunctionOracle, point: np.ndarray, key: Key) -> str | None:
    """Call a function that is said to be exact on another seed, and warn if its cost changes."""
    found = oracle.samples(point[None], key, 1).outcomes[0][0]
    again = oracle.repeat(point, (*key, 0))
    if found.failure or again.failure or not gap(found, again):
        return None
    return (
        f"The simulator is not exact: the best parameters gave {found} in the search, and "
        f"{again} on another seed. Luck may have chosen them, so search again without "
        "noisy=False."
    )
