"""The means of a point's outputs on fresh seeds, with intervals and the verdicts on its limits.

An interval allows for what the runs may have missed: rare events, and calls that failed.
"""

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from policysearch.blackbox.call import Outcome, Parameters, with_lists
from policysearch.blackbox.evidence import CallEvidence, Reach
from policysearch.blackbox.outputs import COST, Outputs
from policysearch.blackbox.results import (
    MET,
    NOT_MET,
    UNDECIDED,
    VERDICTS,
    Cost,
    LimitVerdict,
    OutputMean,
)
from policysearch.runtime.intervals import bounded_interval, skewed_interval

_WIDE = 0.2  # an interval's width as a share of its mean, from which rare events get a warning


@dataclass(frozen=True)
class Estimate:
    """One point's runs. Without `evidence` the function is exact, and there is one run."""

    point: Parameters
    outcomes: Sequence[Outcome]
    outputs: Outputs
    evidence: CallEvidence | None
    _reaches: dict[str | None, Reach] = field(default_factory=dict)  # each takes all the calls

    @property
    def _failures(self) -> list[str]:
        return [each.failure for each in self.outcomes if each.failure]

    def _runs(self, name: str | None) -> np.ndarray:
        """Return an output's value in each run, which is NaN if the run failed or lacks it."""
        failed = [bool(each.failure) for each in self.outcomes]
        return np.where(failed, np.nan, self.outputs.values(name, self.outcomes))

    def _reach(self, name: str | None) -> Reach:
        runs = self._runs(name)
        if self.evidence is None or not np.isfinite(runs).any():
            return Reach()
        if name not in self._reaches:
            self._reaches[name] = self.evidence.reach(name, self.point, runs[np.isfinite(runs)])
        return self._reaches[name]

    def _mean(self, name: str | None) -> OutputMean:
        if name is not None and np.isinf(self.outputs.values(name, self.outcomes)).any():
            return OutputMean(mean=None, ci95=None)
        return self._summarised(self._runs(name), self._reach(name), len(self._failures))

    def _summarised(self, runs: np.ndarray, reach: Reach, failed: int) -> OutputMean:
        """Return the mean and interval of the finite runs. With noise, that takes two."""
        finite, noisy = runs[np.isfinite(runs)], self.evidence is not None
        if len(finite) <= noisy:
            return OutputMean(mean=None, ci95=None)
        largest = max(np.abs(finite).max(), reach.most)
        unit = 2.0 ** (np.frexp(largest)[1] - 1)  # or squares might overflow
        scaled = finite / unit
        if not noisy:
            ends = [scaled.mean()] * 2
        elif reach.most or failed:
            usual = np.median(scaled)
            low, high = usual - reach.below / unit, usual + reach.above / unit
            ends = bounded_interval(scaled, low, high, failed)
        else:
            ends = skewed_interval(scaled)
        mean = float(scaled.mean() * unit)
        return OutputMean(mean=mean, ci95=np.nan_to_num(np.array(ends) * unit).tolist())

    def cost(self) -> Cost:
        """Return the means and intervals of the runs that worked, and each limit's verdict."""
        mean, runs, failed = self._mean(None), len(self.outcomes), len(self._failures)
        cost = Cost(mean_cost=mean["mean"], ci95=mean["ci95"], runs=runs, failed=failed)
        names = (name for each in self.outcomes if not each.failure for name in each.outputs)
        means = {name: self._mean(name) for name in dict.fromkeys(names)}
        if self.outputs.objective in means:  # its interval depends on which way is better
            means[self.outputs.objective] = mean
        if means:
            is_named_cost = self.outputs.objective in (None, COST)
            cost["outputs"] = {COST: mean} | means if is_named_cost else means
        if self.outputs.limits:
            cost["limits"] = {name: self._verdict(name) for name in self.outputs.limits}
        return cost

    def _verdict(self, name: str) -> LimitVerdict:
        limit, mean = self.outputs.limits[name], self._mean(name)
        values = self.outputs.values(name, self.outcomes)
        verdict = limit.verdict(mean["ci95"])
        if any(max(limit.excesses(each)) > 0 for each in values[np.isinf(values)]):
            verdict = NOT_MET
        elif verdict == MET and (self._failures or self._may_be_infinite(name)):
            verdict = UNDECIDED
        return {"min": limit.min, "max": limit.max, **mean, "verdict": verdict}

    def verdict(self) -> str:
        """Return the worst of the limits' verdicts."""
        verdicts = (self._verdict(name)["verdict"] for name in self.outputs.limits)
        return max(verdicts, key=VERDICTS.index, default=MET)

    def is_worse_than(self, other: "Estimate") -> bool:
        """Return whether the runs show another point, on the same seeds, to be the better one."""
        own, theirs, runs = len(self._failures), len(other._failures), len(self.outcomes)
        if theirs > own or theirs == runs or other.verdict() != MET:
            return False
        ends = self.less(other)["ci95"]
        is_dearer = ends is not None and min(self.outputs.sign * end for end in ends) > 0
        return is_dearer or own == runs or self.verdict() == NOT_MET

    def _may_be_infinite(self, name: str) -> bool:
        return self.evidence is not None and self.evidence.may_be_infinite(name, self.point)

    def less(self, other: "Estimate") -> OutputMean:
        """Return the mean of this point's cost less the other's, on the same seeds."""
        own, theirs = self._reach(None), other._reach(None)
        reach = Reach(own.below + theirs.above, own.above + theirs.below)
        if with_lists(self.point) == with_lists(other.point):
            reach = Reach()
        differences = self._runs(None) - other._runs(None)
        return self._summarised(differences, reach, int(np.isnan(differences).sum()))

    def warnings(self) -> list[str]:
        """Return a warning for each reason why the means may be far from the true ones."""
        found = [self._rare_costs_warning(), *map(self._limit_warning, self.outputs.limits)]
        if failures := self._failures:
            found.append(
                f"The best parameters failed in {len(failures)} of {len(self.outcomes)} fresh runs "
                f"({failures[0]}). The means leave those runs out, so they may be too good."
            )
        return [each for each in found if each]

    def _rare_costs_warning(self) -> str | None:
        reach, found = self._reach(None), self._mean(None)
        mean, (low, high) = found["mean"] or 0, found["ci95"] or (0, 0)
        are_large = reach.by_rare_events and reach.most > abs(mean) / 2
        if not (are_large and high - low > _WIDE * abs(mean)):
            return None
        are_costs = self.outputs.sign > 0 and reach.above > reach.below
        return (
            f"Rare, large {'costs' if are_costs else 'swings'} were seen, up to {reach.most:,.4g} "
            "from the usual value, and the interval allows for them. The calls cannot settle how "
            "often they come, so other parameters may have a better mean. Give a larger budget, "
            "or average over more events in each call."
        )

    def _limit_warning(self, name: str) -> str | None:
        runs, reach = len(self.outcomes), self._reach(name)
        if self._failures or self._verdict(name)["verdict"] != UNDECIDED:
            return None
        if self._may_be_infinite(name):
            return (
                f"On some seeds {name} was infinite near the best parameters, and {runs} runs "
                "cannot rule that out for them. To limit its mean, return a large number instead."
            )
        if reach.most:
            return (
                f"On some seeds {name} may be as much as {reach.most:,.4g} from its usual value, "
                f"and {runs} runs cannot settle how often. Its interval allows for that."
            )
        return None
