"""Plots of waits: by policy, by traffic and by hour."""

from collections.abc import Iterator, Sequence
from itertools import cycle
from typing import TYPE_CHECKING, Any

import numpy as np

from policysearch.files.display.figure import COLOURS, GREY, Plot, shortened
from policysearch.runways.evaluation.results import (
    AS_FLOWN,
    Comparison,
    DayAtRate,
    Wait,
    is_weighted,
    objective_wait,
)
from policysearch.runways.report.days import day_for, hour_waits
from policysearch.runways.report.rows import (
    NO_WAIT,
    Rows,
    at_rate,
    by_rate,
    flights_of,
    notable_rows,
    optimum_for,
)

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def comparison_plot(comparison: Comparison) -> Plot:
    """Plot a comparison for a file of its own, which must carry the warnings too."""
    rates = by_rate(comparison)
    if len(rates) > 1:
        plot = traffic_plot(comparison)
    elif day := day_for(comparison, rates[0]):
        plot = day_plot(day, notable_rows(rates[0]))
    else:
        plot = interval_plot(comparison, rates[0])
    if cautions := comparison.get("warnings"):
        plot.caution(" ".join(cautions))
    return plot


def day_plot(day: DayAtRate, rows: Rows) -> Plot:
    """Plot demand and capacity by hour, and below them each policy's wait."""
    no_traffic = Wait(mean_wait_s=np.nan, ci95_s=None)  # breaks a line
    hours, edges = list(day["hours"].values()), np.arange(len(day["hours"]) + 1)
    plot, colours = Plot(3.5 + 0.08 * len(rows), (2, 3)), cycle(COLOURS)
    entries: list[tuple[Any, str]] = []
    with plot.axes() as axes:
        demand = [hour["demand_per_hour"] for hour in hours]
        entries.append((axes.bar(edges[:-1] + 0.5, demand, 0.86, color="#c3d3df"), "demand"))
        most = [hour["capacity_per_hour"] for hour in hours]
        if any(most):
            steps = axes.plot(
                edges, np.array([most[0], *most], float), "k", lw=1, drawstyle="steps"
            )
            entries.append((steps[0], "capacity at best"))
        with_hour_ticks(axes).set_ylabel("an hour")
    with plot.axes() as axes:
        for row in filter(hour_waits, rows):
            waits = [hour_waits(row).get(hour, no_traffic) for hour in day["hours"]]
            style = line_style(row["policy"], row["baseline"], colours)
            means, (below, above) = np.array([w["mean_wait_s"] for w in waits]), _error_bars(waits)
            entries.append((axes.plot(edges[:-1] + 0.5, means, **style)[0], row["policy"]))
            band = means - below, means + above
            axes.fill_between(edges[:-1] + 0.5, *band, color=style["color"], alpha=0.15, lw=0)
        with_hour_ticks(axes).set(xlabel="hour in which aircraft are due", ylabel="mean wait, s")
        axes.set_ylim(bottom=0)
        plot.legend(entries)
    return plot


def with_hour_ticks(axes: "Axes") -> "Axes":
    axes.set_xticks(range(0, 25, 4), [f"{hour:02}:00" for hour in range(0, 25, 4)])
    axes.set_xlim(0, 24)
    return axes


def line_style(name: str, baseline: bool, colours: Iterator[str]) -> dict[str, Any]:
    """Return a line's style. A baseline looks the same in every figure; others cycle `colours`."""
    baselines = {
        "coin": ("#222222", "s"),
        "ultcap": ("#8c6d31", "v"),
        "best-split": ("#bd9e39", "^"),
        "round-robin": ("#999999", "<"),
        "jll": ("#6b7b8c", ">"),
        "jll+": ("#637939", "D"),
        "jll-lookahead": ("#7b4173", "P"),
        "paper-linear": ("#ad494a", "X"),
        "first-come": ("#637939", "D"),
        "arrivals-first": ("#222222", "s"),
        "in-turns": ("#6b7b8c", ">"),
        "least-delay": ("#7b4173", "P"),
        "replan": ("#bd9e39", "^"),
        "look-ahead": ("#ad494a", "X"),
        AS_FLOWN: ("#222222", "s"),
    }
    colour, marker = baselines.get(name, (GREY, "*")) if baseline else (next(colours), "o")
    line = {"lw": 0.9} if baseline else {"lw": 2.2, "zorder": 4}
    return {"color": colour, "marker": marker, "markersize": 4, **line}


