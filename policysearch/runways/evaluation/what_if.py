"""What-ifs: serves the same traffic with and without some changes, and pairs the outcomes."""

import logging
import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from functools import partial
from typing import Literal, NamedTuple

import numpy as np

from policysearch.errors import InputError, error_context
from policysearch.runtime.intervals import Interval
from policysearch.runtime.streams import Key
from policysearch.runtime.workers import Workers
from policysearch.runways.evaluation.change_rows import Difference, Measured, busy_hours, change_row
from policysearch.runways.evaluation.changed_flights import with_traffic
from policysearch.runways.evaluation.delay_check import FEWEST_DAYS
from policysearch.runways.evaluation.flight_runs import FlightRuns
from policysearch.runways.evaluation.lineup import Lineup, affordable, draws_for
from policysearch.runways.evaluation.log_model import LogModel
from policysearch.runways.evaluation.recovery import landing_times, mean_recovery
from policysearch.runways.evaluation.results import ComparisonRow, Schedule, WhatIfResult, WhatIfRow
from policysearch.runways.evaluation.rows import add_tail, add_verdict, positive_ends
from policysearch.runways.model.change_file import WhatIf
from policysearch.runways.model.changed_airport import Changes, resolved
from policysearch.runways.model.changed_scenario import TOUCHES_NO_FLIGHT, with_changes
from policysearch.runways.model.changes import Spans, TimedChange
from policysearch.runways.model.policy import Policy
from policysearch.runways.model.scenario import Scenario
from policysearch.runways.simulation.long_run import LongRun, Verdict
from policysearch.runways.simulation.tally import Tally
from policysearch.units import DAY

logger = logging.getLogger(__name__)

LONGEST_FLOWN_S = 1800  # a mean wait over an hour; real airports hold flights on the ground by then

LongRuns = Callable[[Scenario, Sequence[Policy], Sequence[Policy]], list[LongRun]]
"""Gives the outcomes of the user's policies, and then of the baselines, in a scenario."""


class _Served(NamedTuple):
    """One policy's outcome on runs of flights."""

    tally: Tally
    landed: list[np.ndarray]  # the `landing_times`
    tail: list[float]  # the 95th percentile of the waits, and a run's longest
    first_run: tuple[np.ndarray, ...]  # its waits, runways and shifts


@dataclass(frozen=True)
class WhatIfs:
    """Runs what-ifs with fixed settings. If `schedules` is a list, it gets a log's slots."""

    what_ifs: Sequence[WhatIf]
    key: Key
    workers: Workers
    schedules: list[Schedule] | None = field(default=None, compare=False)

    def check(self, scenario: Scenario) -> list[tuple[Scenario, Changes]]:
        """Return each changed scenario, or raise an InputError for a change that does not fit."""
        found = []
        for what_if in self.what_ifs:
            with error_context(what_if.source):
                found.append(with_changes(scenario, what_if.changes))
        return found

    def for_log(self, model: LogModel, policies: Sequence[Policy]) -> list[WhatIfResult]:
        all_changes, names = [], model.names
        for what_if in self.what_ifs:
            with error_context(what_if.source):
                for n, entry in enumerate(what_if.changes):
                    if entry.dates and not model.log.has_dates:
                        raise InputError(f"change[{n}]: dates: the log has none; leave them out")
                all_changes.append(resolved(what_if.changes, model.airport, names))
        base, traffic = Lineup.of(model.airport, policies), FlightRuns.of_log(model)
        before, results = self._serve(base, traffic, model.airport.changes), []
        for what_if, changes in zip(self.what_ifs, all_changes, strict=True):
            lineup = base.at(changes.airport)
            draws = draws_for(traffic, lineup) if changes.traffic else 1
            run = self._run(what_if, changes, lineup, traffic, draws)
            rows = lineup.rows([each.tally for each in run.served], run.per_day)
            for row, served in zip(rows, run.served, strict=True):
                add_tail(row, *served.tail)
                row["arrivals"], row["traffic_factor"] = round(served.tally.arrivals / draws), 1.0
            results.append(run.result(rows, base, before))
            if self.schedules is not None:
                self.schedules.extend(run.schedules(traffic.runs[0].times[0]))
        return results

    def for_long_run(
        self,
        scenario: Scenario,
        policies: Sequence[Policy],
        rows: Sequence[ComparisonRow],
        outcomes: Sequence[LongRun],
        long_runs: LongRuns,
    ) -> list[WhatIfResult]:
        """`rows` and `outcomes` are those without a change. For a day, `long_runs` may be rough."""
        base, results = Lineup.of(scenario, policies), []
        versions = [(base.at(x), changes) for x, changes in self.check(scenario)]
        if scenario.day:
            lineups = [base, *(lineup for lineup, _ in versions)]
            traffic = FlightRuns.of_day(scenario, (*self.key, 7), affordable(lineups))
            before = self._serve(base, traffic, scenario.changes)
        for what_if, (lineup, changes) in zip(self.what_ifs, versions, strict=True):
            if scenario.day:  # first, as it may refuse the change
                run = self._run(what_if, changes, lineup, traffic, 1)
            logger.info("simulating %s", what_if.name)
            is_same = lineup.airport == scenario
            found = outcomes if is_same else long_runs(lineup.airport, lineup.own, lineup.rivals)
            if scenario.day:
                results.append(_day_result(run, found, base, before, rows))
            else:
                results.append(_steady_result(what_if, lineup, found, base, outcomes))
        return results

    def _run(
        self, what_if: WhatIf, changes: Changes, lineup: Lineup, base: FlightRuns, draws: int
    ) -> "_ChangedRun":
        logger.info("simulating %s", what_if.name)
        with error_context(what_if.source):
            traffic = with_traffic(base, changes.traffic, (*self.key, 8), draws)
            timed = *changes.airport.changes, *(change for _, change in changes.timed)
            served = self._serve(lineup, traffic, timed)
            for label, change in changes.timed:
                if not _touches(traffic, served[lineup.usual].landed, traffic.spans(change.when)):
                    raise InputError(f"{label}: {TOUCHES_NO_FLIGHT}; check its hours and dates")
        return _ChangedRun(what_if, changes, lineup, traffic, draws, served)

    def _serve(
        self, lineup: Lineup, traffic: FlightRuns, timed: Sequence[TimedChange]
    ) -> list[_Served]:
        airport = lineup.airport.steady()
        recording = traffic.recording(airport, timed)

        def serve(policy: Policy) -> _Served:
            trace = recording.run(airport, policy)
            longest = np.mean([waits.max() for waits in traffic.by_run(trace.waits)])
            tail = [float(np.quantile(traffic.counted(trace.waits), 0.95)), float(longest)]
            first = (
                traffic.by_run(x)[0].copy() for x in (trace.waits, trace.runways, trace.shifts)
            )
            landed = landing_times(traffic, trace.waits)
            return _Served(traffic.tally(airport, trace), landed, tail, tuple(first))

        return self.workers.run([partial(serve, each) for each in lineup.everyone])


