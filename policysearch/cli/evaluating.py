"""The commands compare, capacity, analyze and optimum."""

from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Option

import policysearch
from policysearch.cli import options as o
from policysearch.cli.log_options import with_log_options
from policysearch.cli.output import show, wrote
from policysearch.cli.progress import ProgressLine
from policysearch.errors import InputError


@with_log_options
def compare(
    policies: o.Policies = None,
    scenario: o.Scenario = None,
    rate: o.Rates = None,
    max_shift: o.MaxShift = None,
    sight: o.Sight = None,
    seed: o.Seed = 1,
    jobs: o.Jobs = None,
    optimum: o.Optimum = None,
    csv: Annotated[Path | None, Option(help="Also write the results as CSV.")] = None,
    plot: Annotated[Path | None, Option(help="Also write a plot, as .png or .svg.")] = None,
    report: Annotated[Path | None, Option(help="Also write an HTML page.")] = None,
    replay: Annotated[
        Path | None,
        Option(help="Use this log's arrivals; --rate then scales its busiest hour to that."),
    ] = None,
    schedule: Annotated[
        Path | None, Option(help="In a replay, also write every flight's slots as CSV.")
    ] = None,
    outer_column: Annotated[
        str | None, Option(help="In a replay, run a shadow trial on this column's earlier times.")
    ] = None,
    estimate_error: Annotated[
        float | None,
        Option(
            help="Run a shadow trial on estimates that are off by so many seconds, 15 min ahead."
        ),
    ] = None,
    freeze: Annotated[
        list[float] | None,
        Option(help="Seconds before landing at which a trial freezes the order; may be repeated."),
    ] = None,
    what_if: Annotated[
        list[Path] | None,
        Option(help="A file of changes, whose cost is measured; may be repeated."),
    ] = None,
    airport_name: o.AirportName = None,
    details: o.Details = False,
    as_json: o.Json = False,
    **log_options: Any,
) -> None:
    """Compare policies with the baselines, on the same arrivals."""
    common: dict[str, Any] = {"rates": rate, "max_shift": max_shift, "sight": sight, "seed": seed}
    common |= {"optimum": optimum, "csv": csv, "plot": plot, "report": report}
    common |= {"jobs": jobs, "freeze_s": freeze, "estimate_error_s": estimate_error}
    common |= {"what_if": what_if, "airport_name": airport_name}
    log_options["outer_column"] = outer_column
    if not replay and any(option is not None for option in log_options.values()):
        raise InputError("the options that describe a log need --replay LOG")
    if schedule and not replay:
        raise InputError("--schedule lists a log's flights, so it needs --replay LOG")
    with ProgressLine():
        if replay:
            result = policysearch.replay(
                replay, scenario, policies or (), schedule=schedule, **common, **log_options
            )
        else:
            result = policysearch.compare(scenario, policies or (), **common)
    show(result, as_json, details, wrote(csv, plot, report, schedule))


@with_log_options
def capacity(
    max_wait: Annotated[float, Option(help="The longest acceptable mean wait, in seconds.")],
    policies: o.Policies = None,
    scenario: o.Scenario = None,
    max_shift: o.MaxShift = None,
    sight: o.Sight = None,
    seed: o.Seed = 1,
    jobs: o.Jobs = None,
    replay: Annotated[Path | None, Option(help="Let this log's own traffic grow.")] = None,
    envelope: Annotated[
        bool, Option("--envelope", help="Find it for each mix of arrivals and departures.")
    ] = False,
    plot: Annotated[Path | None, Option(help="Also plot the envelope, as .png or .svg.")] = None,
    details: o.Details = False,
    as_json: o.Json = False,
    **log_options: Any,
) -> None:
    """Find each policy's highest rate for a given mean wait, or how far a day or a log can grow."""
    with ProgressLine():
        result = policysearch.capacity(
            scenario,
            policies or (),
            max_wait_s=max_wait,
            max_shift=max_shift,
            sight=sight,
            seed=seed,
            jobs=jobs,
            log=replay,
            envelope=envelope,
            plot=plot,
            **log_options,
        )
    show(result, as_json, details, wrote(plot))


def analyze(
    policy: Annotated[
        str | None,
        Argument(metavar="[POLICY.json]", help="A split's file, or coin, ultcap or best-split."),
    ] = None,
    scenario: o.Scenario = None,
    rate: o.Rate = None,
    max_shift: o.MaxShift = None,
    as_json: o.Json = False,
) -> None:
    """Show the exact waits, bounds and capacities of a split."""
    with ProgressLine():
        result = policysearch.analyze(scenario, policy, rate=rate, max_shift=max_shift)
    show(result, as_json)


def optimum(
    scenario: o.Scenario = None,
    rate: o.Rate = None,
    max_shift: o.MaxShift = None,
    seed: o.Seed = 1,
    jobs: o.Jobs = None,
    as_json: o.Json = False,
) -> None:
    """Compute the least mean wait that any policy can reach."""
    with ProgressLine():
        result = policysearch.optimum(
            scenario or "paper", rate=rate, max_shift=max_shift, seed=seed, jobs=jobs
        )
    show(result, as_json)
