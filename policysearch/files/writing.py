"""Writing files: atomic replacement, logs that grow by lines, and JSON and CSV text."""

import csv
import errno
import io
import json
import os
import re
import time
import uuid
from collections.abc import Iterable, Sequence
from contextlib import suppress
from pathlib import Path

from policysearch.errors import InputError

PARTIAL_FILES = f".{'?' * 32}.partial"
"""The pattern of what a killed write leaves behind."""
_HELD_OPEN = "another program, such as Excel, has it open"


def check_output(out: Path | None, *inputs: object) -> None:
    """Refuse an output path that is unwritable or is an input. Call it before doing the work."""
    if out is None or out.is_char_device() or out.is_fifo():
        return
    if out.is_dir():
        raise InputError(f"{out}: is a folder; give a file's name")
    paths = (Path(each).resolve() for each in inputs if isinstance(each, str | os.PathLike))
    if out.resolve() in paths:
        raise InputError(f"{out}: is also an input; give another name")
    folder = next(parent for parent in out.absolute().parents if parent.exists())
    if not (folder.is_dir() and os.access(folder, os.W_OK)):
        raise InputError(f"{out}: cannot be written, as {folder} is no writable folder")
    if out.is_file() and os.access(out, os.W_OK):
        try:
            out.open("r+b").close()
        except PermissionError:  # on Windows
            raise InputError(f"{out}: {_HELD_OPEN}; close it there, or give another name") from None


def write_file(path: Path, content: str | bytes) -> None:
    """Write a file atomically: a reader sees the old file or the new one, never a part."""
    data = content.encode(errors="backslashreplace") if isinstance(content, str) else content
    if path.is_char_device() or path.is_fifo():  # such as /dev/stdout, which must not be replaced
        path.write_bytes(data)
        return
    partial = path.with_name(f".{uuid.uuid4().hex}.partial")
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        try:
            with partial.open("xb") as file:
                file.write(data)
                file.flush()
                os.fsync(file.fileno())
            _replace(partial, path)
        finally:
            partial.unlink(missing_ok=True)
    except OSError as error:
        raise OSError(error.errno, error.strerror, str(path)) from None


def _replace(partial: Path, path: Path) -> None:
    """Put a new file in place. If Windows refuses that, keep it under another name, and raise."""
    for _ in range(10):  # a virus scanner or a reader soon lets go
        with suppress(PermissionError):
            partial.replace(path)
            return
        time.sleep(0.05)
    kept = partial.rename(path.with_stem(f"{path.stem}-{uuid.uuid4().hex[:8]}"))
    cause = f"it is read-only or {_HELD_OPEN}, so the new one is saved as {kept.name}"
    raise PermissionError(errno.EACCES, cause)


class Appender:
    """Appends lines to a file, without waiting for the disk.

    The file is first cut to `end` bytes, to drop a line that was only partly written.
    """

    def __init__(self, path: Path, end: int) -> None:
        self._path, self.end = path, end
        try:
            self._file = path.open("ab", buffering=0)
        except PermissionError as error:
            cause = f"it is read-only or {_HELD_OPEN}"
            raise PermissionError(error.errno, cause, str(path)) from None
        self._file.truncate(end)

    def add(self, line: bytes) -> None:
        written = 0
        try:
            while written < len(line):
                written += self._file.write(line[written:])
        except OSError as error:
            raise OSError(error.errno, error.strerror, str(self._path)) from None
        self.end += written

    def close(self) -> None:
        self._file.close()


def json_text(document: object) -> str:
    """Return indented JSON, with each list of numbers on one line so that matrices read well."""
    text = json.dumps(document, indent=2, ensure_ascii=False, allow_nan=False)
    number_list = re.compile(r"\[\n[-+.,\deE\s]+\]")
    return number_list.sub(lambda match: json.dumps(json.loads(match[0])), text) + "\n"


def write_json(path: Path, document: object) -> None:
    write_file(path, json_text(document))


def csv_text(rows: Iterable[Sequence[object]]) -> str:
    content = "".join(map(csv_line, rows))
    return content if content.isascii() else f"\ufeff{content}"  # or Excel assumes a code page


def csv_line(row: Iterable[object]) -> str:
    text = io.StringIO()
    csv.writer(text).writerow(map(_escape_formula, row))
    return text.getvalue()


def _escape_formula(cell: object) -> object:
    """Put an apostrophe before text that a spreadsheet would otherwise run as a formula."""
    is_formula = isinstance(cell, str) and cell.lstrip().startswith(("=", "+", "-", "@"))
    return f"'{cell}" if is_formula else cell