def _touches(traffic: FlightRuns, landed: Sequence[np.ndarray], spans: Spans) -> bool:
    """Return whether any flight is due, waits or lands in one of the spans."""
    starts, ends = spans
    return any(
        (np.searchsorted(run.times, ends) > np.searchsorted(slots, starts)).any()
        for run, slots in zip(traffic.runs, landed, strict=True)
    )


@dataclass(frozen=True)
class _ChangedRun:
    """The policies' outcomes on runs of flights with a what-if's changes."""

    what_if: WhatIf
    changes: Changes
    lineup: Lineup
    traffic: FlightRuns
    draws: int
    served: list[_Served]

    @property
    def per_day(self) -> float | None:
        return self.traffic.days and self.served[0].tally.arrivals / self.traffic.days

    def result(
        self, rows: list[ComparisonRow], base: Lineup, before: Sequence[_Served | None]
    ) -> WhatIfResult:
        """A row without a wait gets no change, and neither does one whose `before` is None."""
        whens = [each.when for each in self.what_if.changes if each.has_effect]
        per, periods = self._period([when.dates for when in whens])
        has_intervals = per != "date" or periods >= FEWEST_DAYS

        def measured(tally: Tally, draws: int) -> Measured:
            return Measured(tally, tally.class_waits * len(tally.late_counts) / (draws * periods))

        differences, recoveries = [], []
        for row, key, new in zip(rows, self.lineup.keys, self.served, strict=True):
            n = base.counterpart(key)
            old = before[n]
            difference = recovery = None
            if old and row["mean_wait_s"] is not None:
                pair = measured(old.tally, 1), measured(new.tally, self.draws)
                difference = Difference(base.keys[n][0], *pair, has_intervals)
                if whens and all(when.is_timed for when in whens):
                    recovery = mean_recovery(self.traffic, whens, old.landed, new.landed)
            differences.append(difference)
            recoveries.append(recovery)
        return _result(self.what_if, self.lineup, per, rows, differences, recoveries)

    def _period(self, dates: list[tuple[int, ...]]) -> tuple[Literal["day", "date", "log"], float]:
        """Return the period for which amounts are stated, and how many of them the runs hold."""
        if dates and all(dates):
            days = np.unique(self.traffic.runs[0].clock // DAY)
            return "date", max(len(np.intersect1d(days, np.concatenate(dates))), 1)
        return ("day", self.traffic.days / self.draws) if self.traffic.days else ("log", 1)

    def schedules(self, start_s: float) -> Iterator[Schedule]:
        run = self.traffic.runs[0]
        for policy, served in zip(self.lineup.everyone, self.served, strict=True):
            waits, runways, shifts = served.first_run
            slots = run.classes, run.times - start_s, waits, runways, shifts
            yield Schedule(policy.name, 1.0, *slots, self.what_if.name, run.numbers, run.clock)


def _day_result(
    run: _ChangedRun,
    outcomes: Sequence[LongRun],
    base: Lineup,
    before: Sequence[_Served],
    base_rows: Sequence[ComparisonRow],
) -> WhatIfResult:
    """The paired runs are short, so a wait is the long-run one without the change, plus that."""
    pairs = zip(run.served, outcomes, strict=True)
    rows = run.lineup.rows([new.tally if x.tally else None for new, x in pairs], run.per_day)
    for row, outcome in zip(rows, outcomes, strict=True):
        add_verdict(row, outcome)
    stable = [old if row["stable"] else None for old, row in zip(before, base_rows, strict=True)]
    result = run.result(rows, base, stable)
    for changed, key in zip(result["results"], run.lineup.keys, strict=True):
        old = base_rows[base.counterpart(key)]
        if (change := changed["change_s"]) is not None:
            widths = (np.ptp(ends or [0]) / 2 for ends in (old["ci95_s"], changed["change_ci95_s"]))
            wait = Interval(max((old["mean_wait_s"] or 0) + change, 0), math.hypot(*widths))
            changed["mean_wait_s"], changed["ci95_s"] = wait.mean, positive_ends(wait)
    return result


def _steady_result(
    what_if: WhatIf,
    lineup: Lineup,
    outcomes: Sequence[LongRun],
    base: Lineup,
    before: Sequence[LongRun],
) -> WhatIfResult:
    """Each replication has the same random numbers with and without the change."""

    def measured(tally: Tally, airport: Scenario) -> Measured:
        return Measured(tally, tally.corrected_class_waits() * airport.per_hour)

    rows, differences = lineup.rows([each.tally for each in outcomes], None), []
    for row, key, new in zip(rows, lineup.keys, outcomes, strict=True):
        add_verdict(row, new)
        n = base.counterpart(key)
        old, difference = before[n], None
        if old.tally and new.tally:
            pair = measured(old.tally, base.airport), measured(new.tally, lineup.airport)
            difference = Difference(base.keys[n][0], *pair, True)
        differences.append(difference)
    return _result(what_if, lineup, "hour", rows, differences, [None] * len(rows))


def _result(
    what_if: WhatIf,
    lineup: Lineup,
    per: Literal["hour", "day", "date", "log"],
    rows: Sequence[ComparisonRow],
    differences: Sequence[Difference | None],
    recoveries: Sequence[Interval | None],
) -> WhatIfResult:
    usual, costs = differences[lineup.usual], lineup.airport.costs_or_defaults
    everyone = zip(rows, differences, recoveries, strict=True)
    results = [change_row(row, own, usual, costs, recovery) for row, own, recovery in everyone]
    warnings = _too_long(results[lineup.usual], usual) + lineup.misfits
    if usual and results[lineup.usual]["change_ci95_s"] is None:
        warnings.append(
            f"the figures have no interval, as they are from fewer than {FEWEST_DAYS} days. On "
            "other days they may be very different."
        )
    return {
        "name": what_if.name,
        "changes": [each.words() for each in what_if.changes],
        "per": per,
        "currency": costs.currency,
        "results": results,
        "warnings": [f"{what_if.name}: {each}" for each in warnings],
    }


def _too_long(row: WhatIfRow, difference: Difference | None) -> list[str]:
    """Return a warning if the usual rule's waits grow past what an airport would fly."""
    remedy = "Real airports cancel flights and hold them on the ground long before that"
    if row["verdict"] in (Verdict.UNSTABLE, Verdict.UNDECIDED):
        state = "grows without end" if row["verdict"] == Verdict.UNSTABLE else "does not settle"
        return [f"under {row['policy']} the queue {state}, so it has no mean wait. {remedy}."]
    longest = row["mean_wait_s"] or 0
    if difference:
        old, new = (busy_hours(x.tally) or {0: x.tally.wait().mean} for x in difference[1:3])
        grown = [wait for hour, wait in new.items() if wait > old.get(hour, 0) + 1]
        longest = max(grown, default=0)
    if longest <= LONGEST_FLOWN_S:
        return []
    when = " in the worst hour" if row["worst_hour"] else ""
    return [
        f"under {row['policy']} the mean wait reaches {longest / 60:,.0f} minutes{when}. {remedy}, "
        "and the model does not. So read these figures as the size of the overload, not as the "
        "delay that would be flown."
    ]
