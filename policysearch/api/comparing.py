"""The public functions that compare policies by simulation."""

import logging
from collections.abc import Iterable
from pathlib import Path
from typing import Unpack

import numpy as np

from policysearch.api.arguments import PathLikeText, as_list, whole
from policysearch.api.comparison_files import ComparisonFiles, format_of_plot
from policysearch.api.inputs import Policies, policy_for, scenario_and_policies, scoring_key
from policysearch.api.logs import LogLike, LogOptions, read_arrivals
from policysearch.api.requests import request_of
from policysearch.api.results import shown
from policysearch.api.what_ifs import WhatIfsLike, loaded_what_ifs, what_if_list
from policysearch.errors import InputError
from policysearch.files.writing import check_output, write_file
from policysearch.runtime.lazy import one_thread_each
from policysearch.runtime.streams import Purpose
from policysearch.runtime.workers import Workers
from policysearch.runways.evaluation.comparison import Comparer
from policysearch.runways.evaluation.envelope import capacity_envelope
from policysearch.runways.evaluation.log_capacity import log_capacities
from policysearch.runways.evaluation.log_model import LogModel
from policysearch.runways.evaluation.practical_capacity import practical_capacities
from policysearch.runways.evaluation.replay import Replayer
from policysearch.runways.evaluation.results import Capacities, Comparison, Schedule
from policysearch.runways.evaluation.trial import USUAL_FREEZES_S, Trial
from policysearch.runways.evaluation.what_if import WhatIfs
from policysearch.runways.model.agent import is_agent
from policysearch.runways.model.departures import MaxShift
from policysearch.runways.model.live import seconds
from policysearch.runways.model.policy import Policy
from policysearch.runways.model.scenario_file import ScenarioLike, load_scenario
from policysearch.runways.report.capacities import capacity_parts
from policysearch.runways.report.envelopes import envelope_plot
from policysearch.runways.report.next_steps import capacity_steps
from policysearch.runways.report.schedule_csv import schedule_csv
from policysearch.runways.simulation.runs import Runs

logger = logging.getLogger(__name__)


def simulate(
    scenario: ScenarioLike,
    policies: Policies,
    *,
    arrivals: int = 4096,
    replications: int = 64,
    max_shift: MaxShift | None = None,
    sight: int | None = None,
    seed: int = 1,
    jobs: int | None = 1,
) -> np.ndarray:
    """Return mean waits in seconds, [policy, replication], on the same arrivals for all policies.

    Runs start from an empty airport, so short ones read low in heavy traffic; `compare` gives
    long-run waits. A policy that looks ahead also sees the arrivals that follow a run, unless
    the departures have their own queue: then none follow, so that no queue can be left to wait.

    Args:
        scenario: A scenario, a preset's name or a file.
        policies: One or several: a policy, a file, a dict, a rule, an `Agent` or a baseline's name.
        arrivals: In each replication.
        replications: Independent runs of each policy.
        max_shift: The places that an aircraft may move, in place of the scenario's.
        sight: The aircraft that a planner knows, in place of the scenario's.
        seed: Of the arrivals.
        jobs: Threads; None for one on each core.

    Example:
        >>> simulate("paper", ["jll+", "coin"], replications=8).shape
        (2, 8)
    """
    chosen = load_scenario(scenario, max_shift=max_shift, sight=sight)
    key = (whole("seed", seed, 0), Purpose.SIMULATE)
    runs = Runs(chosen, key, whole("arrivals", arrivals, 1), whole("replications", replications, 1))
    for warning in chosen.warnings(chosen.per_hour):
        logger.warning("%s", warning)
    loaded = [policy_for(each, chosen) for each in as_list(policies)]
    with _workers(jobs, loaded) as workers:
        return runs.mean_waits(loaded, workers)


