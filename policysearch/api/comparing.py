"""Policies beside one another, by simulation."""

import logging
from collections.abc import Callable, Iterable
from pathlib import Path

import numpy as np
from threadpoolctl import threadpool_limits

from policysearch.airports.logs.reading import read_log
from policysearch.airports.scenario_file import ScenarioLike, load_scenario
from policysearch.api.inputs import (
    LogLike,
    PathLikeText,
    Policies,
    TimeLike,
    Where,
    as_list,
    log_settings,
    log_source,
    policy_for,
    scenario_and_policies,
    scoring_key,
    whole,
)
from policysearch.api.results import shown
from policysearch.errors import InputError
from policysearch.evaluation.comparison import Comparer
from policysearch.evaluation.practical_capacity import practical_capacities
from policysearch.evaluation.replay import replay_log
from policysearch.evaluation.results import Capacities, Comparison
from policysearch.files.writing import check_output, write_file
from policysearch.reporting.comparisons import capacity_parts, comparison_csv, comparison_parts
from policysearch.runtime.streams import Purpose
from policysearch.runtime.workers import Workers
from policysearch.simulation.runs import Runs

logger = logging.getLogger(__name__)


def simulate(
    scenario: ScenarioLike,
    policies: Policies,
    *,
    arrivals: int = 4096,
    replications: int = 64,
    seed: int = 1,
    jobs: int | None = 1,
) -> np.ndarray:
    """Mean waits in seconds, [policy, replication], on the same arrivals for every policy.

    Runs start from an empty airport, so short ones read low in heavy traffic; `compare` gives
    long-run waits.

    Args:
        scenario: A scenario, a preset's name or a file.
        policies: One or several: a loaded policy, a file, a rule, or a baseline's name.
        arrivals: In each replication.
        replications: Independent runs of each policy.
        seed: Of the arrivals.
        jobs: Threads; None for one on each core.

    Example:
        >>> simulate("paper", ["jll+", "coin"], replications=8).shape
        (2, 8)
    """
    chosen = load_scenario(scenario)
    key = (whole("seed", seed, 0), Purpose.SIMULATE)
    runs = Runs(chosen, key, whole("arrivals", arrivals, 1), whole("replications", replications, 1))
    for warning in chosen.day.scaling_warnings(chosen.per_hour) if chosen.day else ():
        logger.warning("%s", warning)
    with Workers(jobs) as workers:
        return runs.mean_waits([policy_for(each, chosen) for each in as_list(policies)], workers)


def compare(
    scenario: ScenarioLike | None = None,
    policies: Policies = (),
    *,
    rates: float | Iterable[float] | None = None,
    seed: int = 1,
    jobs: int | None = None,
    optimum: bool | None = None,
    csv: PathLikeText | None = None,
    plot: PathLikeText | None = None,
) -> Comparison:
    """Long-run waits of the policies and the baselines, with 95% intervals.

    For a day there are also the waits `by_hour`, and the `saved_aircraft_hours` in each day.

    Args:
        scenario: By default the one that the policy files were tuned for, or else `paper`.
        policies: Loaded policies, files, or rules without tables, besides the baselines.
        rates: Arrivals an hour, in place of the scenario's; for a day, at its peak.
        seed: Of the arrivals, which no study's search has seen.
        jobs: Threads; by default one on each core.
        optimum: Whether to include the optimum; by default, if it takes only seconds.
        csv: A file for the results.
        plot: A .png or .svg file for their plot.

    Example:
        >>> rows = compare("paper", rates=45, optimum=False)["results"]
        >>> rows[0]["policy"], rows[0]["best_baseline"]
        ('coin', 'jll-lookahead')
    """
    policies = as_list(policies)
    save = _saver(csv, plot, scenario, *policies)
    chosen, loaded = scenario_and_policies(scenario, policies)
    with Workers(jobs) as workers, threadpool_limits(1):
        comparer = Comparer(scoring_key(seed), workers, optimum)
        return save(comparer.run(chosen, loaded, _distinct(rates) or [chosen.per_hour]))