def class_style(k: int) -> dict[str, Any]:
    """Return the style of a class's marks. Colours and shapes tell 16 apart, also in grey."""
    from matplotlib import colormaps

    return {"marker": "osD^vPX*"[k % 8], "color": colormaps["tab10"](k % 10), "lw": 0}


def interval_plot(comparison: Comparison, rows: Rows) -> Plot:
    """Plot each policy's wait at one rate, with its interval."""
    plot, rate = Plot(1.1 + 0.27 * len(rows)), rows[0]["arrivals_per_hour"]
    with plot.axes() as axes:
        for y, row in enumerate(rows):
            if wait := objective_wait(row):
                colour = GREY if row["baseline"] else COLOURS[0]
                mean, bars = wait["mean_wait_s"], _error_bars([wait])
                axes.errorbar(mean, y, xerr=bars, fmt="o", color=colour)
            else:
                verdict, where = NO_WAIT[row["verdict"]], axes.get_yaxis_transform()
                axes.text(0.98, y, verdict, transform=where, ha="right", va="center")
        if optimum := optimum_for(comparison, rate):
            axes.axvline(optimum["mean_wait_s"], color="black", linestyle="--", linewidth=1)
        axes.set_yticks(range(len(rows)), [shortened(row["policy"]) for row in rows])
        axes.set_ylim(len(rows) - 0.5, -0.5)
        _set_scale(axes, "x", rows)
        single_run = "replay" in comparison and not rows[0]["ci95_s"]
        sample = "one replay" if single_run else "95% intervals"
        key = f"{sample}; dashed: optimum" if optimum else sample
        axes.set_xlabel(f"{_wait_name(comparison)}, s ({key})\n{at_rate(rows[0])}")
    return plot


def traffic_plot(comparison: Comparison) -> Plot:
    """Plot each policy's wait against the rate. A line ends where there is no mean wait."""
    lines: dict[tuple[str, bool], dict[float, Wait]] = {}
    for row in comparison["results"]:
        points = lines.setdefault((row["policy"], row["baseline"]), {})
        if wait := objective_wait(row):
            points[row["arrivals_per_hour"]] = wait
    plot, entries, colours = Plot(2.7 + 0.2 * len(lines)), [], cycle(COLOURS)
    with plot.axes() as axes:
        for (name, baseline), points in lines.items():
            if points:
                waits = [points[rate] for rate in sorted(points)]
                means = [w["mean_wait_s"] for w in waits]
                style = line_style(name, baseline, colours)
                line = axes.errorbar(sorted(points), means, yerr=_error_bars(waits), **style)
                entries.append((line[0], name))
        rates = sorted({row["arrivals_per_hour"] for row in comparison["results"]})
        optima = {r: found["mean_wait_s"] for r in rates if (found := optimum_for(comparison, r))}
        if optima:
            dashes = axes.plot(list(optima), list(optima.values()), "k--_", linewidth=1.2, zorder=5)
            entries.append((dashes[0], "optimum"))
        _set_scale(axes, "y", comparison["results"])
        traffic, wait_name = f"{flights_of(comparison['scenario'])} an hour", _wait_name(comparison)
        if "replay" in comparison:
            traffic += " in the log's busiest hour"
            wait_name += " in one replay"
        elif "day" in comparison:
            traffic += " at the day's peak"
        axes.set(xlabel=traffic, ylabel=f"{wait_name}, s")
        plot.legend(entries)
    return plot


def _wait_name(comparison: Comparison) -> str:
    return "weighted wait" if is_weighted(comparison) else "mean wait"


def _error_bars(waits: Sequence[Wait]) -> np.ndarray:
    means = np.array([wait["mean_wait_s"] for wait in waits])
    ends = np.array([wait["ci95_s"] or [wait["mean_wait_s"]] * 2 for wait in waits])
    return np.abs(ends.T - means)


def _set_scale(axes: "Axes", which: str, rows: Rows) -> None:
    """Make the axis logarithmic, with plain numbers, if the waits differ more than fourfold."""
    from matplotlib.ticker import FuncFormatter, LogLocator, NullLocator

    waits = [wait["mean_wait_s"] for wait in map(objective_wait, rows) if wait]
    if waits and 0 < 4 * min(waits) < max(waits):
        getattr(axes, f"set_{which}scale")("log")
        axis = getattr(axes, f"{which}axis")
        ticks_per_decade = (1, 2, 5) if max(waits) < 1e3 * min(waits) else (1,)
        axis.set_major_locator(LogLocator(subs=ticks_per_decade))
        axis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:g}"))
        axis.set_minor_locator(NullLocator())