def compare(
    scenario: ScenarioLike | None = None,
    policies: Policies = (),
    *,
    rates: float | Iterable[float] | None = None,
    max_shift: MaxShift | None = None,
    sight: int | None = None,
    seed: int = 1,
    jobs: int | None = None,
    optimum: bool | None = None,
    csv: PathLikeText | None = None,
    plot: PathLikeText | None = None,
    report: PathLikeText | None = None,
    freeze_s: float | Iterable[float] | None = None,
    estimate_error_s: float | None = None,
    what_if: WhatIfsLike | None = None,
    airport_name: str | None = None,
) -> Comparison:
    """Return the long-run waits of the policies and the baselines, with 95% intervals.

    For a day there are also the waits `by_hour`, and the `saved_aircraft_hours` in each day.

    Args:
        scenario: By default the one that the policy files were tuned for, or else `paper`.
        policies: Policies, files, dicts, rules without tables or agents, besides the baselines.
        rates: Arrivals an hour, in place of the scenario's; for a day, at its peak.
        max_shift: The places that an aircraft may move, in place of the scenario's.
        sight: The aircraft that a planner knows, in place of the scenario's.
        seed: Of the arrivals, which no study's search has seen.
        jobs: Threads; by default one on each core.
        optimum: Whether to include the optimum and the best schedule in `hindsight`; by default,
            each if it takes only seconds.
        csv: A file for the results.
        plot: A .png or .svg file for their plot.
        report: An HTML file for their page.
        freeze_s: For a shadow trial of the live sequencer: one or several times before landing at
            which the order is frozen; by default 300, 600, 900 and 1,200.
        estimate_error_s: Runs that trial, with estimates that have this standard deviation 15
            minutes before a flight is due. The result then has the rows `shadow`.
        what_if: Changes to try: a file, a list of changes as dicts, or a list of either. The result
            then has `what_ifs`, whose rows give each policy's paired `change_s`.
        airport_name: For the title of the page.

    Example:
        >>> rows = compare("paper", rates=45, optimum=False)["results"]
        >>> rows[0]["policy"], rows[0]["best_baseline"]
        ('coin', 'jll-lookahead')
    """
    policies, asked = as_list(policies), what_if_list(what_if)
    request = request_of(scenario, policies, max_shift=max_shift, sight=sight)
    outputs = ComparisonFiles(csv, plot, report, None, airport_name)
    outputs.check(scenario, *policies, *asked)
    chosen, loaded = scenario_and_policies(scenario, policies, max_shift, sight, takes_agents=True)
    with _workers(jobs, loaded) as workers, one_thread_each():
        trial = _trial(loaded, seed, jobs, freeze_s, estimate_error_s)
        if asked and len(_distinct(rates)) > 1:
            raise InputError("--what-if takes one --rate; to try another, change it with `grow`")
        what_ifs = WhatIfs(loaded_what_ifs(asked), scoring_key(seed), workers) if asked else None
        comparer = Comparer(scoring_key(seed), workers, optimum, trial=trial, what_ifs=what_ifs)
        comparison = comparer.run(chosen, loaded, _distinct(rates) or [chosen.per_hour])
        return outputs.save(comparison, request, loaded)


def replay(
    log: LogLike,
    scenario: ScenarioLike | None = None,
    policies: Policies = (),
    *,
    rates: float | Iterable[float] | None = None,
    max_shift: MaxShift | None = None,
    sight: int | None = None,
    seed: int = 1,
    optimum: bool | None = None,
    csv: PathLikeText | None = None,
    plot: PathLikeText | None = None,
    report: PathLikeText | None = None,
    schedule: PathLikeText | None = None,
    freeze_s: float | Iterable[float] | None = None,
    estimate_error_s: float | None = None,
    outer_column: str | None = None,
    jobs: int | None = None,
    what_if: WhatIfsLike | None = None,
    airport_name: str | None = None,
    **log_options: Unpack[LogOptions],
) -> Comparison:
    """Return the waits of the policies and the baselines on a log's arrivals: `compare --replay`.

    A log of five days or more gives intervals, over its days. One with entry times is modelled with
    its own separations and pace. The result then has the check of its delay as `flown`, the row
    `as-flown`, and in each other row the `saving` against that.

    Args:
        log: An arrival log: a file, or a pandas DataFrame.
        scenario: As for `compare`. One from `fit` remembers how it read its log.
        policies: As for `compare`.
        rates: For each, the clock is scaled until the log's busiest hour has that rate.
        max_shift: The places that an aircraft may move, in place of the scenario's.
        sight: The aircraft that a planner knows, in place of the scenario's.
        seed: Of the coins that splits toss, and of the classes of aircraft without one.
        optimum: Whether to include the best schedule in `hindsight`; by default, if it is quick.
        csv: A file for the results.
        plot: A .png or .svg file for their plot.
        report: An HTML file for their page.
        schedule: A CSV file for every flight's slot, under each policy and in hindsight.
        freeze_s: As for `compare`.
        estimate_error_s: As for `compare`. With an outer fix, it adds to the estimates' own errors.
        outer_column: The log's times at a fix further out than its entry. The trial then runs on
            the estimates that could be made there.
        jobs: Threads for what-ifs, and processes for a long trial; by default one on each core.
        what_if: As for `compare`. The changes are made to the log's own days.
        airport_name: For the title of the page.
        **log_options: How to read the log, as for `fit`.

    Example:
        >>> rows = ["time,type", *["2024-05-06 07:00,B77W"] * 3]
        >>> _ = Path("log.csv").write_text("\\n".join(rows))
        >>> {row["policy"]: row["mean_wait_s"] for row in replay("log.csv")["results"]}["jll+"]
        32.0
    """
    policies, asked = as_list(policies), what_if_list(what_if)
    request = request_of(scenario, policies, log, log_options, max_shift=max_shift, sight=sight)
    outputs = ComparisonFiles(csv, plot, report, schedule, airport_name)
    outputs.check(scenario, log, log_options.get("types"), *policies, *asked)
    chosen, loaded = scenario_and_policies(scenario, policies, max_shift, sight, takes_agents=True)
    trial = _trial(loaded, seed, jobs, freeze_s, estimate_error_s, outer_column)
    if outer_column is not None and as_list(rates):
        raise InputError(
            "--rate scales the log's clock, to which the times at an outer fix do not apply; leave "
            "it out, or give --estimate-error in place of --outer-column"
        )
    if asked and as_list(rates):
        raise InputError(
            "--rate scales the log's clock, and --what-if changes its own days; leave --rate out, "
            "and give the change `grow`"
        )
    changes, key = loaded_what_ifs(asked), scoring_key(seed)
    arrivals = read_arrivals(log, chosen, log_options, outer_column)
    slots: list[Schedule] | None = [] if schedule else None
    with _workers(jobs if asked else 1, loaded) as workers:
        what_ifs = WhatIfs(changes, key, workers, slots) if asked else None
        replayer = Replayer(key, _distinct(rates), optimum, max_shift, slots, trial, what_ifs)
        comparison = replayer.run(chosen, loaded, arrivals)
    slots_csv = schedule_csv(slots, arrivals, chosen.classes) if slots else ""
    return outputs.save(comparison, request, loaded, slots_csv)


