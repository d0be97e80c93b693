"""A scenario with its [[change]] entries: other rates, another table, and a timetable."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from policysearch.errors import InputError, error_context
from policysearch.runways.model.change_file import ChangeFile
from policysearch.runways.model.changed_airport import Changes, resolved
from policysearch.runways.model.changes import MoreTraffic, Swap
from policysearch.runways.model.day import PERIOD_COUNTS
from policysearch.runways.model.scenario import Scenario

TOUCHES_NO_FLIGHT = "touches no flight"


def with_changes(base: Scenario, entries: Sequence[ChangeFile]) -> tuple[Scenario, Changes]:
    """Return the changed scenario, and the changes as they were resolved for it."""
    for n, entry in enumerate(entries):
        if entry.dates:
            raise InputError(
                f"change[{n}]: dates: only a log has dates; give --replay, or no dates"
            )
        if entry.when.hours and not base.day:
            raise InputError(
                f"change[{n}]: hours: {base.name} has steady traffic, which has no time of day; "
                "leave them out, or give a scenario with a [day], or --replay"
            )
    changes = resolved(entries, base)
    scenario = _with_traffic(changes) if changes.traffic else changes.airport
    timed = *scenario.changes, *(change for _, change in changes.timed)
    others = (each.words() for each in entries if _is_folded(each))
    return replace(scenario, changes=timed, includes=(*base.includes, *others)), changes


def _is_folded(entry: ChangeFile) -> bool:
    """Return whether the entry changes the scenario's own keys, and not only its timetable."""
    changes_traffic = entry.add_per_hour or entry.grow != 1 or entry.swap
    return bool(changes_traffic or (entry.has_effect and not entry.when.is_timed))


def _with_traffic(changes: Changes) -> Scenario:
    airport = changes.airport
    rates = airport.demand  # [period, class]
    if any((each.when.shares(len(rates)) % 1).any() for _, each in changes.traffic):
        rates = rates.repeat(PERIOD_COUNTS[-1] // len(rates), axis=0)
    for label, change in changes.traffic:
        with error_context(label):
            rates = _changed_rates(rates, change)
    if not rates.any():
        raise InputError("the changes leave no traffic")
    if not airport.day:
        return airport.with_period(rates[0])
    keeps_mix = np.allclose(rates, rates.sum(axis=1, keepdims=True) * airport.p)
    rows = [rates.sum(axis=1)] if keeps_mix else rates.T
    day = replace(airport.day, per_hour=np.round(rows, 12).tolist())
    return replace(airport, day=day, arrivals_per_hour=None)


def _changed_rates(rates: np.ndarray, change: MoreTraffic | Swap) -> np.ndarray:
    shares, classes = change.when.shares(len(rates))[:, None], np.eye(rates.shape[1])
    named = [change.k] if isinstance(change, Swap) else list(change.classes)
    is_named = classes[named].sum(axis=0) if named else 1
    touched = shares * rates * is_named
    if not (touched.any() or (isinstance(change, MoreTraffic) and change.add_per_hour > 0)):
        raise InputError(f"{TOUCHES_NO_FLIGHT}; check its hours and its class")
    if isinstance(change, Swap):
        moved = change.share * touched
        return rates - moved + moved.sum(axis=1, keepdims=True) * classes[change.becomes]
    if not change.add_per_hour:
        return rates + (change.grow - 1) * touched
    if change.add_per_hour < 0:
        totals = touched.sum(axis=1, keepdims=True)
        return rates - touched * np.minimum(-change.add_per_hour * shares / totals.clip(1e-300), 1)
    pools = touched.sum(axis=0), rates.sum(axis=0) * is_named, np.ones(len(classes)) * is_named
    pool = next(each for each in pools if each.any())
    return rates + change.add_per_hour * shares * (pool / pool.sum())