def replay(
    log: LogLike,
    scenario: ScenarioLike | None = None,
    policies: Policies = (),
    *,
    rates: float | Iterable[float] | None = None,
    seed: int = 1,
    csv: PathLikeText | None = None,
    plot: PathLikeText | None = None,
    time_column: str | None = None,
    date_column: str | None = None,
    type_column: str | None = None,
    airport_column: str | None = None,
    status_column: str | None = None,
    direction_column: str | None = None,
    flight_column: str | None = None,
    code_share_column: str | None = None,
    gaps: bool | None = None,
    where: Where = (),
    since: TimeLike | None = None,
    until: TimeLike | None = None,
    sheet: str | int | None = None,
    day_first: bool | None = None,
    types: PathLikeText | None = None,
) -> Comparison:
    """Waits of the policies and the baselines on a log's own arrivals: `compare --replay`.

    A log of five days or more gives intervals, over its days.

    Args:
        log: An arrival log: a file, or a pandas DataFrame.
        scenario: As for `compare`. One from `fit` remembers how it read its log.
        policies: Loaded policies, files, or rules without tables, besides the baselines.
        rates: For each, the clock is scaled until the log's busiest hour has that rate.
        seed: Of the coins that splits toss, and of the classes of aircraft without one.
        csv: A file for the results.
        plot: A .png or .svg file for their plot.
        time_column: As for `fit`.
        date_column: As for `fit`.
        type_column: As for `fit`.
        airport_column: As for `fit`.
        status_column: As for `fit`.
        direction_column: As for `fit`.
        flight_column: As for `fit`.
        code_share_column: As for `fit`.
        gaps: As for `fit`.
        where: As for `fit`.
        since: As for `fit`.
        until: As for `fit`.
        sheet: As for `fit`.
        day_first: As for `fit`.
        types: As for `fit`.

    Example:
        >>> rows = ["time,type", *["2024-05-06 07:00,B77W"] * 3]
        >>> _ = Path("log.csv").write_text("\\n".join(rows))
        >>> {row["policy"]: row["mean_wait_s"] for row in replay("log.csv")["results"]}["jll+"]
        32.0
    """
    policies = as_list(policies)
    save = _saver(csv, plot, scenario, log, types, *policies)
    chosen, loaded = scenario_and_policies(scenario, policies)
    settings = log_settings(
        where,
        types,
        day_first=day_first,
        time_column=time_column,
        date_column=date_column,
        type_column=type_column,
        airport_column=airport_column,
        status_column=status_column,
        direction_column=direction_column,
        flight_column=flight_column,
        code_share_column=code_share_column,
        gaps=gaps,
        since=since,
        until=until,
        sheet=sheet,
    )
    arrivals = read_log(log_source(log), chosen, settings)
    return save(replay_log(chosen, loaded, arrivals, _distinct(rates), scoring_key(seed)))


def capacity(
    scenario: ScenarioLike | None = None,
    policies: Policies = (),
    *,
    max_wait_s: float,
    seed: int = 1,
    jobs: int | None = None,
) -> Capacities:
    """The highest rate at which each policy's mean wait stays under a limit, with 95% intervals.

    For a day the rate is that of its peak, and `growth` is the factor on the whole day.

    Args:
        scenario: By default the one that the policy files were tuned for, or else `paper`.
        policies: Loaded policies, files, or rules without tables, besides the baselines.
        max_wait_s: The limit, of up to 50 mean separations.
        seed: Of the arrivals, which no study's search has seen.
        jobs: Threads; by default one on each core.

    Example:
        >>> coin = capacity("paper", max_wait_s=240)["results"][0]
        >>> coin["policy"], round(coin["capacity_per_hour"], 1), coin["exact"]
        ('coin', 62.4, True)
    """
    chosen, loaded = scenario_and_policies(scenario, policies)
    with Workers(jobs) as workers:
        found = practical_capacities(chosen, loaded, max_wait_s, scoring_key(seed), workers)
    return shown(found, capacity_parts)


def _distinct(rates: float | Iterable[float] | None) -> list[float]:
    return list(dict.fromkeys(as_list(rates)))


def _saver(
    csv: PathLikeText | None, plot: PathLikeText | None, *inputs: object
) -> Callable[[Comparison], Comparison]:
    """Refuses the files now, before the work, or else writes them when called."""
    for out in filter(None, (csv, plot)):
        check_output(Path(out), *inputs)
    image_format = Path(plot).suffix[1:].lower() if plot else ""
    if plot and image_format not in ("png", "svg"):
        raise InputError(f"{plot}: a plot's name must end in .png or .svg")

    def save(comparison: Comparison) -> Comparison:
        if csv:
            write_file(Path(csv), comparison_csv(comparison))
        if plot:
            from policysearch.reporting.plots import comparison_plot  # Matplotlib is slow to import

            write_file(Path(plot), comparison_plot(comparison).render(image_format))
        return shown(comparison, comparison_parts)

    return save
