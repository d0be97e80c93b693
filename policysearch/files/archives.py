"""Compressed files and archives: gzip, bzip2, xz, zip and tar."""

import bz2
import gzip
import lzma
import re
import tarfile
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
HEAD_BYTES = 512  # enough for any format's signature
_UNREADABLE = (
    *(OSError, EOFError, RuntimeError),
    *(zlib.error, lzma.LZMAError, zipfile.BadZipFile, tarfile.TarError),
)
_STREAMS: dict[bytes, Callable[[Path], Any]] = {  # by the patterns of their first bytes
    rb"\x1f\x8b": gzip.open,
    rb"BZh[1-9]1AY&SY": bz2.open,  # the digit is the level of compression
    rb"\xfd7zXZ\0|\x5d\0\0": lzma.open,  # .xz, or the older .lzma
}
_OTHER_FORMATS = {
    "Zstandard": b"\x28\xb5\x2f\xfd",
    "7-Zip": b"7z\xbc\xaf\x27\x1c",
    "RAR": b"Rar!\x1a\x07",
    "LZ4": b"\x04\x22\x4d\x18",
    "compress": b"\x1f\x9d",
}


def archive_members(path: Path, head: bytes) -> dict[str, Opener] | None:
    """Return openers for the tables in a file that starts with `head`; None if it is no archive."""
    for signature, opener in _STREAMS.items():
        if re.match(signature, head):
            return {"": partial(opener, path)}
    for name, signature in _OTHER_FORMATS.items():
        if head.startswith(signature):
            raise InputError(f"the file is packed with {name}; unpack it, or use zip or gzip")
    if head[257:263] in (b"ustar\0", b"ustar "):
        with _as_input_error(), tarfile.open(path) as tar:
            names = [each.name for each in tar if each.isfile() and each.size]
        return {name: partial(_open_in_tar, path, name) for name in _tables(names)}
    if not head.startswith(b"PK"):
        return None
    try:
        with zipfile.ZipFile(path) as archive:
            names = [each.filename for each in archive.infolist() if each.file_size]
    except _UNREADABLE:
        return None  # a text file may begin with "PK" too
    if {"[Content_Types].xml", "META-INF/manifest.xml", "content.xml"} & set(names):
        return None  # a workbook
    return {name: partial(_open_in_zip, path, name) for name in _tables(names)}


def _tables(names: list[str]) -> list[str]:
    tables = list(filter(_may_be_table, names))
    # Beside other tables, a .json file describes them.
    return [name for name in tables if not name.lower().endswith(".json")] or tables


def _may_be_table(name: str) -> bool:
    path = PurePosixPath(name.lower())
    not_tables = (".html", ".htm", ".pdf", ".md", ".doc", ".docx", ".png", ".jpg", ".xml")
    return not path.name.startswith((".", "readme", "licen")) and path.suffix not in not_tables


def _open_in_zip(path: Path, name: str) -> Any:
    with zipfile.ZipFile(path) as archive:  # its file stays open until the member is closed
        return archive.open(name)


@contextmanager
def _open_in_tar(path: Path, name: str) -> Iterator[Any]:
    with tarfile.open(path) as archive:
        yield archive.extractfile(name)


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
    with _as_input_error(), opener() as stream:
        yield from iter(partial(stream.read, MEGABYTE), b"")


@contextmanager
def _as_input_error() -> Iterator[None]:
    try:
        yield
    except _UNREADABLE as error:
        raise InputError(f"the archive cannot be unpacked ({error}); get it again") from None
