"""Whether a run folder's work was done on the very function that is now given."""

import logging
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from itertools import count
from pathlib import Path

from policysearch.errors import error_context
from policysearch.files.documents import Schema, Version, read_document
from policysearch.files.writing import write_json
from policysearch.problems.call_log import CALLS
from policysearch.problems.fingerprint import Fingerprint, of_function
from policysearch.studies.study_file import Study

logger = logging.getLogger(__name__)

FINGERPRINT = "fingerprint.json"
FORMAT_VERSION = 1


class _FingerprintFile(Schema):
    format_version: Version
    parts: dict[str, str]


def changed_part(folder: Path, study: Study) -> str | None:
    """The name of something in the function that differs from the folder's record."""
    if study.fingerprint is None or not (folder / FINGERPRINT).exists():
        return None
    with error_context(folder / FINGERPRINT):
        saved = _FingerprintFile.parse(read_document(folder / FINGERPRINT)).parts
    if saved.keys().isdisjoint(study.fingerprint):  # given from Python once, and once by its name
        return None
    return next((name for name in saved if study.fingerprint.get(name) != saved[name]), None)


@contextmanager
def recording(folder: Path, study: Study) -> Iterator[None]:
    """What changes while the study runs is a counter or a cache, and is struck from the record."""
    if study.fingerprint is None:
        yield
        return
    if part := changed_part(folder, study):  # it may be harmless, and a refusal would lose work
        logger.warning(
            "%s has changed since the study in %s began. The search goes on from its earlier "
            "rounds; if the costs have changed too, give another --out.",
            *(part, folder),
        )
        with suppress(FileNotFoundError):  # so that no old cost is taken for the new function's
            names = (folder / f"calls-{number}.csv" for number in count(1))
            (folder / CALLS).rename(next(name for name in names if not name.exists()))
    _write(folder, study.fingerprint)
    try:
        yield
    finally:
        if study.function is not None and (folder / FINGERPRINT).exists():
            unchanged = of_function(study.function).items() & study.fingerprint.items()
            with suppress(OSError):
                _write(folder, dict(sorted(unchanged)))


def _write(folder: Path, parts: Fingerprint) -> None:
    write_json(folder / FINGERPRINT, {"format_version": FORMAT_VERSION, "parts": parts})
