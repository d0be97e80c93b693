"""The final score of a simulator's parameters, beside that of the user's own start."""

import logging
import math
from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np

from policysearch.blackbox.oracle import FunctionOracle
from policysearch.blackbox.parameters import Bounds
from policysearch.blackbox.results import Cost, CostRow, Costs
from policysearch.runtime.intervals import skewed_interval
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
    maximises: bool
    baseline: np.ndarray | None
    checks: int  # calls of its share that are spent on checks by repeated calls

    def calls(self, budget: int) -> int:
        """Return the final score's calls: about a ninth of a small budget for each main point."""
        others, main = len(self.study.optimizers), 1 + (self.baseline is not None)
        if not self.noisy:
            return others + main + 1
        runs = int(np.clip(min(budget // 9, 20 + budget // 20), _FEWEST_RUNS, _MOST_RUNS))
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
        if self.noisy and not oracle.seed_matters and np.isfinite(samples[winner]).sum() > 1:
            warnings.append(
                "The seed changes nothing: all seeds gave the same cost, so this is the result of "
                "a single run. Draw every random number from the seed, or set noisy=False."
            )
        warnings += filter(None, [oracle.recheck(self.bounds.parameters(points[winner]))])
        for warning in warnings:
            logger.warning(warning)
        return scoring._summary(named, samples, winner, warnings)

    def _samples(
        self, oracle: FunctionOracle, points: Mapping[str, np.ndarray], key: Key, calls: int
    ) -> dict[str, np.ndarray]:
        """Return each point's costs by seed. Points with the same parameters share their calls."""
        alike = {name: repr(self.bounds.parameters(point)) for name, point in points.items()}
        distinct = {alike[name]: point for name, point in points.items()}
        best = next(iter(alike.values()))
        main = {best, alike.get(START, best)}
        runs = self._runs(len(main), len(distinct) - len(main), calls)
        samples: dict[str, np.ndarray] = {}
        for count, group in zip(runs, (main, distinct.keys() - main), strict=True):
            if own := [each for each in distinct if each in group and count]:
                costs = oracle.samples(np.array([distinct[x] for x in own]), key, count).costs
                samples |= zip(own, costs, strict=True)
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
        points: Mapping[str, np.ndarray],
        samples: Mapping[str, np.ndarray],
        winner: str,
        warnings: list[str],
    ) -> FinalScore:
        costs = {name: self._cost(own) for name, own in samples.items()}
        rows: dict[str, CostRow] = {
            name: {"file": name, "parameters": self.bounds.parameters(points[name]), **cost}
            for name, cost in costs.items()
        }
        summary = Costs(results=[row for name, row in rows.items() if name != START])
        if START in rows:
            paired = self._cost(samples[winner] - samples[START])
            rows[winner]["difference"] = paired["mean_cost"]
            rows[winner]["difference_ci95"] = paired["ci95"]
            summary["start"] = rows[START]
        if self.maximises:
            summary["direction"] = "maximize"
        if not self.noisy:
            summary["noisy"] = False
        if warnings:
            summary["warnings"] = warnings
        scores = {name: [cost] for name, cost in costs.items()}
        return FinalScore(summary, scores, {name: c["mean_cost"] for name, c in costs.items()})

    def _cost(self, samples: np.ndarray) -> Cost:
        """Return the mean and interval of the runs that worked. With noise, that takes two."""
        worked = samples[np.isfinite(samples)]
        cost = Cost(mean_cost=None, ci95=None, runs=len(samples), failed=len(samples) - len(worked))
        if len(worked) > self.noisy:
            unit = 2.0 ** (np.frexp(np.abs(worked).max())[1] - 1)  # or squares might overflow
            mean = cost["mean_cost"] = float((worked / unit).mean() * unit)
            ends = np.array(skewed_interval(worked / unit)) * unit if self.noisy else [mean] * 2
            cost["ci95"] = np.nan_to_num(ends).tolist()
        return cost


def _noise_warning(oracle: FunctionOracle, point: np.ndarray, key: Key) -> str | None:
    """Call a function that is said to be exact on another seed, and warn if its cost changes."""
    found, again = oracle.samples(point[None], key, 1).costs.item(), oracle.repeat(point, (*key, 0))
    if math.isnan(found + again) or math.isclose(found, again):
        return None
    return (
        f"The simulator is not exact: the best parameters gave {found:.6g} in the search, and "
        f"{again:.6g} on another seed. Luck may have chosen them, so search again without "
        "noisy=False."
    )
