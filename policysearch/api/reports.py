"""What can be made from a run folder: its page, and its history for Optuna's tools."""

import logging
from pathlib import Path

from policysearch.api.arguments import PathLikeText
from policysearch.api.jobs import study_class
from policysearch.blackbox.study import FunctionStudy
from policysearch.files.writing import check_output, write_file
from policysearch.runtime.lazy import one_thread_each
from policysearch.runtime.workers import Workers
from policysearch.studies.results import REPORT
from policysearch.studies.run_folder import read_study, study_keys

logger = logging.getLogger(__name__)


def report(
    folder: PathLikeText, out: PathLikeText | None = None, *, jobs: int | None = None
) -> Path:
    """Write a study's HTML page, and return its path.

    Args:
        folder: One that `tune` or `minimize` wrote.
        out: The file to write; by default the folder's report.html.
        jobs: Threads for the page's simulations; by default one on each core.

    Example:
        >>> from policysearch import minimize
        >>> study = minimize(lambda p, seed: p["x"] ** 2, {"x": (-1, 2)}, budget=150)
        >>> report(study["folder"], "page.html").name
        'page.html'
    """
    path = Path(folder, REPORT) if out is None else Path(out)
    check_output(path, *(file for file in Path(folder).glob("*") if file.suffix != ".html"))
    logger.info("drawing the page")
    write_file(path, _page(Path(folder), jobs))
    return path


def _page(folder: Path, jobs: int | None) -> str:
    """Draw the page. Its imports are here, so that neither job loads the other's code."""
    if study_class(study_keys(folder)) is FunctionStudy:
        from policysearch.blackbox.report.page import page as function_page

        return function_page(folder)
    from policysearch.runways.report.page import page as policy_page
    from policysearch.runways.tuning.findings import gather_findings
    from policysearch.runways.tuning.study import PolicyStudy

    study = read_study(folder, PolicyStudy)
    with Workers(jobs) as workers, one_thread_each():
        return policy_page(folder, study, gather_findings(folder, study, workers))


def history(folder: PathLikeText, storage: PathLikeText) -> dict[str, int]:
    """Copy a study's rounds to an Optuna storage, and return each new study's count of trials.

    Args:
        folder: One that `tune` or `minimize` wrote.
        storage: An Optuna journal (.log), an SQLite file or a database URL.

    Example:
        >>> from policysearch import minimize
        >>> _ = minimize(lambda p, seed: p["x"] ** 2, {"x": (-1, 2)}, optimizers="ga", out="run")
        >>> list(history("run", "history.log"))
        ['run/ga']
    """
    from policysearch.studies.report.optuna_storage import write_history  # Optuna is slow to import

    path = Path(folder)
    logger.info("copying the rounds")
    return write_history(path, read_study(path, study_class(study_keys(path))), str(storage))
