"""What tells a user's function from another of the same name and text.

Two closures, bound methods or partials can share both, and differ only in the values that they
carry. So can one function, before and after a change to a global or a helper.
"""

import importlib.util
import inspect
import re
import sysconfig
from collections.abc import Iterator
from contextlib import suppress
from functools import partial
from modulefinder import ModuleFinder
from pathlib import Path
from types import CodeType, FunctionType, MethodType, ModuleType
from typing import Any

import joblib

from policysearch.problems.call import Simulator
from policysearch.problems.function_source import source_digest

Fingerprint = dict[str, str]
"""A digest for each part, by its name. Parts are kept apart so that a counter or a cache, which
changes as the function runs, can be left out."""

# Past these a value is digested whole, which keeps the file small and the recursion shallow.
_MOST_PARTS, _MOST_DEPTH = 1000, 40
_LIBRARIES = (sysconfig.get_path("stdlib"), str(Path(__file__).parents[1]))


def of_function(function: Simulator) -> Fingerprint:
    """Its code, and the values and the user's own functions that it refers to."""
    found: Fingerprint = {}
    seen: dict[int, tuple[str, object]] = {}  # holds each object, so that no id is used again

    def visit(name: str, value: object, depth: int) -> None:
        if id(value) in seen:
            found[name] = _digest(seen[id(value)][0])
            return
        parts = _parts(value) if depth < _MOST_DEPTH else None
        if parts is None or len(found) + len(parts) > _MOST_PARTS:
            found[name] = _digest(value)
            return
        found[name], seen[id(value)] = _digest(sorted(parts)), (name, value)
        for key, part in parts.items():
            visit(f"{name}.{key}", part, depth + 1)

    visit("simulator", function, 0)
    return found


def of_reference(reference: str) -> Fingerprint:
    """The file of "file.py:name" or "module:name", and the modules beside it that it imports.

    Nothing is run, as values that a module makes anew in each process would never match.
    """
    where, found = reference.rpartition(":")[0], {}
    with suppress(Exception):  # loading the function will say what is wrong with it
        spec = None if where.endswith(".py") else importlib.util.find_spec(where)
        path = Path(spec.origin if spec and spec.origin else where)
        found["the simulator's module"] = source_digest(path)  # under no name, as it may move
        if is_own(str(path)):
            finder = ModuleFinder([str(path.parent)])
            finder.run_script(str(path))
            files = (vars(module)["__file__"] for module in finder.modules.values())
            for file in set(map(Path, filter(None, files))) - {path}:
                found[file.relative_to(path.parent).as_posix()] = source_digest(file)
    return found


def _parts(value: Any) -> dict[str, object] | None:
    """None for a value that is best digested whole."""
    if isinstance(value, partial):
        return {"func": value.func, **_numbered(value.args), **value.keywords}
    if isinstance(value, MethodType):
        return {"self": value.__self__, "method": value.__func__}
    if isinstance(value, FunctionType):
        return _function_parts(value)
    if isinstance(value, staticmethod | classmethod | property):
        return {"method": value.fget if isinstance(value, property) else value.__func__}
    if isinstance(value, type):
        if not _is_own_class(value):
            return None
        own = vars(value).items()
        named = {key: part for key, part in own if callable(part) or not key.startswith("__")}
        return named | _numbered(value.__bases__)
    if type(value) is dict and all(isinstance(key, str) for key in value):
        return value
    if isinstance(value, ModuleType):
        return None
    attributes = dict(getattr(value, "__dict__", {}))
    if "__wrapped__" in attributes:  # under a decorator such as functools.cache or numba.njit
        return {"wrapped": attributes["__wrapped__"]}
    if _is_own_class(type(value)) and not isinstance(value, dict | list | tuple | set):
        slots = inspect.getmembers_static(type(value), inspect.ismemberdescriptor)
        attributes |= {key: getattr(value, key, None) for key, _ in slots}
        return {"class": type(value), **attributes}
    if _pickled_digest(value) is not None:
        return None
    if isinstance(value, dict):
        return {_plain_repr(key): part for key, part in value.items()}
    return _numbered(value) if isinstance(value, list | tuple) else attributes or None


def _function_parts(function: FunctionType) -> dict[str, object]:
    code = function.__code__
    parts: dict[str, object] = {"<code>": function.__qualname__}
    parts |= _numbered(function.__defaults__ or ()) | (function.__kwdefaults__ or {})
    for name, cell in zip(code.co_freevars, function.__closure__ or (), strict=True):
        with suppress(ValueError):  # not yet assigned
            parts[name] = cell.cell_contents
    if is_own(code.co_filename):
        parts["<code>"] = _text(function)
        names = sorted({name for each in _nested(code) for name in each.co_names})
        parts |= {
            name: function.__globals__[name] for name in names if name in function.__globals__
        }
        for name, module in list(parts.items()):
            if isinstance(module, ModuleType) and is_own(vars(module).get("__file__")):
                parts |= {
                    f"{name}.{key}": vars(module)[key] for key in names if key in vars(module)
                }
    return parts


def _text(function: FunctionType) -> str:
    """Source outlasts an upgrade of Python, but a lambda's is its whole line."""
    if function.__name__ != "<lambda>":
        with suppress(OSError):
            return inspect.getsource(function.__code__)
    return repr(list(map(_bytecode, _nested(function.__code__))))


def _bytecode(code: CodeType) -> tuple[object, ...]:
    constants = [_digest(each) for each in code.co_consts if not inspect.iscode(each)]
    return code.co_code, code.co_names, constants


def _nested(code: CodeType) -> Iterator[CodeType]:
    yield code
    for inner in filter(inspect.iscode, code.co_consts):
        yield from _nested(inner)


def _numbered(values: Any) -> dict[str, object]:
    return {str(n): value for n, value in enumerate(values)}


def is_own(file: str | None) -> bool:
    """Whether it is the user's code, and no library's."""
    installed = {"site-packages", "dist-packages"} & set(Path(file or "").parts)
    return bool(file) and not installed and not str(file).startswith((*_LIBRARIES, "<frozen"))


def _is_own_class(kind: type) -> bool:
    module = inspect.getmodule(kind)
    return module is None or module.__name__ == "__main__" or is_own(vars(module).get("__file__"))


def _digest(value: object) -> str:
    if isinstance(value, frozenset):  # joblib sorts a set, but leaves this in its order of the day
        value = set(value)
    return _pickled_digest(value) or joblib.hash(_plain_repr(value))


def _pickled_digest(value: object) -> str | None:
    try:
        return joblib.hash(value)
    except Exception:  # a lock, an open file, a lambda: pickling fails in many ways
        return None


def _plain_repr(value: object) -> str:
    if isinstance(value, ModuleType):
        return value.__name__
    return re.sub(r" at 0x\w+", "", repr(value))
