"""compare, capacity, analyze and optimum."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from policysearch.cli import options as o
from policysearch.cli.airports import log_options
from policysearch.errors import InputError


def compare(
    policies: o.Policies = None,
    scenario: o.Scenario = None,
    rate: o.Rates = None,
    seed: o.Seed = 1,
    jobs: o.Jobs = None,
    optimum: o.Optimum = None,
    csv: Annotated[Path | None, Option(help="Also write the results as CSV.")] = None,
    plot: Annotated[Path | None, Option(help="Also write a plot, as .png or .svg.")] = None,
    replay: Annotated[
        Path | None, Option(help="Use this log's arrivals; --rate then sets its busiest hour.")
    ] = None,
    time_column: o.TimeColumn = None,
    date_column: o.DateColumn = None,
    type_column: o.TypeColumn = None,
    where: o.Where = None,
    day_first: o.DayFirst = None,
    types: o.Types = None,
    as_json: o.Json = False,
) -> None:
    """Compare policies with the baselines, on the same arrivals."""
    from policysearch.api import evaluating
    from policysearch.cli.output import show
    from policysearch.files.writing import write_file
    from policysearch.reporting import tables
    from policysearch.reporting.comparison_csv import comparison_csv

    for out in (csv, plot):
        o.check_output(out, scenario, replay, types, *policies or ())
    if plot and plot.suffix.lower() not in (".png", ".svg"):
        raise InputError(f"{plot}: a plot's name must end in .png or .svg")
    about_log = (time_column, date_column, type_column, where, day_first, types)
    if replay:
        options = log_options(scenario, *about_log)
        result = evaluating.compare_on_log(
            scenario, policies or (), replay, options, rate or [], seed
        )
    elif any(option is not None for option in about_log):
        raise InputError("the options that describe a log need --replay LOG")
    else:
        result = evaluating.compare(
            scenario, policies or (), rates=rate, seed=seed, jobs=jobs, optimum=optimum
        )
    log = [tables.log_table(result["replay"])] if replay else []
    show(result, as_json, log + tables.comparison_tables(result))
    if csv:
        write_file(csv, comparison_csv(result))
    if plot:
        from policysearch.reporting.plots import comparison_plot

        write_file(plot, comparison_plot(result).render(plot.suffix[1:].lower()))


def capacity(
    max_wait: Annotated[float, Option(help="The longest acceptable mean wait, in seconds.")],
    policies: o.Policies = None,
    scenario: o.Scenario = None,
    seed: o.Seed = 1,
    jobs: o.Jobs = None,
    as_json: o.Json = False,
) -> None:
    """Find each policy's highest rate for a given mean wait."""
    from policysearch.api import evaluating
    from policysearch.cli.output import show
    from policysearch.reporting.tables import capacity_table

    result = evaluating.capacity(
        scenario, policies or (), max_wait_s=max_wait, seed=seed, jobs=jobs
    )
    show(result, as_json, [capacity_table(result)])


def analyze(
    policy: Annotated[
        str | None,
        Argument(metavar="[POLICY.json]", help="A split's file, or coin, ultcap or best-split."),
    ] = None,
    scenario: o.Scenario = None,
    rate: o.Rate = None,
    as_json: o.Json = False,
) -> None:
    """Show the exact waits, bounds and capacities of a split."""
    from policysearch.api import evaluating
    from policysearch.cli.output import show
    from policysearch.reporting.tables import analysis_tables

    result = evaluating.analyze(scenario, policy, rate=rate)
    show(result, as_json, analysis_tables(result))


def optimum(
    scenario: o.Scenario = None,
    rate: o.Rate = None,
    seed: o.Seed = 1,
    jobs: o.Jobs = None,
    as_json: o.Json = False,
) -> None:
    """Compute the least mean wait that any policy can reach."""
    from policysearch.api import evaluating
    from policysearch.cli.output import show
    from policysearch.reporting.tables import optimum_table

    result = evaluating.optimum(scenario or "paper", rate=rate, seed=seed, jobs=jobs)
    show(result, as_json, [optimum_table(result)])
