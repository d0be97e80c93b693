"""Loads the function that a study file names, and names a function that is given from Python."""

import ast
import importlib
import importlib.util
import inspect
import sys
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property, partial
from pathlib import Path
from types import ModuleType

from policysearch.blackbox.call import Simulator
from policysearch.errors import InputError, error_context
from policysearch.files.text import digest


@dataclass
class FunctionSource:
    """A function that was given from Python, or else is loaded when it is first needed."""

    reference: str  # "file.py:name" or "module:name"
    given: Simulator | None = None

    @cached_property
    def function(self) -> Simulator:
        with error_context("simulator.function"):
            return _load(self.reference) if self.given is None else self.given

    def for_cluster(self) -> Simulator:
        """Return the function, with its file's module unregistered so that it pickles by value."""
        function, where = self.function, self.reference.rpartition(":")[0]
        sys.modules.pop(_module_name(Path(where)), None)
        return function


def identify(function: Simulator) -> dict[str, str]:
    """Return the keys of a study file for a function that was given from Python."""
    if not callable(function):
        raise InputError(f"simulator: {function!r} is not a function")
    inner = function.func if isinstance(function, partial) else function
    named = inner if hasattr(inner, "__qualname__") else type(inner)
    keys = {"function": f"{named.__module__}:{named.__qualname__}"}
    with suppress(OSError, TypeError):  # there is no source for what was typed at a prompt
        bound = repr((function.args, function.keywords)) if isinstance(function, partial) else ""
        source = inspect.getsource(named) + ("" if " at 0x" in bound else with_sets_sorted(bound))
        keys["source_digest"] = digest(source.encode())
    return keys


def with_sets_sorted(text: str) -> str:
    """Return a repr with its sets sorted, as sets of strings have another order in each process."""
    with suppress(SyntaxError, ValueError, RecursionError):
        tree = ast.parse(text, mode="eval")
        sets = [node for node in ast.walk(tree) if isinstance(node, ast.Set) and node.elts[1:]]
        for node in reversed(sets):  # the inner ones first
            node.elts.sort(key=ast.unparse)
        if any("'" in ast.unparse(node) or "None" in ast.unparse(node) for node in sets):
            return ast.unparse(tree)
    return text


def source_digest(path: Path) -> str:
    """Return a digest of a file's text, whatever its line endings."""
    return digest(path.read_bytes().replace(b"\r\n", b"\n"))


def _load(reference: str) -> Simulator:
    where, _, name = reference.rpartition(":")
    try:
        module = _run_file(Path(where)) if where.endswith(".py") else importlib.import_module(where)
    except (Exception, SystemExit) as error:
        raise InputError(f"loading {where} raised {type(error).__name__}: {error}") from None
    function = getattr(module, name, None)
    if not callable(function):
        raise InputError(f"{where} has no function {name!r}; check its name")
    return function


def _module_name(path: Path) -> str:
    return f"_simulator_{path.stem.replace('.', '_')}"


def _run_file(path: Path) -> ModuleType:
    spec = importlib.util.spec_from_file_location(_module_name(path), path)
    assert spec is not None and spec.loader is not None
    module = sys.modules[spec.name] = importlib.util.module_from_spec(spec)
    if str(path.parent) not in sys.path:
        sys.path.append(str(path.parent))  # for the modules beside it
    spec.loader.exec_module(module)
    return module
