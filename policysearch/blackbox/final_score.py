"""The final score of a simulator's parameters, beside that of the user's own start."""

import logging
from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np

from policysearch.blackbox.bounds import Bounds
from policysearch.blackbox.call import Outcome, gap, with_lists
from policysearch.blackbox.caller import calls_for_checks
from policysearch.blackbox.oracle import FunctionOracle
from policysearch.blackbox.outputs import COST, Outputs
from policysearch.blackbox.results import VERDICTS, Cost, CostRow, Costs, OutputMean
from policysearch.runtime.intervals import proportion_interval, skewed_interval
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

    def calls(self, budget: int, alone: bool) -> int:
        """Return the final score's calls: about a ninth of a small budget for each main point.

        A verdict on limits gets twice that. The winner is `alone` if no optimizers run.
        """
        others, main = len(self.study.optimizers), 1 + (self.baseline is not None)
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
        self, oracle: FunctionOracle, points: Mapping[str, np.ndarray], key: Key, calls: int
    ) -> FinalScore:
        """Score the points on fresh seeds, and warn of whatever makes that score doubtful.

        The first point is the winner. With too few calls for all, the others get no score.
        """
        winner = next(iter(points))
        named = dict(points) | ({} if self.baseline is None else {START: self.baseline})
        scoring, warnings, left = self, [], calls - self.checks
        if not self.noisy and (noise := _noise_warning(oracle, points[winner], key)):
            scoring, oracle, warnings = replace(self, noisy=True), oracle.on_fresh_seeds(), [noise]
        samples = scoring._samples(oracle, named, key, left)
        worked = [each for each in samples[winner] if not each.failure]
        if self.noisy and len(worked) > 1 and oracle.ignores_seed(worked[0].cost):
            warnings.append(
                "The seed changes nothing: all seeds gave the same cost, so this is the result of "
                "a single run. Draw every random number from the seed, or set noisy=False."
            )
        warnings += filter(None, [oracle.recheck(self.bounds.parameters(points[winner]))])
        for warning in warnings:
            logger.warning(warning)
        return scoring._summary(oracle, named, samples, warnings)

    def _samples(
        self, oracle: FunctionOracle, points: Mapping[str, np.ndarray], key: Key, calls: int
    ) -> dict[str, list[Outcome]]:
        """Return each point's outcomes by seed. Points that are alike share their calls."""
        alike = {name: repr(self.bounds.values(point)) for name, point in points.items()}
        distinct = {alike[name]: point for name, point in points.items()}
        best = next(iter(alike.values()))
        main = {best, alike.get(START, best)}
        runs = self._runs(len(main), len(distinct) - len(main), calls)
        samples: dict[str, list[Outcome]] = {}
        for count, group in zip(runs, (main, distinct.keys() - main), strict=True):
            if own := [each for each in distinct if each in group and count]:
                found = oracle.samples(np.array([distinct[x] for x in own]), key, count)
                samples |= zip(own, found.outcomes, strict=True)
        return {name: samples[alike[name]] for name in points if alike[name] in samples}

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

    def _summary(
        self,
        oracle: FunctionOracle,
        points: Mapping[str, np.ndarray],
        samples: Mapping[str, list[Outcome]],
        warnings: list[str],
    ) -> FinalScore:
        winner, costs = (
            next(iter(points)),
            {name: self._cost(x, oracle) for name, x in samples.items()},
        )
        rows: dict[str, CostRow] = {
            name: {
                "file": name,
                "parameters": with_lists(self.bounds.parameters(points[name])),
                **cost,
            }
            for name, cost in costs.items()
        }
        summary = Costs(results=[row for name, row in rows.items() if name != START])
        if START in rows:
            paired = self._mean(_costs_of(samples[winner]) - _costs_of(samples[START]))
            rows[winner]["difference"] = paired["mean"]
            rows[winner]["difference_ci95"] = paired["ci95"]
            summary["start"] = rows[START]
        if self.outputs.objective not in (None, COST):
            summary["output"] = str(self.outputs.objective)
        if limits := rows[winner].get("limits"):
            verdicts = (each["verdict"] for each in limits.values())
            summary["limits"], summary["verdict"] = limits, max(verdicts, key=VERDICTS.index)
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

    def _cost(self, outcomes: list[Outcome], oracle: FunctionOracle) -> Cost:
        """Return the means and intervals of the runs that worked, and each limit's verdict."""
        worked, mean = (
            [each for each in outcomes if not each.failure],
            self._mean(_costs_of(outcomes)),
        )
        failed = len(outcomes) - len(worked)
        cost = Cost(mean_cost=mean["mean"], ci95=mean["ci95"], runs=len(outcomes), failed=failed)
        means = {
            name: self._mean(
                np.array([x.outputs.get(name, np.nan) for x in worked]), oracle.is_flag(name)
            )
            for name in dict.fromkeys(name for each in worked for name in each.outputs)
        }
        if means:
            is_named_cost = self.outputs.objective in (None, COST)
            cost["outputs"] = {COST: mean} | means if is_named_cost else means
        if self.outputs.limits:
            cost["limits"] = self.outputs.verdicts({COST: mean} | means)
        return cost

    def _mean(self, samples: np.ndarray, is_flag: bool = False) -> OutputMean:
        """Return the mean and interval of the finite samples. With noise, that takes two."""
        finite = samples[np.isfinite(samples)]
        if len(finite) <= self.noisy:
            return OutputMean(mean=None, ci95=None)
        unit = 2.0 ** (np.frexp(np.abs(finite).max())[1] - 1)  # or squares might overflow
        mean = float((finite / unit).mean() * unit)
        if self.noisy and is_flag and set(finite) <= {0, 1}:
            return OutputMean(mean=mean, ci95=proportion_interval(int(finite.sum()), len(finite)))
        ends = np.array(skewed_interval(finite / unit)) * unit if self.noisy else [mean] * 2
        return OutputMean(mean=mean, ci95=np.nan_to_num(ends).tolist())


def _costs_of(outcomes: list[Outcome]) -> np.ndarray:
    return np.array([np.nan if each.failure else each.cost for each in outcomes])


def _noise_warning(oracle: FunctionOracle, point: np.ndarray, key: Key) -> str | None:
    """Call a function that is said to be exact on another seed, and warn if its cost changes."""
    ((found,),), again = (
        oracle.samples(point[None], key, 1).outcomes,
        oracle.repeat(point, (*key, 0)),
    )
    if found.failure or again.failure or not gap(found, again):
        return None
    return (
        f"The simulator is not exact: the best parameters gave {found} in the search, and "
        f"{again} on another seed. Luck may have chosen them, so search again without "
        "noisy=False."
    )
