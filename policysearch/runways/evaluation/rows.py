"""Builds the rows of a comparison from policies' tallies of the same arrivals."""

import math
from collections.abc import Sequence
from typing import cast

import numpy as np

from policysearch.runtime.intervals import Interval, ratio_interval
from policysearch.runways.evaluation.results import (
    AS_FLOWN,
    ComparisonRow,
    Overtaking,
    Reference,
    Shifts,
    Wait,
)
from policysearch.runways.model.day import HOUR_NAMES
from policysearch.runways.model.scenario import Scenario
from policysearch.runways.simulation.long_run import LongRun, Verdict
from policysearch.runways.simulation.tally import Tally
from policysearch.units import HOUR


def measured_rows(
    scenario: Scenario,
    own: Sequence[str],
    baselines: Sequence[str],
    tallies: Sequence[Tally | None],
    per_day: float | None,
) -> list[ComparisonRow]:
    """Return a row for each policy's name, without a verdict.

    `per_day` is a day's arrivals, or None. Where a baseline is `as-flown`, it counts as the best.
    """
    weighted = scenario.weighting is not None
    everyone = list(zip([*own, *baselines], tallies, strict=True))
    rivals = [(name, tally) for name, tally in everyone[len(own) :] if tally]
    rivals = [rival for rival in rivals if rival[0] == AS_FLOWN] or rivals
    name, best = min(rivals, key=lambda rival: rival[1].wait(weighted).mean, default=(None, None))
    rows = []
    for n, (policy, tally) in enumerate(everyone):
        row = _empty_row()
        rows.append(row)
        row["policy"], row["baseline"], row["best_baseline"] = policy, n >= len(own), name
        row["arrivals_per_hour"] = scenario.per_hour
        if scenario.departures:
            row["by_kind"] = None
        if per_day:
            row["by_hour"] = _by_name(HOUR_NAMES, tally.waits_by_hour()) if tally else None
            row["saved_aircraft_hours"] = row["saved_ci95_aircraft_hours"] = None
        if tally:
            _add_measurements(row, scenario, tally)
        if tally and best:
            gap = tally.wait_beyond(best, weighted)
            row["difference_s"], row["difference_ci95_s"] = gap.mean, interval_ends(gap)
            if per_day:
                saved = Interval(*(each * per_day / HOUR for each in best.wait_beyond(tally)))
                row["saved_aircraft_hours"] = saved.mean
                row["saved_ci95_aircraft_hours"] = interval_ends(saved)
    return rows


def add_verdict(row: ComparisonRow, outcome: LongRun) -> None:
    row["stable"], row["verdict"] = outcome.verdict == Verdict.STABLE, outcome.verdict.value


def add_tail(row: ComparisonRow, p95_wait_s: float, longest_wait_s: float) -> None:
    """Complete a replay's row. It has every wait, so the percentile needs no histogram."""
    ends = row["p95_ci95_s"]
    row["p95_wait_s"], row["longest_wait_s"] = p95_wait_s, longest_wait_s
    row["p95_ci95_s"] = ends and [min(ends[0], p95_wait_s), max(ends[1], p95_wait_s)]
    row["verdict"] = "one sample"


def reference(name: str, other: LongRun, own: LongRun, weighted: bool) -> Reference:
    """Return another policy's wait, and the difference of one's own from it."""
    wait = as_wait(other.tally.wait(weighted)) if other.tally else None
    gap = own.tally.wait_beyond(other.tally, weighted) if own.tally and other.tally else None
    return {
        "policy": name,
        "verdict": other.verdict.value,
        "mean_wait_s": wait["mean_wait_s"] if wait else None,
        "ci95_s": wait["ci95_s"] if wait else None,
        "difference_s": gap.mean if gap else None,
        "difference_ci95_s": interval_ends(gap) if gap else None,
    }


def _empty_row() -> ComparisonRow:
    """Return a row whose keys are None, with the required ones in their declared order."""
    keys = [key for key in ComparisonRow.__annotations__ if key in ComparisonRow.__required_keys__]
    newer = "overtaking", "shifts", "above_hindsight", "above_hindsight_ci95"
    return cast(ComparisonRow, dict.fromkeys([*keys, *newer, "late_share", "late_share_ci95"]))


def _add_measurements(row: ComparisonRow, scenario: Scenario, tally: Tally) -> None:
    wait = as_wait(tally.wait())
    row["mean_wait_s"], row["ci95_s"] = wait["mean_wait_s"], wait["ci95_s"]
    row["p95_wait_s"], row["p95_ci95_s"] = tally.percentile(0.95)
    row["by_class"] = _by_name(scenario.classes, tally.waits_by_class())
    if scenario.departures:
        row["by_kind"] = waits_by_kind(scenario, tally)
    row["runway_shares"] = tally.runway_shares()
    row["overtaking"] = _overtaking(tally)
    row["shifts"] = _shifts(scenario, tally.shifts())
    row["arrivals"] = tally.arrivals
    late = tally.late_share()
    late = late._replace(mean=min(max(late.mean, 0.0), 1.0))  # its correction may overshoot
    row["late_share"], row["late_share_ci95"] = late.mean, positive_ends(late)
    if scenario.weighting:
        row["weighted"] = as_wait(tally.wait(weighted=True))


def waits_by_kind(scenario: Scenario, tally: Tally) -> dict[str, Wait | None]:
    tallies = {kind: tally.of_classes(is_own) for kind, is_own in scenario.kinds.items()}
    return {kind: as_wait(own.wait()) if own.arrivals else None for kind, own in tallies.items()}


def _overtaking(tally: Tally) -> Overtaking:
    share, lead = tally.overtaking_share(), tally.overtaking_lead()
    return {
        "share": share.mean,
        "share_ci95": positive_ends(share),
        "lead_s": lead.mean if lead else None,
        "lead_ci95_s": positive_ends(lead) if lead else None,
    }


def _shifts(scenario: Scenario, counts: np.ndarray) -> Shifts:
    """Summarise counts of aircraft [class, shift, sample]."""
    places = np.arange(counts.shape[1]) - counts.shape[1] // 2
    moved = ratio_interval(counts[:, places != 0].sum(axis=(0, 1)), counts.sum(axis=(0, 1)))
    by_class = dict(zip(scenario.classes, counts.sum(axis=2), strict=True))
    shares = counts.sum(axis=(0, 2)) / counts.sum()
    return {
        "moved": moved.mean,
        "moved_ci95": positive_ends(moved),
        "shares": dict(zip(map(str, places), shares.tolist(), strict=True)),
        "by_class": {
            k: float(n @ places / n.sum()) if n.any() else None for k, n in by_class.items()
        },
    }


def _by_name(names: Sequence[str], intervals: Sequence[Interval | None]) -> dict[str, Wait | None]:
    pairs = zip(names, intervals, strict=True)
    return {name: as_wait(each) if each else None for name, each in pairs}


def as_wait(interval: Interval) -> Wait:
    return {"mean_wait_s": interval.mean, "ci95_s": positive_ends(interval)}


def positive_ends(interval: Interval) -> list[float] | None:
    """Return the ends for a quantity that cannot be negative, unless its estimate is."""
    ends = interval_ends(interval)
    return [max(end, 0.0) for end in ends] if ends and interval.mean >= 0 else ends


def interval_ends(interval: Interval) -> list[float] | None:
    return None if math.isnan(interval.half_width) else interval.ends
