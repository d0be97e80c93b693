"""Machine code on disk. A failure to read or write it costs one compilation, and never the run."""

import hashlib
import os
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path

import llvmlite

FOLDER_BYTES = 50_000_000  # the most that a folder holds: thousands of kernels


class CodeFile:
    """The machine code of one function, in the first of the cache's folders that can be written.

    The file is named by a hash of `origin`, which is all that the code was compiled from, so it
    cannot be stale. It begins with a checksum, so a damaged or half-written one is ignored.
    """

    def __init__(self, name: str, origin: object) -> None:
        address = hashlib.sha256(repr((origin, llvmlite.__version__)).encode()).hexdigest()
        self._name = f"{name}.{address[:16]}.nbc"

    def load(self) -> bytes | None:
        for folder in _folders():
            with suppress(OSError):
                checksum, _, code = (folder / self._name).read_bytes().partition(b"\n")
                if checksum == self._checksum(code):
                    with suppress(OSError):
                        os.utime(folder / self._name)  # marks it as recently used
                    return code
        return None

    def save(self, code: bytes) -> None:
        for folder in _folders():
            with suppress(OSError):
                folder.mkdir(parents=True, exist_ok=True)
                _make_room(folder, len(code))
                (folder / self._name).write_bytes(self._checksum(code) + b"\n" + code)
                return

    def _checksum(self, code: bytes) -> bytes:
        """Hash the code with the file's name, so that one file cannot stand in for another."""
        return hashlib.sha256(self._name.encode() + code).hexdigest().encode()


def name_by_source(function: Callable[..., object], *callees: Callable[..., object]) -> str:
    """Return a name for a function's code that changes with any edit to its file, or to theirs."""
    files = dict.fromkeys(each.__code__.co_filename for each in (function, *callees))
    source = b"".join(Path(file).read_bytes() for file in files)
    return f"{function.__name__}-{hashlib.sha256(source).hexdigest()[:16]}"


def _folders() -> list[Path]:
    """Return the folder that NUMBA_CACHE_DIR names, or else the package's and the user's."""
    if given := os.environ.get("NUMBA_CACHE_DIR"):
        return [Path(given, "policysearch")]
    folders = [Path(__file__).with_name("__pycache__")]
    with suppress(RuntimeError):  # the user has no home
        cache = os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache"
        folders.append(Path(cache, "policysearch"))
    return folders


def _make_room(folder: Path, size: int) -> None:
    """Delete the folder's least recently used code, until `size` more bytes fit."""
    files = []
    for path in folder.glob("*.nbc"):
        with suppress(OSError):  # another process may be deleting too
            files.append((path.stat(), path))
    for status, path in sorted(files, key=lambda file: -file[0].st_mtime):
        size += status.st_size
        if size > FOLDER_BYTES:
            with suppress(OSError):
                path.unlink()
