"""What all of a study's calls show of how far chance can take an output, which a few runs miss."""

import zlib
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np

from policysearch.blackbox.bounds import Bounds
from policysearch.blackbox.call import Call, Outcome, Parameters
from policysearch.blackbox.call_log import call_logs, read_calls, with_parameters
from policysearch.blackbox.oracle import has_purpose
from policysearch.blackbox.outputs import Outputs
from policysearch.runtime.streams import Purpose
from policysearch.search.rare_events import Surroundings, Tail

_MOST_CALLS = 1500  # of the search's; the time to compare them grows with their square
_MOST_VALUES = 100_000  # of parameters in those calls, each of which is read from its text
_NEAREST = 3  # calls with another value, which show what else an output may be

Observed = tuple[Call, Outcome]


class Reach(NamedTuple):
    """How far below and above its usual value an output may be on a seed that was not tried."""

    below: float = 0.0
    above: float = 0.0
    by_rare_events: bool = False  # or only as most runs tie, and calls nearby had other values

    @property
    def most(self) -> float:
        return max(self.below, self.above)


def search_calls(folder: Path, bounds: Bounds, outputs: Outputs) -> list[Observed]:
    """Return the calls of a folder's searches, or a sample that keeps each point's together.

    Their order does not depend on the number of jobs, nor on where the study was paused.
    """
    rows = [
        (cells, seed, outcome)
        for path in call_logs(folder)
        for cells, seed, outcome in read_calls(path.parent, bounds, outputs)
        if has_purpose(seed, Purpose.SEARCH)
    ]
    rows.sort(key=lambda row: (zlib.crc32(repr(row[0]).encode()), row[1]))
    most = min(_MOST_CALLS, _MOST_VALUES // len(bounds.ranges))
    return list(with_parameters(rows[:most], bounds))


class CallEvidence:
    """Some calls. An output is given by its name, and the objective by None."""

    def __init__(self, calls: Sequence[Observed], bounds: Bounds, outputs: Outputs) -> None:
        self._bounds, self._space, self._outputs = bounds, bounds.space, outputs
        self._calls, self._outcomes = zip(*calls, strict=True)
        features = self._features(*(call.parameters for call in self._calls))
        seeds = np.array([call.seed for call in self._calls])
        self._around = Surroundings(features, seeds, np.ones((len(calls), 1), bool))
        self._point_of = np.unique(features, axis=0, return_inverse=True)[1]
        self._columns: dict[str | None, np.ndarray] = {}

    def _features(self, *points: Parameters) -> np.ndarray:
        positions = np.array([self._bounds.position(each) for each in points])
        return self._space.features(self._space.snap(positions))

    def _values(self, name: str | None) -> np.ndarray:
        """Return an output of each call, or NaN where it is not finite."""
        if name not in self._columns:
            values = self._outputs.values(name, self._outcomes)
            self._columns[name] = np.where(np.isfinite(values), values, np.nan)
        return self._columns[name]

    def _any_repeated(self, name: str | None, calls: np.ndarray) -> bool:
        """Return whether the point of any of these calls has given an output on several seeds."""
        counts = np.bincount(self._point_of, np.isfinite(self._values(name)))
        return bool((counts[self._point_of[calls]] > 1).any())

    def varies(self, name: str | None) -> bool:
        """Return whether an output has had two values at one point."""
        values = self._values(name)
        least = np.full(len(values), np.inf)
        np.fmin.at(least, self._point_of, values)
        above_least = values - least[self._point_of] > 1e-9 * np.abs(values)
        return bool(above_least.any())

    def _others(self, name: str | None, point: Parameters, value: float) -> np.ndarray:
        """Return the calls nearest to a point that gave another value than this one."""
        order, values = self._around.nearest_first(self._features(point)), self._values(name)
        return order[np.isfinite(values[order]) & (values[order] != value)][:_NEAREST]

    def _is_shared(self, name: str | None, value: float) -> bool:
        """Return whether several points have had this very value, as at a cap or at zero."""
        return len(set(self._point_of[self._values(name) == value])) > 2

    def _tails(self, name: str | None, point: Parameters) -> tuple[list[Tail], list[int]]:
        """Return the rare events that bear on a point, and the calls that may be some."""
        values, tails, suspects = self._values(name)[:, None], [], []
        for worse in self._outputs.worse_sides(name):
            found = self._around.rare_events(worse * values, self._features(point))
            tails += [each._replace(largest=worse * each.largest) for each in found.tails]
            suspects += found.suspects
        return tails, suspects

    def doubts(self, point: Parameters, outcomes: Sequence[Outcome]) -> list[Parameters]:
        """Return points whose call on another seed would tell more of this point's outputs.

        One had an outlier. Or it had another value where this point's `outcomes` never vary.
        """
        watched, rows = self._outputs.watched, []
        seed_matters = any(map(self.varies, watched))
        for name in watched:
            rows += self._tails(name, point)[1]
            own = self._outputs.values(name, outcomes)
            if not self.varies(name) and np.isfinite(own).any():
                value = own[np.isfinite(own)][0]
                others = self._others(name, point, value)
                matters = self._is_shared(name, value) or not seed_matters
                if matters and not self._any_repeated(name, others):
                    rows += others[:1].tolist()
        return [self._calls[row].parameters for row in dict.fromkeys(rows)]

    def reach(self, name: str | None, point: Parameters, runs: np.ndarray) -> Reach:
        """Return how far an output may be from the median of its finite `runs` at a point."""
        usual, tails = np.median(runs / 2) * 2, self._tails(name, point)[0]
        offsets = [0, *(each.largest for each in tails)]
        if 2 * (runs == usual).sum() >= len(runs) or set(runs) == {0, 1}:
            offsets += [each - usual for each in self._besides(name, point, usual, runs)]
        return Reach(-min(offsets), max(offsets), bool(tails))

    def _besides(
        self, name: str | None, point: Parameters, usual: float, runs: np.ndarray
    ) -> list[float]:
        """Return what else an output may be, where most runs give one value."""
        values, others = self._values(name), self._others(name, point, usual)
        seen = set(values[np.isfinite(values)])
        if not self.varies(name) and self._any_repeated(name, others):
            return []  # the parameters alone decide it
        if seen == {0, 1} or (name in self._outputs.limits and seen <= {0, 1}):
            return [0, 1]  # an event, even if it has never happened
        may_vary = self.varies(name) or name in self._outputs.watched
        is_tied = self._is_shared(name, usual) or len(set(runs)) > 1
        return values[others].tolist() if may_vary and is_tied else []

    def may_be_capped(self, outcome: Outcome, point: Parameters) -> bool:
        """Return whether an outcome may be the same on all seeds only as it is at a cap or at 0."""
        for name in self._outputs.watched:
            (value,) = self._outputs.values(name, [outcome])
            others = self._others(name, point, value)
            is_untested = len(others) and not self._any_repeated(name, others)
            if is_untested and self._is_shared(name, value):
                return True
        return False

    def may_be_infinite(self, name: str, point: Parameters) -> bool:
        """Return whether calls near a point have made an output infinite by chance."""
        infinite = np.isinf(self._outputs.values(name, self._outcomes))[:, None].astype(float)
        tails = self._around.rare_events(infinite, self._features(point), is_flag=True).tails
        return any(each.mean > 0 for each in tails)
