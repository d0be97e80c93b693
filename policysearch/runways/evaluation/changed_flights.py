"""Adds flights to runs, removes some and gives some another class, all at random."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from policysearch.errors import InputError, error_context
from policysearch.runtime.streams import Key, generator
from policysearch.runways.evaluation.flight_runs import ADDED, DueFlights, FlightRuns
from policysearch.runways.model.changed_scenario import TOUCHES_NO_FLIGHT
from policysearch.runways.model.changes import MoreTraffic, Spans, Swap, within
from policysearch.units import DAY, HOUR

_MOST_FLIGHTS = 2**23  # that a change may add, in all runs together


def with_traffic(
    base: FlightRuns, changes: Sequence[tuple[str, MoreTraffic | Swap]], key: Key, draws: int
) -> FlightRuns:
    """Return `draws` changed copies of the runs. Each change comes after its name in messages.

    With one key, a greater `grow` has all the flights of a smaller one.
    """
    runs = list(base.runs) * draws
    for n, (label, change) in enumerate(changes):
        with error_context(label):
            draw = _Draw(base, change)
            if not any(draw.touched(run).any() for run in runs) and not draw.adds_by_time:
                raise InputError(f"{TOUCHES_NO_FLIGHT}; check its hours, its dates and its class")
            for m, run in enumerate(runs):
                # A flight is picked in its share of the draws, which makes their mean far steadier.
                copy, original = divmod(m, len(base.runs))
                picks = generator((*key, n, 0, original)).random(len(run.times)) + copy / draws
                runs[m] = draw.changed(run, picks % 1, generator((*key, n, 1, m)))
            if not all(len(run.times) for run in runs):
                raise InputError("leaves no flights")
    days = base.days and base.days * draws
    return replace(base, runs=runs, samples=np.tile(base.samples, (draws, 1)), days=days)


class _Draw:
    """Draws one change for a run."""

    def __init__(self, base: FlightRuns, change: MoreTraffic | Swap) -> None:
        self._base, self._change, self._spans = base, change, base.clock_spans(change.when)
        self._pieces = _common_pieces(self._spans, base.covered)

    @property
    def adds_by_time(self) -> bool:
        """Whether it adds flights even to hours that have none."""
        change = self._change
        return isinstance(change, MoreTraffic) and change.add_per_hour > 0 < len(self._pieces[0])

    def touched(self, run: DueFlights) -> np.ndarray:
        change, touched = self._change, within(self._spans, run.clock)
        if isinstance(change, Swap) and change.type_code is not None:
            return touched & (run.types == change.type_code)  # of either kind
        named = [change.k] if isinstance(change, Swap) else change.classes
        return touched & np.isin(run.classes, named) if named else touched

    def changed(self, run: DueFlights, picks: np.ndarray, rng: np.random.Generator) -> DueFlights:
        """`picks` has a number from 0 to 1 for each flight."""
        change, touched = self._change, self.touched(run)
        if isinstance(change, Swap):
            swapped = touched & (picks < change.share)
            classes = run.classes.copy()
            classes[swapped] = self._new_classes(change, run.classes[swapped])
            return run._replace(classes=classes, types=np.where(swapped, -1, run.types))
        if change.grow < 1:
            return run.part(~touched | (picks < change.grow))
        if change.add_per_hour < 0:
            return run.part(~self._removed(run, touched, -change.add_per_hour, rng))
        if change.add_per_hour:
            return self._joined(run, self._by_the_hour(run, touched, change, rng))
        if change.grow > 1 and touched.any():
            return self._joined(run, self._like(run.part(touched), change.grow - 1, rng))
        return run

    def _new_classes(self, change: Swap, classes: np.ndarray) -> list[int]:
        """Return what flights of these classes become. Those swapped by type keep their kind."""
        classifier = self._base.classifier
        if change.type_code is None or classifier is None:
            return [change.becomes] * len(classes)
        new = {}
        for k in np.unique(classes).tolist():
            kind = classifier.kinds[k]
            if (own := classifier.counterpart(change.becomes, kind)) is None:
                raise InputError(f"swap: to: the scenario has no such class for {kind}s")
            new[k] = own
        return [new[k] for k in classes.tolist()]

    def _counts(self, expected: np.ndarray, rng: np.random.Generator) -> np.ndarray:
        """Return whole numbers with these means: Poisson's for such traffic, else the nearest."""
        if expected.sum() * len(self._base.runs) > _MOST_FLIGHTS:
            raise InputError(f"adds {expected.sum():,.0f} flights, which are too many to simulate")
        if self._base.is_poisson:
            return rng.poisson(expected)
        return (expected + rng.random(len(expected))).astype(int)

    def _removed(
        self, run: DueFlights, touched: np.ndarray, per_hour: float, rng: np.random.Generator
    ) -> np.ndarray:
        """Return which flights go: so many from each piece, or all that it has."""
        (starts, ends), removed = self._pieces, np.zeros(len(touched), bool)
        if not len(starts):
            return removed
        rows = rng.permutation(np.flatnonzero(touched))
        pieces = (np.searchsorted(starts, run.clock[rows], side="right") - 1).clip(0)
        counts = np.bincount(pieces, minlength=len(starts))
        expected = per_hour * (ends - starts) / HOUR
        if self._base.is_poisson:  # thinned, it stays so; the pieces at one time of day are alike
            _, alike = np.unique(starts % DAY, return_inverse=True)
            usual = (np.bincount(alike, counts) / np.bincount(alike))[alike]
            removed[rows] = rng.random(len(rows)) * usual[pieces] < expected[pieces]
            return removed
        order = pieces.argsort(kind="stable")
        ranks = np.arange(len(rows)) - (counts.cumsum() - counts)[pieces[order]]
        removed[rows[order]] = ranks < self._counts(expected, rng)[pieces[order]]
        return removed

    def _by_the_hour(
        self, run: DueFlights, touched: np.ndarray, change: MoreTraffic, rng: np.random.Generator
    ) -> DueFlights:
        """Return new flights at any time in the pieces, with the types of the touched ones."""
        starts, ends = self._pieces
        counts = self._counts(change.add_per_hour * (ends - starts) / HOUR, rng)
        clock = rng.uniform(starts.repeat(counts), ends.repeat(counts))
        pool = np.flatnonzero(touched) if touched.any() else np.arange(len(touched))
        new = run.part(rng.choice(pool, len(clock)))
        new = new._replace(clock=clock, coins=rng.random(len(clock), np.float32))
        if not change.classes or touched.any():
            return new
        # These hours have no such flights, so the new ones are like those of other hours, if any.
        elsewhere = run.classes[np.isin(run.classes, change.classes)]
        classes = rng.choice(elsewhere if len(elsewhere) else change.classes, len(clock))
        return new._replace(classes=classes, types=np.full(len(clock), -1))

    def _like(self, pool: DueFlights, share: float, rng: np.random.Generator) -> DueFlights:
        """Return new flights, each near the time of day of one in the pool, on any of the days.

        A copy on the flight's own day would make the traffic bunch more than it did.
        """
        count = int(self._counts(np.array([share * len(pool.times)]), rng)[0])
        days = np.unique(self._pieces[0] // DAY)
        if not (count and len(days)):
            return pool.part(np.arange(0))
        found, jitter = np.empty((0, 3)), HOUR / 2 / len(days)
        for _ in range(64):  # some fall outside the pieces, and nearly all do in a very short log
            flight, day, offset, coin = rng.random((max(len(pool.times), count), 4)).T
            rows = (flight * len(pool.times)).astype(int)
            clock = DAY * days[(day * len(days)).astype(int)] + pool.clock[rows] % DAY
            clock += (2 * offset - 1) * min(jitter, np.ptp(self._pieces))
            found = np.vstack([found, np.c_[rows, clock, coin][within(self._pieces, clock)]])
            if len(found) >= count:
                break
        rows, clock, coins = found[:count].T
        coins = (coins * 2**24 // 1 / 2**24).astype(np.float32)  # so that none rounds up to 1
        return pool.part(rows.astype(int))._replace(clock=clock, coins=coins)

    def _joined(self, run: DueFlights, new: DueFlights) -> DueFlights:
        numbers = np.full(len(new.clock), ADDED)
        new = new._replace(times=self._base.real_times(new.clock), numbers=numbers)
        both = DueFlights(*map(np.concatenate, zip(run, new, strict=True)))
        return both.part(both.times.argsort(kind="stable"))


def _common_pieces(spans: Spans, covered: Spans) -> Spans:
    """Return the times that lie in both, cut at every midnight."""
    midnights = DAY * np.arange(covered[0][0] // DAY, covered[1][-1] // DAY + 1)
    edges = np.unique(np.concatenate([*spans, *covered, midnights]))
    is_common = within(spans, edges[:-1]) & within(covered, edges[:-1])
    return edges[:-1][is_common], edges[1:][is_common]
