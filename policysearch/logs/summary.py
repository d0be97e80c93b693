"""What a log holds: its rows, its mix of classes, and its busiest hour."""

from collections.abc import Sequence

import numpy as np

from policysearch.logs.columns import is_entry_title
from policysearch.logs.poisson import looks_spaced, poisson_check
from policysearch.logs.reading import ArrivalLog
from policysearch.logs.results import LogSummary
from policysearch.logs.runway_use import busiest_hour
from policysearch.units import HOUR


def spacing_warnings(log: ArrivalLog) -> list[str]:
    """Return a warning if a log without entry times seems to hold landings, not arrivals."""
    if log.flights or is_entry_title(log.settings.time_column or "") or not looks_spaced(log.times):
        return []
    return [
        "Few aircraft come close together, so the times look like landings that controllers "
        "have already spaced. Their delay is then not in the log, and waits will read low. If "
        "the log has a time from further out, give that as --entry-column."
    ]


def describe_log(log: ArrivalLog, classes: Sequence[str], usual_mix: np.ndarray) -> LogSummary:
    """Summarise a log. An aircraft without a class counts as traffic, but not in the mix."""
    counts = np.bincount(log.classes[log.classes >= 0], minlength=len(classes))
    untyped = [] if counts.any() else ["The log gives no types, so the mix is the scenario's."]
    return {
        "time_column": log.settings.time_column,
        "date_column": log.settings.date_column,
        "type_column": log.settings.type_column,
        "sample_rows": log.sample_rows,
        "rows": log.rows,
        "used": log.rows - sum(log.left_out.values()),
        "landings": len(log.times),
        "left_out": log.left_out,
        "unknown_types": log.unknown_types,
        "counts": dict(zip(classes, counts.tolist(), strict=True)),
        "mix": (usual_mix if untyped else counts / counts.sum()).tolist(),
        "span_hours": float(np.ptp(log.times) / HOUR),
        "arrivals_per_hour": busiest_hour(log.times),
        "poisson": poisson_check(log.times),
        "assumed": log.assumed + untyped,
        "warnings": log.warnings,
    }
