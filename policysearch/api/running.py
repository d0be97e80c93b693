"""What `tune` and `minimize` both do: find a study's folder, run it there, and write its page."""

import logging
import time
from dataclasses import replace
from functools import partial
from pathlib import Path

from policysearch.api.arguments import PathLikeText
from policysearch.api.reports import report
from policysearch.api.results import Result
from policysearch.blackbox.report.summary import PRESENTER
from policysearch.blackbox.same_function import Match, choose_folder
from policysearch.blackbox.study import FunctionStudy
from policysearch.errors import error_context
from policysearch.files.documents import read_document
from policysearch.studies.report.summary import Presenter, study_parts
from policysearch.studies.results import BEST, REPORT
from policysearch.studies.run_folder import finished_result, with_earlier_default
from policysearch.studies.running import RunOptions, run_study
from policysearch.studies.study_file import Study
from policysearch.studies.sweep import run_sweep

logger = logging.getLogger(__name__)


def run_function_study(
    study: FunctionStudy, out: PathLikeText | None, options: RunOptions
) -> Result:
    named = None if out is None else Path(out)
    study = with_earlier_default(study, named)
    folder, match = choose_folder(study, named, _with_deadline(options, study))
    if match is Match.RANDOM and not finished_result(folder, study):
        logger.warning("The study in %s goes on. %s", folder, match.value)
    result = run_in_folder(study, folder, options, PRESENTER, f" {match.value}")
    if result["best_file"]:
        with error_context(result["best_file"]):
            result["parameters"] = read_document(folder / BEST).get("parameters")
    return result


def run_in_folder(
    study: Study, folder: Path, options: RunOptions, presenter: Presenter, checked: str = ""
) -> Result:
    """Run a study unless the folder has its result. `checked` is added to the note on that."""
    options = _with_deadline(options, study)
    if result := finished_result(folder, study):
        if study.own_optimizers:
            checked += " A change to your own optimizer would not have been noticed."
        logger.warning(
            "This is the saved result of an earlier run, from %s.%s To search again, delete that "
            "folder or give another --out.",
            *(folder, checked),
        )
    elif study.sweep:
        result = run_sweep(study, study.sweep.repeats, folder, options)
    else:
        result = run_study(study, folder, options)
    if not (folder / REPORT).exists():
        options.show("report", 0)
        report(folder, jobs=options.jobs)
        options.show("report", 1)
    best = folder / BEST
    keys = {**result, "folder": str(folder), "best_file": str(best) if best.exists() else None}
    steps = presenter.next_steps(result, folder) if result["finished"] else []
    return Result(keys, partial(study_parts, presenter), steps)


def _with_deadline(options: RunOptions, study: Study) -> RunOptions:
    """Start the study's time limit now."""
    limit_s = study.time_limit_s
    return replace(options, deadline=time.monotonic() + limit_s) if limit_s else options
