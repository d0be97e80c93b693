"""A run folder: it belongs to one study, and to one process at a time."""

import json
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import Any, cast

import filelock

from policysearch.errors import InputError, error_context
from policysearch.files.documents import check_version, read_document
from policysearch.files.text import digest
from policysearch.files.writing import PARTIAL_FILES, write_file, write_json
from policysearch.problems.call_log import CALLS
from policysearch.search.journal import has_success, read_records
from policysearch.studies.corrections import correct
from policysearch.studies.results import BEST, REPORT, STUDY, StudyResult, is_sweep
from policysearch.studies.study_file import Study, StudyFile

FORMAT_VERSION = 1
JOURNAL, RESULT, HISTORY, SUMMARY = "journal.jsonl", "result.json", "history.csv", "summary.csv"
_LOCK_S = 0.5  # the children of a study that was killed hold its lock for a moment more


def default_folder(study: Study) -> Path:
    """Return a folder that is named after the study, so that repeating a command resumes it."""
    identity = json.dumps(_identity(study.document(Path())), sort_keys=True)
    name = "".join(c if c.isalnum() else "-" for c in study.name)[:40]
    return Path("runs", f"{name}-{digest(identity.encode())[:6]}")


def continued(folder: Path, study: Study) -> Study:
    """The study with the budgets that it has had in this folder."""
    if not (folder / STUDY).exists():
        return study
    saved = read_study(folder)
    earlier = saved.earlier_budgets or []
    if had := _outgrown_budget(folder, study):
        earlier = [*earlier, had]
    settings = study.settings.model_copy(update={"earlier_budgets": earlier or None})
    return replace(study, settings=settings)


def _outgrown_budget(folder: Path, study: Study) -> int | None:
    had = read_study(folder).budget
    if had is None and (folder / RESULT).exists():  # a default, which only the results name
        result = read_result(folder)
        if is_sweep(result):
            runs = [folder / run for setting in result["settings"] for run in setting["runs"]]
            had = max(read_document(run / RESULT)["budget"] for run in runs)
        else:
            had = result["budget"]
    return had if had and (study.settings.budget or 0) > had else None


def finished_result(folder: Path, study: Study) -> StudyResult | None:
    """Refuses a folder that holds anything else's results."""
    if folder.exists() and not folder.is_dir():
        raise InputError(f"{folder}: is a file; give a folder as --out")
    if not (folder / STUDY).exists():
        ours = (JOURNAL, RESULT, BEST, "best-*.json", HISTORY, SUMMARY, REPORT, CALLS)
        if taken := [path.name for pattern in ours for path in folder.glob(pattern)]:
            raise InputError(f"{folder}: already has a {taken[0]}; give another --out")
        return None
    saved = read_study(folder).model_dump(mode="json", exclude_none=True)
    given, grows = study.document(folder), _outgrown_budget(folder, study)
    in_sweep = (folder.parent / STUDY).exists()  # where release 0.1 had no key for `race`
    free = ["earlier_budgets", *["budget"] * bool(grows), *["race"] * in_sweep]
    old, new = (_identity(each) | dict.fromkeys(free) for each in (saved, given))
    if changes := list(_differences(old, new)):
        raise InputError(
            f"{folder}: holds another study ({'; '.join(changes)}); give another --out"
        )
    return read_result(folder) if is_finished(folder) and not grows else None


def is_finished(folder: Path) -> bool:
    return (folder / RESULT).exists() and read_result(folder)["finished"]


@contextmanager
def locked(folder: Path) -> Iterator[None]:
    """Keep other studies out. The lock ends with its process, however that ends."""
    folder.mkdir(parents=True, exist_ok=True)
    lock = filelock.FileLock(folder.resolve() / ".lock")
    try:
        lock.acquire(timeout=_LOCK_S)
    except filelock.Timeout:
        raise InputError(
            f"{folder}: a study is running there; wait, or give another --out"
        ) from None
    try:
        yield
    finally:
        lock.release()


@contextmanager
def claimed(folder: Path, study: Study) -> Iterator[None]:
    """Lock the folder, and make it ready for the study."""
    with locked(folder):
        finished_result(folder, study)  # another study may have come and gone since
        for leftover in folder.glob(PARTIAL_FILES):
            leftover.unlink()
        grows = (folder / STUDY).exists() and _outgrown_budget(folder, study)
        if grows:
            _keep_results(folder, folder / f"budget-{grows}")
        if grows or not (folder / STUDY).exists() or study.settings.simulator:  # its timeout_s
            write_json(folder / STUDY, study.document(folder))
        yield


def _keep_results(folder: Path, archive: Path) -> None:
    for path in [*folder.glob("best*.json"), folder / REPORT, folder / RESULT]:
        if path.exists() and not (archive / path.name).exists():
            write_file(archive / path.name, path.read_bytes())
    for outdated in (RESULT, REPORT):
        (folder / outdated).unlink(missing_ok=True)


def release(folder: Path) -> None:
    """If nothing ever worked in it, so that the mended study can use the folder."""
    if not any(map(has_success, read_records(folder / JOURNAL))):
        for name in (JOURNAL, BEST, STUDY, CALLS):
            (folder / name).unlink(missing_ok=True)


def save_result(folder: Path, result: StudyResult) -> None:
    """Written last, as it marks the study as finished. A pause's report is now outdated."""
    (folder / REPORT).unlink(missing_ok=True)
    write_json(folder / RESULT, result)


def read_study(folder: Path) -> StudyFile:
    if not (folder / STUDY).exists():
        raise InputError(f"{folder}: has no {STUDY}; give a folder that `tune` wrote")
    with error_context(folder / STUDY):
        return StudyFile.parse(read_document(folder / STUDY))


def read_result(folder: Path) -> StudyResult:
    settings = read_study(folder)
    if not (folder / RESULT).exists():
        raise InputError(f"{folder}: its study has no result yet; run `tune` again to finish it")
    with error_context(folder / RESULT):
        result = read_document(folder / RESULT)
        with error_context("format_version"):
            check_version(result.get("format_version"))
        if "finished" not in result or not {"results", "settings"} & result.keys():
            raise InputError("this is not a whole result; delete it and run `tune` again")
    whole = cast(StudyResult, result)
    correct(whole, settings.class_weights)
    return whole


def _identity(document: dict[str, Any]) -> dict[str, Any]:
    """Without the labels and places, which may change while the study stays the same."""
    if "simulator" in document:
        simulator = document["simulator"]
        simulator = {key: value for key, value in simulator.items() if key != "timeout_s"}
        named = {"function": simulator["function"].rpartition(":")[2]}
        return document | {"simulator": simulator | named | {"order": list(simulator["bounds"])}}
    scenario = {key: value for key, value in document.get("scenario", {}).items() if key != "log"}
    return document | {"scenario": scenario | {"name": None}}


def _differences(old: Any, new: Any, key: str = "") -> Iterator[str]:
    if isinstance(old, dict) and isinstance(new, dict):
        for name in {**old, **new}:
            yield from _differences(old.get(name), new.get(name), f"{key}.{name}".lstrip("."))
    elif old != new:
        was, now = ("not set" if value is None else json.dumps(value) for value in (old, new))
        yield f"{key} was {was}, is now {now}" if len(was + now) < 90 else f"{key} differs"
