"""A user's function: loading one that a study file names, and what a study file calls one."""

import importlib
import importlib.util
import inspect
import sys
from contextlib import suppress
from functools import partial
from pathlib import Path
from types import ModuleType

from policysearch.errors import InputError
from policysearch.files.text import digest
from policysearch.problems.call import Simulator


def identify(function: Simulator) -> dict[str, str]:
    """The keys of a study file for a function that was given from Python."""
    if not callable(function):
        raise InputError(f"simulator: {function!r} is not a function")
    inner = function.func if isinstance(function, partial) else function
    named = inner if hasattr(inner, "__qualname__") else type(inner)
    keys = {"function": f"{named.__module__}:{named.__qualname__}"}
    with suppress(OSError, TypeError):  # there is no source for what was typed at a prompt
        bound = repr((function.args, function.keywords)) if isinstance(function, partial) else ""
        source = inspect.getsource(named) + ("" if " at 0x" in bound else bound)
        keys["source_digest"] = digest(source.encode())
    return keys


def source_digest(path: Path) -> str:
    """The same whichever system checked the file out."""
    return digest(path.read_bytes().replace(b"\r\n", b"\n"))


def load_function(reference: str) -> Simulator:
    """From "file.py:name" or "module:name"."""
    where, _, name = reference.rpartition(":")
    try:
        module = _run_file(Path(where)) if where.endswith(".py") else importlib.import_module(where)
    except (Exception, SystemExit) as error:
        raise InputError(f"loading {where} raised {type(error).__name__}: {error}") from None
    function = getattr(module, name, None)
    if not callable(function):
        raise InputError(f"{where} has no function {name!r}; check its name")
    return function


def _run_file(path: Path) -> ModuleType:
    """The module is then forgotten, so that its functions go to workers by value."""
    name = f"_simulator_{path.stem}"
    spec = importlib.util.spec_from_file_location(name, path)
    assert spec is not None and spec.loader is not None
    module = sys.modules[name] = importlib.util.module_from_spec(spec)
    if str(path.parent) not in sys.path:
        sys.path.append(str(path.parent))  # for the modules beside it
    try:
        spec.loader.exec_module(module)
    finally:
        del sys.modules[name]
    return module
