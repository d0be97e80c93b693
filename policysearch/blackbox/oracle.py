"""A user's Python function as an oracle."""

import math
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from policysearch.blackbox.bounds import Bounds
from policysearch.blackbox.call import Call, Outcome, Parameters
from policysearch.blackbox.call_log import CallLog, Cells, cells_of
from policysearch.blackbox.caller import Caller
from policysearch.blackbox.outputs import Outputs
from policysearch.errors import NothingWorks
from policysearch.runtime.streams import Key, Purpose, generator
from policysearch.search.oracle import Scores

_Id = tuple[Cells, int | None]  # without a seed if the function ignores it


class Samples(NamedTuple):
    seeds: list[int]
    new: list[tuple[Call, Outcome]]  # the calls that no earlier round had made
    outcomes: list[list[Outcome]]  # [candidate][seed]


class FunctionOracle:
    """Scores candidates by calling the function, once for each evaluation.

    All candidates of a round get the same seeds. No call is made twice, neither within a round
    nor after a stop in the middle of one.
    """

    def __init__(
        self, caller: Caller, log: CallLog, bounds: Bounds, noisy: bool, outputs: Outputs
    ) -> None:
        self._caller, self._log, self._bounds = caller, log, bounds
        self._noisy, self._outputs = noisy, outputs
        self._known: dict[_Id, tuple[int, Outcome]] = {}
        self._latest: dict[Cells, tuple[int, Outcome]] = {}  # of each point's calls that worked

    def remember(self, cells: Cells, seed: int, outcome: Outcome) -> None:
        self._known[cells, seed if self._noisy else None] = seed, outcome
        if not outcome.failure:
            self._latest[cells] = seed, outcome

    def on_fresh_seeds(self) -> "FunctionOracle":
        """Return an oracle for the same function, in which each seed takes a call of its own."""
        return FunctionOracle(self._caller, self._log, self._bounds, True, self._outputs)

    def repeat(self, point: np.ndarray, key: Key) -> Outcome:
        """Return a point's outcome on a stream's first seed, from a call that is not logged."""
        call = Call(self._bounds.parameters(point), _seeds(key, 1)[0])
        ((_, outcome),) = self._caller([call], timed=False)
        return outcome

    def recheck(self, parameters: Parameters) -> str | None:
        """Repeat the last call with these parameters, and return a warning if its cost changes."""
        if (latest := self._latest.get(cells_of(self._bounds.flat(parameters)))) is None:
            return None
        return self._caller.recheck(Call(parameters, latest[0]), latest[1])

    def __call__(self, candidates: np.ndarray, key: Key, replications: int) -> Scores:
        return self._scores(self.samples(candidates, key, replications))

    def independently(self, candidates: np.ndarray, key: Key, replications: int) -> Scores:
        return self._scores(self.samples(candidates, key, replications, common=False))

    def _scores(self, samples: Samples) -> Scores:
        _, new, outcomes = samples
        failures = [(call, outcome) for call, outcome in new if outcome.failure]
        first = next((f"{outcome.failure} ({call})" for call, outcome in failures), None)
        ruled_out = all(math.isinf(outcome.cost) for _, outcome in failures)
        outputs = np.array([list(map(self._outputs.for_search, own)) for own in outcomes])
        costs, *excesses = map(mean_costs, outputs.transpose(2, 0, 1))
        costs, by_seed = (
            (within_limits_first(costs, excesses), None) if excesses else (costs, outputs[..., 0])
        )
        return Scores(costs, first, len(failures), len(new), ruled_out, by_seed, outputs)

    def samples(
        self, candidates: np.ndarray, key: Key, runs: int, common: bool = True, skipped: int = 0
    ) -> Samples:
        """Call the function on `runs` seeds for each candidate, which share them if `common`.

        The first `skipped` seeds of the stream are left out.
        """
        seeds = _seeds(key, skipped + runs * (1 if common else len(candidates)))[skipped:]
        ids: list[_Id] = []
        calls: dict[_Id, Call] = {}
        for n, parameters in enumerate(map(self._bounds.parameters, candidates)):
            cells = cells_of(self._bounds.flat(parameters))
            for seed in seeds if common else seeds[n * runs : (n + 1) * runs]:
                ids.append((cells, seed if self._noisy else None))
                calls.setdefault(ids[-1], Call(parameters, seed))
        self._make(calls, Purpose(key[1]))
        found = {
            each: self._known.pop(each) if self._noisy else self._known[each] for each in calls
        }
        outcomes = [
            [found[each][1] for each in ids[n : n + runs]] for n in range(0, len(ids), runs)
        ]
        own = set(seeds)
        new = [(calls[each], outcome) for each, (seed, outcome) in found.items() if seed in own]
        return Samples(seeds, new, outcomes)

    def _make(self, calls: Mapping[_Id, Call], purpose: Purpose) -> None:
        wanted = [each for each in calls if each not in self._known]
        if not wanted and self._noisy and all(self._known[each][1].failure for each in calls):
            wanted = list(calls)  # they stopped the study, and the cause may have been mended
        timed = purpose is Purpose.SEARCH
        for number, outcome in self._caller([calls[each] for each in wanted], timed):
            call = calls[wanted[number]]
            if not (outcome.is_number or self._latest):
                raise NothingWorks(f"{outcome.failure} ({call}); {self._outputs.wanted}")
            self._log.add(purpose.name.lower(), call, outcome)
            self.remember(wanted[number][0], call.seed, outcome)


def _seeds(key: Key, count: int) -> list[int]:
    """Return a stream's seeds. Their low bits are its purpose, so no two purposes share a seed."""
    return (4 * generator(key).integers(2**29, size=count) + key[1] % 4).tolist()


def has_purpose(seed: int, purpose: Purpose) -> bool:
    return seed % 4 == purpose % 4


def mean_costs(costs: np.ndarray) -> np.ndarray:
    """Return each candidate's mean of costs[candidate, seed], in which NaN is a failed call.

    A seed that fails everyone says nothing, and is left out. On any other, a failed call counts
    as the worst that worked. A candidate that fails clearly more often than another has no cost.
    """
    usable = costs[:, ~np.isnan(costs).all(axis=0)]
    seeds = usable.shape[1]
    if not seeds:
        return np.full(len(costs), np.nan)
    failures = np.isnan(usable).sum(axis=1)
    by_bad_luck = math.ceil(0.1 * seeds)
    allowed = min(failures.min() + by_bad_luck, seeds - 1)
    means = (np.where(np.isnan(usable), np.nanmax(usable, axis=0), usable) / seeds).sum(axis=1)
    return np.where(failures <= allowed, means, np.nan)


def within_limits_first(costs: np.ndarray, excesses: Sequence[np.ndarray]) -> np.ndarray:
    """Return costs that rank those within the limits by cost, and the rest by their excess.

    That needs no weight for the excess (Deb, 2000), but holds only among these candidates.
    """
    worked = np.isfinite(costs)
    if not worked.any():
        return costs
    beyond = sum(np.maximum(each, 0) / (np.abs(each[worked]).max() or 1) for each in excesses)
    worst = costs[worked].max()
    step = np.ptp(costs[worked]) or abs(worst) or 1
    return np.where(beyond > 0, worst + step * (1e-9 + beyond), costs)
