"""Text as people save and type it: encodings, names and numbers."""

import codecs
import hashlib
import logging
import os
import re
import unicodedata
from contextlib import suppress
from functools import lru_cache
from pathlib import Path
from typing import TextIO

from policysearch.errors import InputError

logger = logging.getLogger(__name__)

MEGABYTE = 2**20
_MISSING = {
    *("na", "n/a", "#n/a", "<na>", "nan", "nat", "null", "none", "\\n"),
    *("", "-", "--", "–", "—", "?", "--:--"),
}


def check_file(path: Path, max_megabytes: int) -> None:
    """Refuse a path that is not a file, and a file that is empty or too large."""
    if not path.exists():
        raise InputError("no such file; check the path")
    if not path.is_file():
        raise InputError("this is not a file; give a file's path")
    size = path.stat().st_size
    if size == 0:
        raise InputError("the file is empty")
    if size > max_megabytes * MEGABYTE:
        raise InputError(f"the file is over the limit of {max_megabytes} MB for its kind")


def open_text(path: Path, origin: Path | None = None) -> TextIO:
    """Open a text file in any encoding. A warning names `origin`, the archive it came from."""
    return path.open(encoding=_encoding(path, origin or path), errors="replace")


def read_text(path: Path, max_megabytes: int) -> str:
    """Return a small file's text, without the marks and hard spaces that editors leave."""
    check_file(path, max_megabytes)
    with open_text(path) as file:
        return file.read().lstrip("\ufeff").rstrip("\x1a\0").replace("\xa0", " ")


def _encoding(path: Path, origin: Path) -> str:
    boms = {  # UTF-32's byte order marks begin with UTF-16's, so they come first
        "utf-32": (codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE),
        "utf-16": (codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE),
        "utf-8-sig": (codecs.BOM_UTF8,),
    }
    with path.open("rb") as file:
        head = file.read(4096)
    marked = next((name for name, marks in boms.items() if head.startswith(marks)), None)
    if marked is None and head.count(0) > len(head) // 4:
        marked = "utf-16-le" if head[1::2].count(0) > head[::2].count(0) else "utf-16-be"
    if marked is not None:
        if not _decodes(path, marked):
            raise InputError(f"the file is damaged or is not {marked} text; save it as UTF-8")
        return marked
    if 0 in head:
        raise InputError("this is not a text file; save it as UTF-8 text")
    if _decodes(path, "utf-8"):
        return "utf-8"
    # Code pages agree on ASCII, so the choice can affect names but never a number.
    encoding = "utf-8" if _mostly_utf8(path) else "cp1252"
    logger.warning(
        "%s is not valid UTF-8, and is read as %s. If names look wrong, save it as UTF-8.",
        origin,
        "UTF-8 with stray bytes" if encoding == "utf-8" else "Western text (Windows-1252)",
    )
    return encoding


def _mostly_utf8(path: Path) -> bool:
    with path.open(encoding="utf-8", errors="replace") as file:
        beyond_ascii = re.sub(r"[\0-\x7f]+", "", file.read(4 * MEGABYTE))
    return len(beyond_ascii) > 1 and 2 * beyond_ascii.count("\ufffd") <= len(beyond_ascii)


def _decodes(path: Path, encoding: str) -> bool:
    try:
        with path.open(encoding=encoding) as file:
            while file.read(MEGABYTE):
                pass
    except UnicodeError:
        return False
    return True


def tidy(text: str) -> str:
    """Return the text without stray white space or invisible marks, with accents in one form."""
    return " ".join(unicodedata.normalize("NFC", re.sub("[\ufeff\u200b]", "", text)).split())


@lru_cache(maxsize=2**14)
def match_key(name: str) -> str:
    """Return the form in which names are compared, whatever their case and word separators."""
    return re.sub(r"(?<=\w)[ _-]+(?=\w)", "_", tidy(name).casefold())


def digest(content: bytes) -> str:
    """Return a hash that is short enough for a file's name, yet too long to collide by chance."""
    return hashlib.sha256(content).hexdigest()[:12]


def parse_number(text: str) -> float:
    """Parse a number with a decimal point or a decimal comma."""
    plain = tidy(text).replace("\u2212", "-")
    if re.fullmatch(r"[1-9]\d{0,2},\d{3}", plain):
        raise InputError(
            f"{text!r} may have a decimal comma or a thousands separator; "
            f"write {plain.replace(',', '.')} or {plain.replace(',', '')}"
        )
    if not re.fullmatch(r"[-+]?(\d+[.,]?\d*|[.,]\d+)([eE][-+]?\d+)?", plain):
        raise InputError(f"{text!r} is not a number")
    return float(plain.replace(",", "."))


def relative_path(folder: Path, text: str) -> Path:
    """Resolve a path written in a file in `folder`, allowing stray spaces and backslashes."""
    exact = folder / text
    return exact if exact.exists() else folder / Path(text.strip().replace("\\", "/")).expanduser()


def path_from(folder: Path, path: str) -> str:
    """Return the path as a file in `folder` should write it: relative, with forward slashes."""
    with suppress(ValueError):  # Windows has no relative path to another drive
        path = os.path.relpath(path, folder.resolve())
    return Path(path).as_posix()


def is_missing(cell: str) -> bool:
    """Return whether a cell is blank, or says that it has no value, as "N/A" does."""
    return cell.strip().strip("\ufeff\u200b").casefold() in _MISSING


def count_of(number: float, noun: str, spec: str = "") -> str:
    """Return words such as "1 runway" or "2 runways". `spec` is the number's format."""
    return f"{number:{spec}} {noun}" if number == 1 else f"{number:{spec}} {noun}s"
