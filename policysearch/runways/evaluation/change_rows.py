"""The rows of a what-if: each policy's paired difference from its outcome without the change."""

from collections.abc import Callable
from typing import NamedTuple, cast

import numpy as np

from policysearch.runtime.intervals import (
    Interval,
    days_interval,
    mean_interval,
    paired_differences,
    ratio_samples,
)
from policysearch.runways.evaluation.results import ComparisonRow, WhatIfRow, WorstHour
from policysearch.runways.evaluation.rows import interval_ends
from policysearch.runways.model.costs import WaitingCosts
from policysearch.runways.model.day import HOUR_NAMES
from policysearch.runways.simulation.long_run import RESOLUTION_S
from policysearch.runways.simulation.tally import Tally

_BUSY_HOUR = 0.05  # of the busiest hour's flights; an hour with fewer is too rare to judge by


class Measured(NamedTuple):
    """One policy's outcome, with or without a change."""

    tally: Tally
    waited: np.ndarray  # [class, sample]: each sample's estimate of the seconds in a period


class Difference(NamedTuple):
    """A policy's outcomes without a change and with it, on common samples."""

    against: str  # the policy of `before`
    before: Measured
    after: Measured
    has_intervals: bool

    def samples(self, of: Callable[[Measured], np.ndarray]) -> np.ndarray:
        return paired_differences(of(self.after), of(self.before))

    def interval(self, samples: np.ndarray) -> Interval:
        return days_interval(samples) if self.has_intervals else mean_interval([samples.mean()])

    def of(self, quantity: Callable[[Measured], np.ndarray]) -> tuple[float, list[float] | None]:
        found = self.interval(self.samples(quantity))
        return found.mean, interval_ends(found)


def _waits(measured: Measured) -> np.ndarray:
    return measured.tally.corrected_waits(False)


def _late_shares(measured: Measured) -> np.ndarray:
    tally = measured.tally
    return ratio_samples(tally.late_counts, tally.class_counts.sum(axis=0), tally.controls)


def change_row(
    row: ComparisonRow,
    own: Difference | None,
    usual: Difference | None,
    costs: WaitingCosts,
    recovery: Interval | None,
) -> WhatIfRow:
    """Return the row with its changes. `usual` is the difference of the airport's usual rule."""
    new = [key for key in WhatIfRow.__annotations__ if key not in ComparisonRow.__annotations__]
    found = cast(WhatIfRow, row | dict.fromkeys(new))
    if own is None:
        return found

    def priced(per_minute: object) -> tuple[float, list[float] | None]:
        prices = np.broadcast_to(np.array(per_minute) / 60, len(costs.money_per_min))
        return own.of(lambda measured: prices @ measured.waited)

    found["against"] = own.against
    found["change_s"], found["change_ci95_s"] = own.of(_waits)
    found["change_minutes"], found["change_minutes_ci95"] = priced(1)
    found["change_fuel_kg"], found["change_fuel_ci95_kg"] = priced(costs.fuel_kg_per_min)
    co2_kg_per_min = costs.co2_kg_per_kg * np.array(costs.fuel_kg_per_min)
    found["change_co2_kg"], found["change_co2_ci95_kg"] = priced(co2_kg_per_min)
    found["change_money"], found["change_money_ci95"] = priced(costs.money_per_min)
    found["change_late_share"], found["change_late_share_ci95"] = own.of(_late_shares)
    found["worst_hour"] = _worst_hour(own)
    if recovery:
        found["recovery_s"] = recovery.mean
        ends = interval_ends(recovery) if own.has_intervals else None
        found["recovery_ci95_s"] = ends and [max(end, 0.0) for end in ends]
    if usual and usual is not own and usual.samples(_waits).mean() > RESOLUTION_S:
        back = own.interval(paired_differences(usual.samples(_waits), own.samples(_waits)))
        found["taken_back_s"], found["taken_back_ci95_s"] = back.mean, interval_ends(back)
    return found


def busy_hours(tally: Tally) -> dict[int, float]:
    """Return the mean wait of each hour that has more than the odd flight."""
    waits, counts = tally.hour_waits.sum(axis=1), tally.hour_counts.sum(axis=1)
    hours = np.flatnonzero(counts > _BUSY_HOUR * counts.max()).tolist()
    return {hour: float(waits[hour] / counts[hour]) for hour in hours}


def _worst_hour(own: Difference) -> WorstHour | None:
    """Return the hour whose wait changes most, or None if none changes or there are no hours."""

    def in_hour(hour: int) -> Callable[[Measured], np.ndarray]:
        def waits(measured: Measured) -> np.ndarray:
            tally = measured.tally
            counts = tally.hour_counts[hour]
            if not counts.any():
                return np.zeros(len(counts))
            return ratio_samples(tally.hour_waits[hour], counts, tally.controls)

        return waits

    waits = busy_hours(own.after.tally)
    changes = {hour: own.of(in_hour(hour)) for hour in waits}
    hour = max(changes, key=lambda hour: abs(changes[hour][0]), default=None)
    if hour is None or abs(changes[hour][0]) < RESOLUTION_S:
        return None
    change, ends = changes[hour]
    name, wait = HOUR_NAMES[hour], waits[hour]
    return {"hour": name, "mean_wait_s": wait, "change_s": change, "change_ci95_s": ends}
