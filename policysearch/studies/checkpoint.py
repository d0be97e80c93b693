"""Keeps best.json up to date while a study is unfinished."""

import time
from collections.abc import Callable, Sequence
from contextlib import suppress
from functools import cache
from importlib.metadata import version
from pathlib import Path
from typing import Any

from policysearch.errors import InputError
from policysearch.files.documents import read_document
from policysearch.files.writing import write_json
from policysearch.search.portfolio import Progress
from policysearch.search.space import Start
from policysearch.studies.forecast import Forecast
from policysearch.studies.problem import Problem
from policysearch.studies.results import BEST
from policysearch.studies.run_folder import remove_result
from policysearch.studies.study_file import Study


class Checkpoint:
    """Shows progress, and saves the incumbent of the portfolio that has come furthest."""

    def __init__(
        self,
        study: Study,
        problem: Problem,
        folder: Path,
        show: Callable[[str, float], None],
        forecast: Forecast | None,
    ) -> None:
        self._forecast = forecast
        self._done_by_portfolio = dict.fromkeys(map(tuple, study.portfolios), 0.0)
        self._study, self._problem, self._folder, self._show = study, problem, folder, show
        self._incumbent: Start | None = None
        self.done = 0.0
        self._saved_at, self._saved_done = time.monotonic(), -1.0
        with suppress(InputError, KeyError, TypeError):
            self._saved_done = read_document(folder / BEST)["made_by"]["progress"]

    def begin(self, start: Start, searchers: Sequence[str]) -> None:
        self._incumbent = start
        for name in searchers:
            self._show(name, 0)

    def __call__(self, progress: Progress) -> None:
        self._show(progress.optimizer, progress.done)
        if self._forecast:
            self._forecast(self._done_by_all(progress))
        if progress.done > self.done or not self.done:
            self._incumbent, self.done = progress.incumbent, progress.done
        if time.monotonic() - self._saved_at > 2:  # not every round, as it waits for the disk
            self.save()

    def _done_by_all(self, progress: Progress) -> float:
        """Return the share of the whole search, whose portfolios run one after another."""
        shares = self._done_by_portfolio
        for names in shares:
            if len(shares) == 1 or progress.optimizer in names:
                shares[names] = progress.done
        return sum(shares.values()) / len(shares)

    def save(self) -> None:
        self._saved_at = time.monotonic()
        if self._incumbent and (done := self.done) > self._saved_done:
            point, _, optimizer = self._incumbent
            remove_result(self._folder)  # that of a pause by the time limit
            made = made_by(self._study, self._problem, optimizer) | {"progress": done}
            document = self._problem.document(point) | {"finished": False, "made_by": made}
            write_json(self._folder / BEST, document)
            self._saved_done = done


def made_by(study: Study, problem: Problem, optimizer: str) -> dict[str, Any]:
    """Return the key `made_by` of a best file: what it would take to find the point again."""
    return {
        "optimizer": optimizer,
        **study.model_dump(include=study.made_by_keys, exclude_none=True),
        "budget": problem.budget,
        "versions": _versions(),
    }


@cache
def _versions() -> dict[str, str]:
    libraries = ("policysearch", "numpy", "scipy", "numba", "deap", "optuna", "cmaes")
    return {name: version(name) for name in libraries}
