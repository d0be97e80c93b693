"""A study's history in an Optuna storage, for optuna-dashboard and Optuna's plots."""

import math
from collections import defaultdict
from pathlib import Path

import numpy as np
import optuna
from optuna.distributions import BaseDistribution, FloatDistribution
from optuna.storages import BaseStorage, JournalStorage, RDBStorage
from optuna.storages.journal import JournalFileBackend, JournalFileOpenLock

from policysearch.errors import InputError
from policysearch.problems.problem import Problem
from policysearch.search.history import Round, rounds
from policysearch.studies import run_folder
from policysearch.studies.study import problem_of
from policysearch.studies.study_file import Study

# Trials times parameters for one optimizer, past which rounds are left out evenly. A database
# takes over a millisecond for each.
_MOST_IN_DATABASE, _MOST_IN_FILE = 4000, 400_000


def write_history(folder: Path, address: str) -> dict[str, int]:
    """A study for each optimizer, with a trial for each round's best candidate."""
    settings = run_folder.read_study(folder)
    if settings.sweep:
        raise InputError(f"{folder}: holds a sweep; give one of the folders inside it")
    problem = problem_of(Study(settings, folder.name))
    by_study: dict[str, list[Round]] = defaultdict(list)
    for each in rounds(folder / run_folder.JOURNAL):
        if math.isfinite(each.best_cost):
            by_study[f"{folder.resolve().name}/{each.optimizer}"].append(each)
    if not by_study:
        raise InputError(f"{folder}: its journal has no rounds yet; run `tune` first")

    optuna.logging.set_verbosity(optuna.logging.WARNING)
    try:
        storage, most = _open(address)
    except Exception as error:  # each database driver has its own
        cause = str(error).splitlines()[0]
        raise InputError(f"storage: cannot open {address} ({cause}); check it") from None
    if taken := sorted(set(by_study) & set(optuna.get_all_study_names(storage))):
        raise InputError(f"storage: {address} already has {taken[0]!r}; give another storage")
    written: dict[str, int] = {}
    try:
        for name, own in by_study.items():
            study, trials = (
                optuna.create_study(storage=storage, study_name=name),
                _trials(own, problem, most),
            )
            written[name] = len(trials)
            study.set_user_attr("note", "Search costs, not final scores: see result.json.")
            study.add_trials(trials)
    except BaseException:
        for name in written:  # all or nothing, so that the command can be repeated
            optuna.delete_study(study_name=name, storage=storage)
        raise
    return written


def _open(address: str) -> tuple[BaseStorage, int]:
    if address.endswith(".log"):
        lock = JournalFileOpenLock(address)  # the default needs symlinks, which Windows withholds
        return JournalStorage(JournalFileBackend(address, lock)), _MOST_IN_FILE
    return RDBStorage(address if "://" in address else f"sqlite:///{address}"), _MOST_IN_DATABASE


def _trials(history: list[Round], problem: Problem, most: int) -> list[optuna.trial.FrozenTrial]:
    count = min(len(history), max(most // problem.traits.dimension, 20))
    kept = [history[n] for n in np.linspace(0, len(history) - 1, count).round().astype(int)]
    points = [problem.parameters(each.best) for each in kept]
    ranges: dict[str, BaseDistribution] = {
        name: FloatDistribution(
            min(point[name] for point in points), max(point[name] for point in points)
        )
        for name in points[0]
    }
    return [
        optuna.trial.create_trial(
            params=point,
            distributions=ranges,
            value=each.best_cost,
            user_attrs={"stage": each.stage, "evaluations": each.evaluations},
        )
        for each, point in zip(kept, points, strict=True)
    ]
