"""A run folder: it belongs to one study, and to one process at a time."""

import json
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, TypeVar, cast

import filelock

from policysearch.errors import InputError, error_context
from policysearch.files.documents import check_version, read_document
from policysearch.files.text import digest
from policysearch.files.writing import PARTIAL_FILES, write_file, write_json
from policysearch.search.journal import has_success, read_records
from policysearch.search.optimizers import FIRST_DEFAULT_OPTIMIZERS
from policysearch.studies.ranking import widen_differences
from policysearch.studies.results import BEST, REPORT, STUDY, StudyResult, is_sweep, scored_parts
from policysearch.studies.study_file import Study

FORMAT_VERSION = 1
JOURNAL, RESULT, HISTORY, SUMMARY = "journal.jsonl", "result.json", "history.csv", "summary.csv"
AnyStudy = TypeVar("AnyStudy", bound=Study)


def default_folder(study: Study) -> Path:
    """Return a folder that is named after the study, so that repeating a command resumes it."""
    identity = json.dumps(study.identity(study.document(Path())), sort_keys=True)
    name = "".join(c if c.isalnum() else "-" for c in study.name)[:40]
    return Path("runs", f"{name}-{digest(identity.encode())[:6]}")


def with_earlier_default(study: AnyStudy, out: Path | None) -> AnyStudy:
    """Return the study with the first releases' default optimizers, if its folder has those."""
    earlier = study.varied(optimizers=list(FIRST_DEFAULT_OPTIMIZERS))
    folder = default_folder(earlier) if out is None else out
    if study.chose_optimizers or not (folder / STUDY).exists():
        return study
    return earlier if study_keys(folder).get("optimizers") == earlier.optimizers else study


def with_earlier_budgets(folder: Path, study: Study) -> Study:
    """Return the study with the smaller budgets that it has had in this folder."""
    if not (folder / STUDY).exists():
        return study
    earlier = _saved_study(folder, study).earlier_budgets or []
    if had := _outgrown_budget(folder, study):
        earlier = [*earlier, had]
    return study.varied(earlier_budgets=earlier or None)


def _outgrown_budget(folder: Path, study: Study) -> int | None:
    """Return the budget of the folder's study, if `study` has a larger one."""
    if not (study.budget and (folder / STUDY).exists()):
        return None
    had = _saved_study(folder, study).budget
    if had is None and (folder / RESULT).exists():  # a default, which only the results name
        result = read_result(folder, study)
        if is_sweep(result):
            runs = [folder / run for setting in result["settings"] for run in setting["runs"]]
            had = max(read_document(run / RESULT)["budget"] for run in runs)
        else:
            had = result["budget"]
    return had if had and study.budget > had else None


def finished_result(folder: Path, study: Study) -> StudyResult | None:
    """Return the study's result if the folder has it. Refuse a folder that holds another study."""
    if folder.exists() and not folder.is_dir():
        raise InputError(f"{folder}: is a file; give a folder as --out")
    if not (folder / STUDY).exists():
        ours = (JOURNAL, RESULT, BEST, "best-*.json", HISTORY, SUMMARY, REPORT, *study.own_files)
        if taken := [path.name for pattern in ours for path in folder.glob(pattern)]:
            raise InputError(f"{folder}: already has a {taken[0]}; give another --out")
        return None
    saved = _saved_study(folder, study).model_dump(mode="json", exclude_none=True)
    given, grows = study.document(folder), _outgrown_budget(folder, study)
    in_sweep = (folder.parent / STUDY).exists()  # where release 0.1 had no key for `race`
    free = ["earlier_budgets", *(["budget"] if grows else []), *(["race"] if in_sweep else [])]
    old, new = (study.identity(each) | dict.fromkeys(free) for each in (saved, given))
    if changes := list(_differences(old, new)):
        lacking = [name for name in saved.get("own_optimizers", ()) if name not in study.optimizers]
        if lacking and not study.chose_optimizers:
            raise InputError(f"{folder}: {factory_request(lacking[0])}; or give another --out")
        raise another_study(folder, "; ".join(changes))
    result = read_result(folder, study) if (folder / RESULT).exists() else None
    return result if result and result["finished"] and not grows else None


