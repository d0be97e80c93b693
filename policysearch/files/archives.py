"""Compressed files and archives: gzip, bzip2, xz and zip."""

import bz2
import gzip
import lzma
import tempfile
import zipfile
import zlib
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial
from pathlib import Path, PurePosixPath
from typing import Any

from policysearch.errors import InputError
from policysearch.files.cells import check_unpacked
from policysearch.files.text import MEGABYTE

Opener = Callable[[], Any]
_UNREADABLE = (OSError, EOFError, RuntimeError, zlib.error, lzma.LZMAError, zipfile.BadZipFile)


def archive_members(path: Path, head: bytes) -> dict[str, Opener] | None:
    """Return openers for the tables in a file that starts with `head`; None if it is no archive."""
    signatures: dict[bytes, Callable[[Path], Any]]
    signatures = {b"\x1f\x8b": gzip.open, b"BZh91AY": bz2.open, b"\xfd7zXZ\0": lzma.open}
    for signature, opener in signatures.items():
        if head.startswith(signature):
            return {"": partial(opener, path)}
    if not head.startswith(b"PK"):
        return None
    try:
        with zipfile.ZipFile(path) as archive:
            names = [each.filename for each in archive.infolist() if each.file_size]
    except _UNREADABLE:
        return None  # a text file may begin with "PK" too
    if {"[Content_Types].xml", "META-INF/manifest.xml", "content.xml"} & set(names):
        return None  # a workbook
    tables = list(filter(_may_be_table, names))
    # Beside other tables, a .json file describes them.
    tables = [name for name in tables if not name.lower().endswith(".json")] or tables
    return {name: partial(_open_member, path, name) for name in tables}


def _may_be_table(name: str) -> bool:
    path = PurePosixPath(name.lower())
    not_tables = (".html", ".htm", ".pdf", ".md", ".doc", ".docx", ".png", ".jpg", ".xml")
    return not path.name.startswith((".", "readme", "licen")) and path.suffix not in not_tables


def _open_member(path: Path, name: str) -> Any:
    with zipfile.ZipFile(path) as archive:  # its file stays open until the member is closed
        return archive.open(name)


@contextmanager
def unpacked(opener: Opener, max_megabytes: int) -> Iterator[Path]:
    """Unpack into a temporary file, counting the bytes, since a stated size may be false."""
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "unpacked")
        with path.open("wb") as file:
            for chunk in _chunks(opener):
                check_unpacked(file.tell() + len(chunk), max_megabytes)
                file.write(chunk)
        yield path


def _chunks(opener: Opener) -> Iterator[bytes]:
    try:
        with opener() as stream:
            yield from iter(partial(stream.read, MEGABYTE), b"")
    except _UNREADABLE as error:
        raise InputError(f"the archive cannot be unpacked ({error}); get it again") from None
