"""Sends a function to a new process, with the values that the script gave to its own modules.

A new process imports those modules again, so it gets open files and thread pools of its own. But
that alone would undo an assignment such as `model.RATE = 3`.
"""

import io
import os
import pickle
import sys
import sysconfig
import zlib
from collections.abc import Iterator
from contextlib import suppress
from functools import cache, lru_cache
from importlib import import_module
from importlib.machinery import ModuleSpec, SourceFileLoader
from importlib.util import spec_from_file_location
from pathlib import Path
from types import FunctionType, ModuleType
from typing import Any, NamedTuple

import cloudpickle

_Values = dict[tuple[str, ...], bytes]  # pickles, by a path like ("RATE",) or ("Queue", "rate")


class _Module(NamedTuple):
    file: str | None  # None for a package without an __init__.py
    folders: list[str] | None  # None unless it is a package
    values: _Values
    rewrites: bool  # importing it again would empty a file that it is writing


class Shipment:
    """A value and the user's own modules, pickled as they are now, for another process."""

    def __init__(self, value: object, with_modules: bool = True) -> None:
        modules = _own_modules() if with_modules else {}
        self._modules = {
            name: _Module(
                vars(module).get("__file__"),
                list(module.__path__) if "__path__" in vars(module) else None,
                _pickled_values(module),
                any(_is_being_written(held) for _, held in _members(module)),
            )
            for name, module in modules.items()
        }
        # What a module holds is sent by its name, so that `choice is model.FAST` stays true.
        names = {
            id(held): (name, key)
            for name, module in reversed(modules.items())
            for key, held in _members(module)
            if not issubclass(type(held), int | float | str | None | tuple | type | FunctionType)
        }
        file = io.BytesIO()
        pickler = _Pickler(file)
        pickler.persistent_id = lambda each: names.get(id(each))
        pickler.dump(value)
        self._value = file.getvalue()

    def unpack(self) -> Any:
        """Return the value. From now on, importing one of the modules also restores its values."""
        sys.meta_path.insert(0, self)
        return _Unpickler(io.BytesIO(self._value)).load()

    def find_spec(self, name: str, *_: object) -> ModuleSpec | None:
        """Tell Python's import system how to load one of the user's modules."""
        if name not in self._modules:
            return None
        file, folders, values, rewrites = self._modules[name]
        if rewrites:
            raise ImportError(f"{name} keeps a file open for writing")
        if file is None:
            spec = ModuleSpec(name, None)
            spec.submodule_search_locations = folders
            return spec
        loader = _Loader(name, file)
        loader.values = values
        return spec_from_file_location(
            name, file, loader=loader, submodule_search_locations=folders
        )


class _Unpickler(pickle.Unpickler):
    def persistent_load(self, place: tuple[str, str]) -> Any:
        return getattr(import_module(place[0]), place[1])


class _Loader(SourceFileLoader):
    values: _Values

    def exec_module(self, module: ModuleType) -> None:
        """Run the module, then replace those of its values that differ from the script's."""
        super().exec_module(module)
        imported = _pickled_values(module)
        for path, sent in self.values.items():
            if sent != imported.get(path):
                with suppress(Exception):  # if the value matters, a repeated call will show it
                    owner = getattr(module, path[0]) if path[1:] else module
                    setattr(owner, path[-1], pickle.loads(sent))


def checksum(value: object) -> int | None:
    """Return a number that changes when the value does, or None if it cannot be pickled."""
    _pickled(value)  # pickling an object for the first time adds a cache to its class
    pickled = _pickled(value, _ChecksumPickler)
    return None if pickled is None else zlib.crc32(pickled)


def value_checksums(function: object) -> dict[str, int | None]:
    """Return checksums of the values that the function, and each of the user's modules, holds."""
    return {"": checksum(function)} | {
        name: checksum(_pickled_values(module)) for name, module in _own_modules().items()
    }


class _Pickler(cloudpickle.Pickler):
    _cached_function = type(cache(id))  # functools has no public name for it

    def reducer_override(self, value: Any) -> Any:
        """Send a cached function of the script by value too, which cloudpickle does not."""
        if type(value) is self._cached_function and value.__module__ == "__main__":
            return _cached, (value.__wrapped__, value.cache_parameters())
        return super().reducer_override(value)


def _cached(function: Any, parameters: dict[str, Any]) -> Any:
    return lru_cache(**parameters)(function)


class _LimitedPickler(_Pickler):
    def reducer_override(self, value: Any) -> Any:
        """Refuse a text file or a huge array, which cloudpickle would read whole."""
        size = getattr(value, "nbytes", 0)
        most_bytes = 2**28  # a larger array may be a mapped file
        if type(value) is io.TextIOWrapper or (isinstance(size, int) and size > most_bytes):
            raise pickle.PicklingError
        return super().reducer_override(value)


class _ChecksumPickler(_LimitedPickler):
    def persistent_id(self, value: Any) -> str | None:
        """Leave out cloudpickle's list of a function's submodules, which grows with any import."""
        is_list = type(value) is list
        return "" if is_list and all(isinstance(each, ModuleType) for each in value) else None


def _pickled(value: object, pickler: type[_LimitedPickler] = _LimitedPickler) -> bytes | None:
    try:
        file = io.BytesIO()
        pickler(file).dump(value)
    except Exception:  # a lock, an open file: pickling fails in many ways
        return None
    return file.getvalue()


def _pickled_values(module: ModuleType) -> _Values:
    """Pickle each value of the module and of its classes, leaving out those that cannot be."""
    values: dict[tuple[str, ...], object] = {}
    for key, value in _members(module):
        values[key,] = value
        if issubclass(type(value), type) and value.__module__ == module.__name__:
            values |= {(key, name): each for name, each in _members(value)}
    return {path: pickled for path, value in values.items() if (pickled := _pickled(value))}


def _is_being_written(value: Any) -> bool:
    is_file = type(value) in (io.TextIOWrapper, io.BufferedWriter, io.BufferedRandom, io.FileIO)
    if not is_file or value in (sys.stdout, sys.stderr, sys.__stdout__, sys.__stderr__):
        return False
    return not value.closed and "w" in getattr(value, "mode", "")


def _members(owner: object) -> Iterator[tuple[str, Any]]:
    """Yield the attributes of a module or class, except modules and `__special__` names.

    Test them with `type`, as `isinstance` would make a lazy proxy load its object.
    """
    for key, value in list(vars(owner).items()):
        if not (key.startswith("__") or issubclass(type(value), ModuleType)):
            yield key, value


def _own_modules() -> dict[str, ModuleType]:
    """Return the imported modules that are neither libraries nor the script itself."""
    libraries = (sysconfig.get_path("stdlib"), f"{Path(__file__).parents[1]}{os.sep}")
    modules = {name: each for name, each in sys.modules.copy().items() if type(each) is ModuleType}
    found = {}
    for name, module in modules.items():
        file = str(vars(module).get("__file__"))
        installed = file.startswith(libraries) or "site-packages" in file or "dist-packages" in file
        if file.endswith(".py") and not installed and module is not modules.get("__main__"):
            found[name] = module
            while (name := name.rpartition(".")[0]) in modules:
                if not vars(modules[name]).get("__file__"):  # a package that is only a folder
                    found[name] = modules[name]
    return found