def factory_request(name: str) -> str:
    return (
        f"the study has your own optimizer {name!r}, whose code is not stored. To go on, give the "
        f"same optimizers from Python again, with ({name!r}, factory) among them"
    )


def another_study(folder: Path, evidence: str) -> InputError:
    return InputError(f"{folder}: holds another study ({evidence}); give another --out")


@contextmanager
def locked(folder: Path) -> Iterator[None]:
    """Keep other studies out. The lock ends with its process, however that ends."""
    folder.mkdir(parents=True, exist_ok=True)
    lock = filelock.FileLock(folder.resolve() / ".lock")
    try:
        lock.acquire(timeout=0.5)  # the children of a killed study hold it for a moment more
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
        if had := _outgrown_budget(folder, study):
            _archive_results(folder, folder / f"budget-{had}")
        write_json(folder / STUDY, study.document(folder))
        yield


def _archive_results(folder: Path, archive: Path) -> None:
    for path in [*folder.glob("best*.json"), folder / REPORT, folder / RESULT]:
        if path.exists() and not (archive / path.name).exists():
            write_file(archive / path.name, path.read_bytes())
    remove_result(folder)


def remove_result(folder: Path) -> None:
    """Remove a result and its page, once the search has gone on past them."""
    for outdated in (RESULT, REPORT):
        (folder / outdated).unlink(missing_ok=True)


def release(folder: Path, study: Study) -> None:
    """Remove a study's files if no evaluation worked, so that the mended study can go there."""
    if not any(map(has_success, read_records(folder / JOURNAL))):
        for name in (JOURNAL, BEST, STUDY, *study.own_files):
            (folder / name).unlink(missing_ok=True)


def save_result(folder: Path, result: StudyResult) -> None:
    """Write result.json. It marks the study as finished, so it is the last file to be written."""
    (folder / REPORT).unlink(missing_ok=True)  # that of a pause
    write_json(folder / RESULT, result)


def study_keys(folder: Path) -> dict[str, Any]:
    """Return the keys of the folder's study.json."""
    if not (folder / STUDY).exists():
        raise InputError(f"{folder}: has no {STUDY}; give a folder that `tune` wrote")
    with error_context(folder / STUDY):
        return read_document(folder / STUDY)


def read_study(folder: Path, kind: type[AnyStudy]) -> AnyStudy:
    keys = study_keys(folder)
    with error_context(folder / STUDY):
        return kind.parse(keys)


def _saved_study(folder: Path, study: Study) -> Study:
    """Return the folder's study, which must be of the same job as `study`."""
    if foreign := [key for key in study_keys(folder) if key not in type(study).model_fields]:
        raise another_study(folder, f"it has the key {foreign[0]!r}")
    return read_study(folder, type(study))


def read_result(folder: Path, study: Study) -> StudyResult:
    """Return the folder's result, with whatever an earlier release stored wrongly put right."""
    if not (folder / RESULT).exists():
        raise InputError(f"{folder}: its study has no result yet; run `tune` again to finish it")
    with error_context(folder / RESULT):
        keys = read_document(folder / RESULT)
        with error_context("format_version"):
            check_version(keys.get("format_version"))
        if "finished" not in keys or not {"results", "settings"} & keys.keys():
            raise InputError("this is not a whole result; delete it and run `tune` again")
    result = cast(StudyResult, keys)
    for scored in scored_parts(result).values():
        study.correct(scored)
    if is_sweep(result) and not all("comparisons" in each for each in result["settings"]):
        widen_differences(result["settings"])
    return result


def _differences(old: Any, new: Any, key: str = "") -> Iterator[str]:
    if isinstance(old, dict) and isinstance(new, dict):
        for name in {**old, **new}:
            yield from _differences(old.get(name), new.get(name), f"{key}.{name}".lstrip("."))
    elif old != new:
        was, now = ("not set" if value is None else json.dumps(value) for value in (old, new))
        yield f"{key} was {was}, is now {now}" if len(was + now) < 90 else f"{key} differs"
