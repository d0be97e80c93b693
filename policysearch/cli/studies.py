"""The commands tune, report, export and history."""

from enum import StrEnum
from pathlib import Path
from typing import Annotated

from typer import Argument, Option

import policysearch
from policysearch.cli import options as o
from policysearch.cli.output import show, show_lines, stdout_to_stderr, wrote
from policysearch.cli.progress import ProgressLine


def tune(
    study: Annotated[
        Path | None, Argument(metavar="[STUDY.toml]", help="Flags override it.")
    ] = None,
    scenario: o.Scenario = None,
    rate: o.Rates = None,
    max_shift: o.MaxShift = None,
    sight: o.Sight = None,
    family: Annotated[
        str | None,
        Option(
            help="linear, folded, score, sequence, plan, split or RULE.py. By default linear; "
            "score past two runways; sequence with --max-shift, departures or dependent runways."
        ),
    ] = None,
    late_weight: Annotated[
        float | None, Option(help="How much more each second of a late flight's wait counts.")
    ] = None,
    optimizer: Annotated[
        list[str] | None, Option(help="ga, annealing, cmaes or optuna; by default all four.")
    ] = None,
    seed: Annotated[int | None, Option(help="Seed of the random numbers; by default 1.")] = None,
    budget: Annotated[int | None, Option(help="Evaluations, for all optimizers together.")] = None,
    start: Annotated[list[Path] | None, Option(help="A saved policy to start from.")] = None,
    time_limit: Annotated[
        float | None, Option(help="Seconds after which the search pauses.")
    ] = None,
    out: Annotated[Path | None, Option(help="The study's folder; by default under runs/.")] = None,
    jobs: o.Jobs = None,
    scheduler: Annotated[str | None, Option(help="A Dask scheduler's address.")] = None,
    optimum: o.Optimum = None,
    details: o.Details = False,
    as_json: o.Json = False,
) -> None:
    """Tune a policy, or carry on with a study that was stopped."""
    with stdout_to_stderr(), ProgressLine() as progress:
        result = policysearch.tune(
            study,
            scenario=scenario,
            rates=rate,
            max_shift=max_shift,
            sight=sight,
            family=family,
            late_weight=late_weight,
            optimizers=optimizer,
            seed=seed,
            budget=budget,
            start=start,
            time_limit_s=time_limit,
            out=out,
            jobs=jobs,
            scheduler=scheduler,
            optimum=optimum,
            progress=progress.update,
        )
    saved = f"{result['best_file']} and " if result["best_file"] else ""
    page = Path(result["folder"], "report.html")
    show(
        result,
        as_json,
        details,
        [f"Saved as {saved}{page}. Open the page for pictures and details."],
    )


def report(folder: o.Folder, out: o.Out, jobs: o.Jobs = None) -> None:
    """Write a study's HTML page."""
    with ProgressLine():
        policysearch.report(folder, out, jobs=jobs)
    show_lines(wrote(out))


class ExportFormat(StrEnum):
    PYTHON = "python"
    CSV = "csv"
    JSON = "json"


def export(
    policy: Annotated[
        str, Argument(metavar="POLICY.json", help="A policy file, RULE.py or a baseline's name.")
    ],
    export_format: Annotated[ExportFormat, Option("--format", case_sensitive=False)],
    out: o.Out,
    scenario: o.Scenario = None,
    max_shift: o.MaxShift = None,
    sight: o.Sight = None,
) -> None:
    """Write a policy as Python, a decision table or minimal JSON."""
    policysearch.export(
        policy, export_format, out, scenario=scenario, max_shift=max_shift, sight=sight
    )
    show_lines(wrote(out))


def history(
    folder: o.Folder,
    storage: Annotated[
        str, Option(help="An Optuna journal (.log), an SQLite file or a database URL.")
    ],
) -> None:
    """Copy a study's rounds to an Optuna storage."""
    with ProgressLine():
        copied = policysearch.history(folder, storage)
    place = "the database" if "://" in storage else storage  # an address may hold a password
    print(f"Wrote {sum(copied.values()):,} trials to {place}.")
    show_lines([f"{name}: {trials} trials" for name, trials in copied.items()])
