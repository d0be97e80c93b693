"""A study's history in an Optuna storage, for optuna-dashboard and Optuna's plots."""

import json
from pathlib import Path
from typing import Any

import numpy as np
import optuna
from optuna.distributions import (
    BaseDistribution,
    CategoricalDistribution,
    FloatDistribution,
    IntDistribution,
)
from optuna.storages import BaseStorage, JournalStorage, RDBStorage
from optuna.storages.journal import JournalFileBackend, JournalFileOpenLock
from optuna.study import StudyDirection

from policysearch.errors import InputError
from policysearch.process_settings import logger_level
from policysearch.search.history import Round, rounds
from policysearch.studies.problem import Problem
from policysearch.studies.run_folder import JOURNAL
from policysearch.studies.study_file import Study

# Trials times parameters for one optimizer, past which rounds are left out evenly. A database
# takes over a millisecond for each.
_MOST_IN_DATABASE, _MOST_IN_FILE = 4000, 400_000


@logger_level("optuna", optuna.logging.WARNING)
def write_history(folder: Path, study: Study, address: str) -> dict[str, int]:
    """Store an Optuna study for each optimizer, with a trial for each round's best candidate."""
    if study.sweep:
        raise InputError(f"{folder}: holds a sweep; give one of the folders inside it")
    problem = study.problem()
    by_study: dict[str, list[Round]] = {}
    for each in rounds(folder / JOURNAL, problem.sign):
        if np.isfinite(each.best_cost):
            by_study.setdefault(f"{folder.resolve().name}/{each.optimizer}", []).append(each)
    if not by_study:
        raise InputError(f"{folder}: its journal has no rounds yet; run `tune` first")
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
            direction = StudyDirection.MAXIMIZE if problem.sign < 0 else StudyDirection.MINIMIZE
            stored = optuna.create_study(storage=storage, study_name=name, direction=direction)
            trials = _trials(own, problem, most)
            written[name] = len(trials)
            stored.set_user_attr("note", "Search costs, not final scores: see result.json.")
            stored.add_trials(trials)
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


def _plain(value: Any) -> Any:
    return json.dumps(value) if isinstance(value, list | dict) else value


def _distribution(values: list[Any], bounds: object) -> BaseDistribution:
    keys = bounds if isinstance(bounds, dict) else {}
    if "choices" in keys:
        return CategoricalDistribution(list(map(_plain, keys["choices"])))
    kind = IntDistribution if keys.get("integer") else FloatDistribution
    return kind(min(values), max(values), log=keys.get("log", False))


def _trials(history: list[Round], problem: Problem, most: int) -> list[optuna.trial.FrozenTrial]:
    count = min(len(history), max(most // len(history[0].best), 20))
    kept = [history[n] for n in np.linspace(0, len(history) - 1, count).round().astype(int)]
    points = [
        {name: _plain(value) for name, value in problem.parameters(each.best).items()}
        for each in kept
    ]
    ranges = {
        name: _distribution([x[name] for x in points if name in x], problem.ranges.get(name))
        for name in dict.fromkeys(name for point in points for name in point)
    }
    return [
        optuna.trial.create_trial(
            params=point,
            distributions={name: ranges[name] for name in point},
            value=each.best_cost,
            user_attrs={"stage": each.stage, "evaluations": each.evaluations},
        )
        for each, point in zip(kept, points, strict=True)
    ]
