"""From an arrival log to a scenario: the mix, the busy hour, and how Poisson the stream is."""

import json
import textwrap

import numpy as np
from scipy.special import chdtri

from policysearch.airports.log import ArrivalLog
from policysearch.airports.results import Fit, FittedScenario, LogSummary, PoissonCheck
from policysearch.model.scenario import HOUR, Scenario

_PARTS = 6  # of an hour, whose counts are compared


def busiest_hour(times: np.ndarray) -> int:
    """The most arrivals in any 60 minutes."""
    return int((np.searchsorted(times, times + HOUR) - np.arange(len(times))).max())


def poisson_check(times: np.ndarray) -> PoissonCheck | None:
    """The index of dispersion of ten-minute counts, and the gaps' coefficient of variation.

    Both are 1 for a Poisson stream. They are taken within each busy clock hour, so that the
    day's rise and fall does not pass for burstiness.
    """
    hours, index, counts = np.unique(times // HOUR, return_inverse=True, return_counts=True)
    busy = counts >= max(counts.max() / 2, _PARTS)
    if not busy.any():
        return None
    part = (times % HOUR // (HOUR / _PARTS)).astype(int)
    table = np.bincount(index * _PARTS + part, minlength=len(hours) * _PARTS).reshape(-1, _PARTS)
    expected = counts[busy, None] / _PARTS
    statistic = float(((table[busy] - expected) ** 2 / expected).sum())
    freedom = (_PARTS - 1) * int(busy.sum())
    low, high = (statistic / float(chdtri(freedom, tail)) for tail in (0.025, 0.975))
    within = busy[index[1:]] & (np.diff(index) == 0)
    gaps = np.diff(times)[within] * (counts[index[1:]][within] + 1)
    verdict = "more regular than" if high < 1 else "burstier than" if low > 1 else "consistent with"
    return {
        "verdict": f"{verdict} Poisson",
        "dispersion": statistic / freedom,
        "dispersion_ci95": [low, high],
        "gap_cv": float(gaps.std() / gaps.mean()) if gaps.any() else None,
        "busy_hours": int(busy.sum()),
    }


def describe_log(log: ArrivalLog, scenario: Scenario) -> LogSummary:
    """An aircraft without a class is left out of the mix, but it still was traffic."""
    counts = np.bincount(log.classes, minlength=len(scenario.classes))
    return {
        "time_column": log.columns.time_column,
        "date_column": log.columns.date_column,
        "type_column": log.columns.type_column,
        "rows": log.rows,
        "used": len(log.times),
        "left_out": log.left_out,
        "unknown_types": log.unknown_types,
        "counts": dict(zip(scenario.classes, counts.tolist(), strict=True)),
        "mix": (counts / counts.sum()).tolist(),
        "span_hours": float(np.ptp(log.traffic) / HOUR),
        "arrivals_per_hour": busiest_hour(log.traffic),
        "poisson": poisson_check(log.traffic),
    }


def fitted_scenario(
    log: ArrivalLog, summary: LogSummary, base: Scenario, name: str
) -> FittedScenario:
    """The log's traffic, with the separations of `base`."""
    separations = [[round(seconds, 9) for seconds in row] for row in base.separation_s]
    return {
        **base.document(),
        "name": name,
        "mix": list(summary["mix"]),
        "separation_s": separations,
        "arrivals_per_hour": summary["arrivals_per_hour"],
        "log": log.columns.model_dump(exclude_none=True),
    }


def fitted_scenario_text(fit: Fit, base_name: str) -> str:
    scenario = fit["scenario"]
    stream = f" The stream is {fit['poisson']['verdict']}." if fit["poisson"] else ""
    origin = (
        f"Fitted to {fit['used']} of a log's {fit['rows']} rows, with the separations of "
        f"{base_name!r}.{stream} For study, not for operations."
    )
    lines = [
        *textwrap.wrap(origin, 96, initial_indent="# ", subsequent_indent="# "),
        "format_version = 1",
        f"classes = {_toml(scenario['classes'])}",
        f"mix = {list(fit['counts'].values())}  # counts",
        f"arrivals_per_hour = {scenario['arrivals_per_hour']}  # in the busiest 60 minutes",
        f"runways = {scenario['runways']}",
        "separation_s = [  # rows lead",
        *(f"    {_toml(row)}," for row in scenario["separation_s"]),
        "]",
        "",
        "[log]  # `compare --replay` reads these columns unless told otherwise",
        *(f"{key} = {_toml(name)}" for key, name in scenario["log"].items()),
    ]
    return "\n".join(lines) + "\n"


def _toml(value: object) -> str:
    """Strings, numbers and lists of them are the same in JSON and in TOML, but for DEL."""
    return json.dumps(value, ensure_ascii=False).replace("\x7f", "\\u007f")
