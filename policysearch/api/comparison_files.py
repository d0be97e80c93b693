"""Checks the files that a comparison is asked to write, and writes them."""

import logging
from collections.abc import Callable
from contextlib import ExitStack
from os import PathLike
from pathlib import Path

from policysearch.api.arguments import PathLikeText
from policysearch.api.results import shown
from policysearch.errors import InputError
from policysearch.files.writing import check_output, write_file
from policysearch.runways.evaluation.results import Comparison
from policysearch.runways.model.scenario_file import ScenarioLike
from policysearch.runways.report.comparison_csv import comparison_csv
from policysearch.runways.report.comparisons import comparison_parts

logger = logging.getLogger(__name__)


def format_of_plot(plot: PathLikeText | None) -> str:
    image_format = Path(plot).suffix[1:].lower() if plot else ""
    if plot and image_format not in ("png", "svg"):
        raise InputError(f"{plot}: a plot's name must end in .png or .svg")
    return image_format


def comparison_saver(
    csv: PathLikeText | None,
    plot: PathLikeText | None,
    report: PathLikeText | None,
    schedule: PathLikeText | None,
    scenario: ScenarioLike | None,
    *inputs: object,
) -> Callable[..., Comparison]:
    """Check the output files before the work, and return a function that writes them after it."""
    outputs = [Path(out) for out in (csv, plot, report, schedule) if out]
    for out in outputs:
        check_output(out, scenario, *inputs)
    if len({out.resolve() for out in outputs}) < len(outputs):
        raise InputError(
            "two of --csv, --plot, --report and --schedule name one file; give each its own"
        )
    image_format = format_of_plot(plot)

    def save(comparison: Comparison, slots: str = "") -> Comparison:
        with ExitStack() as writes:  # so that one file that cannot be written costs no other
            if csv:
                writes.callback(write_file, Path(csv), comparison_csv(comparison))
            if schedule:
                writes.callback(write_file, Path(schedule), slots)
            if plot or report:
                logger.info("drawing")
            if plot:  # these imports are late, as Matplotlib is slow to load
                from policysearch.runways.report.plots import comparison_plot

                image = comparison_plot(comparison).render(image_format)
                writes.callback(write_file, Path(plot), image)
            if report:
                from policysearch.runways.report.comparison_page import comparison_page

                source = str(scenario) if isinstance(scenario, str | PathLike) else None
                writes.callback(write_file, Path(report), comparison_page(comparison, source))
        return shown(comparison, comparison_parts)

    return save
