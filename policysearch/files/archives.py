"""Packed files: gzip, bzip2, xz and zip."""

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
_STREAMS: dict[bytes, Callable[[Path], Any]] = {
    b"\x1f\x8b": gzip.open,
    b"BZh91AY": bz2.open,
    b"\xfd7zXZ\0": lzma.open,
}
_NOT_TABLES = (".html", ".htm", ".pdf", ".md", ".doc", ".docx", ".png", ".jpg", ".xml")
_DAMAGE = (OSError, EOFError, RuntimeError, zlib.error, lzma.LZMAError, zipfile.BadZipFile)


def members(path: Path, head: bytes) -> dict[str, Opener] | None:
    """The files inside that may be tables, or None if this is no archive. `head` begins it."""
    for mark, opener in _STREAMS.items():
        if head.startswith(mark):
            return {"": partial(opener, path)}
    if not head.startswith(b"PK"):
        return None
    try:
        with zipfile.ZipFile(path) as archive:
            names = [each.filename for each in archive.infolist() if each.file_size]
    except _DAMAGE:
        return None  # text may begin so too
    if {"[Content_Types].xml", "META-INF/manifest.xml", "content.xml"} & set(names):
        return None  # a workbook
    tables = list(filter(_may_be_table, names))
    # Beside other tables, a .json file describes them.
    tables = [name for name in tables if not name.lower().endswith(".json")] or tables
    return {name: partial(_open_member, path, name) for name in tables}


def _may_be_table(name: str) -> bool:
    path = PurePosixPath(name.lower())
    return not path.name.startswith((".", "readme", "licen")) and path.suffix not in _NOT_TABLES


def _open_member(path: Path, name: str) -> Any:
    with zipfile.ZipFile(path) as archive:  # its file stays open until the member is closed
        return archive.open(name)


@contextmanager
def unpacked(opener: Opener, max_megabytes: int) -> Iterator[Path]:
    """Into a temporary file. Bytes are counted as they come, since a stated size may be false."""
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
    except _DAMAGE as error:
        raise InputError(f"the archive cannot be unpacked ({error}); get it again") from None
