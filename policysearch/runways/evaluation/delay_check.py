"""Sets the delay that a log measured beside the delay that its model gives.

The model's delay is the wait of the flown order, plus the scatter: the measured delay of flights
that find no queue. The queue comes from due times and gaps alone, so the check can fail. The
scatter is measured, so an agreement that rests mostly on it explains nothing.
"""

from collections.abc import Sequence

import numpy as np

from policysearch.runtime.intervals import ratio_interval
from policysearch.runways.evaluation.flown import FlownLog
from policysearch.runways.evaluation.results import Delays, Flown
from policysearch.runways.evaluation.rows import as_wait
from policysearch.runways.model.day import HOUR_NAMES
from policysearch.runways.simulation.long_run import RESOLUTION_S
from policysearch.units import DAY

FEWEST_DAYS = 5  # for intervals; with fewer they are too wide to tell policies apart
_TOLERANCE = 0.25  # of the measured delay
# Of the modelled delay. With a larger queue, the scatter alone cannot be within the tolerance.
_LEAST_QUEUE_SHARE = 0.4


def check_delay(log: FlownLog) -> Flown:
    delays, queue, is_free = log.flights.delays, log.queue(), log.finds_no_queue()
    scatter, samples = float(delays[is_free].mean()), log.landings.samples(FEWEST_DAYS)
    # This sums to 0, and brings the scatter's own error into the interval (the delta method).
    scatter_error = is_free * (delays - scatter) / is_free.mean()
    measured, model, waited = (
        as_wait(ratio_interval(np.bincount(samples, values), np.bincount(samples)))
        for values in (delays, queue + scatter + scatter_error, queue)
    )
    own, modelled = measured["mean_wait_s"], model["mean_wait_s"]
    agrees = abs(modelled - own) <= max(_TOLERANCE * own, RESOLUTION_S)
    is_queueing = waited["mean_wait_s"] >= _LEAST_QUEUE_SHARE * modelled or own <= RESOLUTION_S
    days = _by_group(log, log.landings.days, queue + scatter)
    hours = _by_group(log, log.landings.hours, queue + scatter)
    by_runway = np.bincount(log.flights.runways)
    settings, paces = log.log.settings, log.spacing.paces
    return {
        "arrivals": len(delays),
        "measured_delay_s": own,
        "measured_ci95_s": measured["ci95_s"],
        "model_delay_s": modelled,
        "model_ci95_s": model["ci95_s"],
        "queue_s": waited["mean_wait_s"],
        "queue_ci95_s": waited["ci95_s"],
        "scatter_s": scatter,
        "queue_share": waited["mean_wait_s"] / modelled if modelled > 0 else None,
        "daily_correlation": _correlation(list(days.values())),
        "agrees": agrees,
        "explained": agrees and is_queueing,
        "by_day": dict(zip(_day_names(log), days.values(), strict=True)),
        "by_hour": {name: hours.get(hour) for hour, name in enumerate(HOUR_NAMES)},
        "by_runway": _by_name(log, log.flights.runways, log.log.names.runways, queue + scatter),
        "by_sector": _by_name(log, log.flights.sectors, log.log.names.sectors, queue + scatter),
        "pace": float(paces.mean()) if len(paces) else None,
        "runways": log.use.usual,
        "landings_by_runway": {
            name: int(count)
            for name, count in zip(log.log.names.runways, by_runway, strict=False)
            if name and count
        },
        "separation_s": log.spacing.separation_s.tolist(),
        "pairs": log.spacing.pairs.tolist(),
        "moved_within": log.moved_within,
        "max_shift": log.max_shift,
        "entry_column": settings.entry_column,
        "bearing_column": settings.bearing_column,
        "runway_column": settings.runway_column,
    }


def check_warnings(log: FlownLog, check: Flown) -> list[str]:
    """Return the reasons, if any, for which the model cannot be taken for the airport."""
    warnings = []
    if not check["agrees"]:
        warnings.append(
            f"The model does not explain this log's delay: it gives {check['model_delay_s']:.0f} "
            f"s, where {check['measured_delay_s']:.0f} s were measured. The two differ by more "
            "than a quarter, so do not trust what a rule gains in it."
        )
    elif not check["explained"]:
        warnings.append(
            f"The model does not explain this log's delay: {check['scatter_s']:.0f} s of its "
            f"{check['model_delay_s']:.0f} s are scatter in flying time, which is taken from the "
            "log. So the queue is not checked, and scatter may pass for queueing. Keep the busy "
            "hours, with --from and --to."
        )
    if log.use.seems_higher:
        warnings.append(
            "Many landings are under 30 s apart, so several runways seem to be in use at once, and "
            "the model has one. If the log says which each flight took, give --runway-column."
        )
    if log.use.usual > 1 and (unknown := (log.flights.runways == 0).mean()) > 0.01:
        warnings.append(
            f"{unknown:.0%} of the flights have no runway, and several were in use. Each leaves a "
            "double gap on its own, so the separations read long. Keep a period that has them all."
        )
    if log.use.seem_dependent or (log.base.dependent and log.use.usual > 1):
        warnings.append(
            "The runways depend on one another, or are one under two names. The model of a flown "
            "log takes them as independent, so a rule would gain by ignoring that. Study dependent "
            "ones in a scenario with [[dependent]], and --entry-column none."
        )
    return warnings


def _by_group(log: FlownLog, groups: np.ndarray, modelled: np.ndarray) -> dict[int, Delays]:
    """Return the delays of each group that has flights, by its number."""
    counts, queued = np.bincount(groups), groups[log.spacing.followers]
    measured, model = (np.bincount(groups, values) for values in (log.flights.delays, modelled))
    pairs, paces = (np.bincount(queued, x, len(counts)) for x in (None, log.spacing.paces))
    return {
        n: {
            "arrivals": int(counts[n]),
            "measured_delay_s": float(measured[n] / counts[n]),
            "model_delay_s": float(model[n] / counts[n]),
            "pace": float(paces[n] / pairs[n]) if pairs[n] else None,
        }
        for n in np.flatnonzero(counts).tolist()
    }


def _by_name(
    log: FlownLog, codes: np.ndarray, names: Sequence[str], modelled: np.ndarray
) -> dict[str, Delays]:
    """Return the delays of each runway or sector, without the flights that name none."""
    named = {names[code]: own for code, own in _by_group(log, codes, modelled).items() if code}
    return dict(sorted(named.items()))


def _day_names(log: FlownLog) -> list[str]:
    """Return each day's date, or its number if the log has no full dates."""
    days = log.landings.days
    if not log.log.has_dates:
        return [f"day {n + 1}" for n in range(log.landings.day_count)]
    firsts = np.flatnonzero(np.diff(days, prepend=-1))
    middles = (firsts + np.append(firsts[1:], len(days)) - 1) // 2
    return list(map(str, (log.landings.clock[middles] // DAY).astype("datetime64[D]")))


def _correlation(days: list[Delays]) -> float | None:
    """Return Pearson's r of the daily means, or None if they are too few or do not vary."""
    means = np.array([(day["measured_delay_s"], day["model_delay_s"]) for day in days]).T
    if len(days) < FEWEST_DAYS or np.ptp(means, axis=1).min() < 1e-6:
        return None
    return float(np.corrcoef(means)[0, 1])
