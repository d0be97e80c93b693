"""Checks the files that a comparison is asked to write, and writes them."""

import logging
from collections.abc import Sequence
from contextlib import ExitStack
from pathlib import Path
from typing import NamedTuple

from policysearch.api.arguments import PathLikeText
from policysearch.api.results import shown
from policysearch.errors import InputError
from policysearch.files.writing import check_output, write_file
from policysearch.runways.evaluation.results import Comparison
from policysearch.runways.model.policy import Policy
from policysearch.runways.report.comparison_csv import comparison_csv
from policysearch.runways.report.comparison_text import comparison_parts
from policysearch.runways.report.next_steps import TypedRequest, comparison_steps

logger = logging.getLogger(__name__)


def format_of_plot(plot: PathLikeText | None) -> str:
    image_format = Path(plot).suffix[1:].lower() if plot else ""
    if plot and image_format not in ("png", "svg"):
        raise InputError(f"{plot}: a plot's name must end in .png or .svg")
    return image_format


class ComparisonFiles(NamedTuple):
    csv: PathLikeText | None
    plot: PathLikeText | None
    report: PathLikeText | None
    schedule: PathLikeText | None
    airport_name: str | None  # for the page

    def check(self, *inputs: object) -> None:
        """Refuse, before the work, files that could not be written or would replace an input."""
        paths = [Path(out) for out in (self.csv, self.plot, self.report, self.schedule) if out]
        for path in paths:
            check_output(path, *inputs)
        if len({path.resolve() for path in paths}) < len(paths):
            raise InputError(
                "two of --csv, --plot, --report and --schedule name one file; give each its own"
            )
        format_of_plot(self.plot)

    def save(
        self,
        comparison: Comparison,
        request: TypedRequest,
        policies: Sequence[Policy],
        slots: str = "",
    ) -> Comparison:
        """Write the files, and return the comparison as a result that shows itself."""
        with ExitStack() as writes:  # so that one file that cannot be written costs no other
            if self.csv:
                writes.callback(write_file, Path(self.csv), comparison_csv(comparison))
            if self.schedule:
                writes.callback(write_file, Path(self.schedule), slots)
            steps = comparison_steps(comparison, request)
            if self.plot or self.report:
                logger.info("drawing")
            if self.plot:  # these imports are late, as Matplotlib is slow to load
                from policysearch.runways.report.plots import comparison_plot

                image = comparison_plot(comparison).render(format_of_plot(self.plot))
                writes.callback(write_file, Path(self.plot), image)
            if self.report:
                from policysearch.runways.report.comparison_page import comparison_page

                page = comparison_page(comparison, steps, request.log, policies, self.airport_name)
                writes.callback(write_file, Path(self.report), page)
        return shown(comparison, comparison_parts, steps)