def capacity(
    scenario: ScenarioLike | None = None,
    policies: Policies = (),
    *,
    max_wait_s: float,
    max_shift: MaxShift | None = None,
    sight: int | None = None,
    seed: int = 1,
    jobs: int | None = None,
    log: "LogLike | None" = None,
    envelope: bool = False,
    plot: PathLikeText | None = None,
    **log_options: Unpack[LogOptions],
) -> Capacities:
    """Return the highest rate at which each policy's mean wait stays under a limit.

    Each has a 95% interval. For a day it is the peak's rate, and `growth` is the factor on the day.
    With a `log` it is the factor on that log's own flights.

    Args:
        scenario: By default the one that the policy files were tuned for, or else `paper`.
        policies: Policies, files, dicts, or rules without tables, besides the baselines.
        max_wait_s: The limit. Without a log it may be up to 50 mean separations.
        max_shift: The places that an aircraft may move, in place of the scenario's.
        sight: The aircraft that a planner knows, in place of the scenario's.
        seed: Of the arrivals, which no study's search has seen.
        jobs: Threads; by default one on each core.
        log: An arrival log, as for `replay`, whose traffic grows: `capacity --replay`.
        envelope: With `departures` in the scenario, also find the `envelope`: for each policy the
            `points` of arrivals and departures an hour at which neither kind passes the limit.
        plot: A .png or .svg file for the envelope's plot.
        **log_options: How to read the log, as for `fit`.

    Example:
        >>> coin = capacity("paper", max_wait_s=240)["results"][0]
        >>> coin["policy"], round(coin["capacity_per_hour"], 1), coin["exact"]
        ('coin', 62.4, True)
    """
    if plot and not envelope:
        raise InputError("--plot draws the envelope, so it needs --envelope")
    if envelope and log is not None:
        raise InputError("--envelope is of steady traffic, not of a log; `fit` the log first")
    policies, image_format = as_list(policies), format_of_plot(plot)
    check_output(Path(plot) if plot else None, scenario, *policies)
    chosen, loaded = scenario_and_policies(scenario, policies, max_shift, sight)
    key = scoring_key(seed)
    with Workers(jobs) as workers:
        if log is not None:
            arrivals = read_arrivals(log, chosen, log_options)
            model = LogModel.of(arrivals, chosen, bool(loaded), max_shift, key)
            found = log_capacities(model, loaded, max_wait_s, key, workers)
        elif given := [name for name, value in log_options.items() if value is not None]:
            raise InputError(f"{given[0]}: is no argument without a log; give --replay LOG")
        else:
            find = capacity_envelope if envelope else practical_capacities
            found = find(chosen, loaded, max_wait_s, key, workers)
    if plot:
        write_file(Path(plot), envelope_plot(found).render(image_format))
    request = request_of(scenario, policies, log, log_options, max_shift=max_shift, sight=sight)
    return shown(found, capacity_parts, capacity_steps(found, request))


def _trial(
    policies: Iterable[Policy],
    seed: int,
    jobs: int | None,
    freeze_s: float | Iterable[float] | None,
    estimate_error_s: float | None,
    outer_column: str | None = None,
) -> Trial | None:
    """Return the settings of a shadow trial, if any of its arguments asks for one."""
    if estimate_error_s is None and outer_column is None and not as_list(freeze_s):
        return None
    for agent in filter(is_agent, policies):
        raise InputError(f"{agent.name}: is an Agent, which no live sequencer can run")
    freezes = sorted({seconds("freeze", each) for each in as_list(freeze_s)} or USUAL_FREEZES_S)
    error = seconds("estimate-error", estimate_error_s or 0)
    return Trial(scoring_key(seed), freezes, error, Workers(jobs).count)


def _workers(jobs: int | None, policies: Iterable[Policy]) -> Workers:
    """An agent is a user's Python code, which may not be called from two threads."""
    return Workers(1 if any(map(is_agent, policies)) else jobs)


def _distinct(rates: float | Iterable[float] | None) -> list[float]:
    return list(dict.fromkeys(as_list(rates)))
