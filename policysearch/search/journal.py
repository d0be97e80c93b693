"""An append-only file of JSON lines, from which a search resumes."""

import base64
import json
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any, Self

import numpy as np

from policysearch.errors import error_context
from policysearch.files.documents import check_version
from policysearch.files.writing import Appender

FORMAT_VERSION = 1
Record = dict[str, Any]


class Journal:
    """Records by key. Only their places in the file stay in memory.

    A record that a crash loses is simply computed again, so nothing waits for the disk.
    """

    def __init__(self, path: Path) -> None:
        self.path = path
        self._offsets: dict[str, int] = {}

    def __enter__(self) -> Self:
        offset = 0
        for record, end in _intact(self.path):
            self._offsets[record["key"]], offset = offset, end
        self._file = Appender(self.path, offset)
        self._reader = self.path.open("rb")
        if not offset:
            self.put("journal", {"format_version": FORMAT_VERSION})
        return self

    def __exit__(self, *exception: object) -> None:
        self._reader.close()
        self._file.close()

    def __contains__(self, key: str) -> bool:
        return key in self._offsets

    def get(self, key: str) -> Record | None:
        if key not in self._offsets:
            return None
        self._reader.seek(self._offsets[key])
        return json.loads(self._reader.readline())

    def put(self, key: str, record: Record) -> Record:
        line = json.dumps({"key": key, **record}, separators=(",", ":")).encode() + b"\n"
        offset = self._file.end
        self._file.add(line)
        self._offsets[key] = offset
        return record

    def recall(self, key: str, compute: Callable[[], Record]) -> Record:
        """Return the record under a key, after computing and storing it if there is none."""
        return self.get(key) or self.put(key, compute())


def read_records(path: Path) -> Iterator[Record]:
    return (record for record, _ in _intact(path))


def _intact(path: Path) -> Iterator[tuple[Record, int]]:
    """Yield the records before the first damaged line, each with the offset of its end."""
    if not path.exists():
        return
    with path.open("rb") as file:
        for line in file:
            try:
                record = json.loads(line)
            except ValueError:
                return
            if not (line.endswith(b"\n") and isinstance(record, dict) and "key" in record):
                return
            if record["key"] == "journal":
                with error_context(f"{path}: format_version"):
                    check_version(record.get("format_version"))
            yield record, file.tell()


def pack(numbers: np.ndarray) -> str:
    """Return base64 of little-endian float64, which is exact and far quicker than decimals."""
    return base64.b64encode(numbers.astype("<f8").tobytes()).decode()


def unpack(text: str) -> np.ndarray:
    return np.frombuffer(base64.b64decode(text), "<f8")


def has_success(record: Record) -> bool:
    """Return whether a record is of a round or a selection in which some candidate worked."""
    return "costs" in record and bool(np.isfinite(unpack(record["costs"])).any())
