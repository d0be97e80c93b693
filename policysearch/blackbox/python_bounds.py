"""Bounds as they are given from Python, turned into those of a study file."""

import re
from collections.abc import Iterable, Iterator, Mapping
from contextlib import ExitStack, contextmanager, suppress
from copy import deepcopy
from functools import partial
from typing import Any

import numpy as np

from policysearch.blackbox.call import Parameters, Simulator
from policysearch.blackbox.function_source import with_sets_sorted
from policysearch.blackbox.parameters import Parameter
from policysearch.errors import InputError
from policysearch.runtime.shipping import checksum


class PythonBounds:
    """The bounds of `minimize`. `keys` has them as in a study file, where a label stands for each
    choice that JSON cannot hold, such as a function or a tuple."""

    def __init__(self, bounds: Mapping[str, Any]) -> None:
        if not isinstance(bounds, Mapping):
            raise InputError("bounds: give a dict, with a range for each parameter's name")
        self.keys = {name: _range(given) for name, given in bounds.items()}
        self._objects: dict[str, dict[str, _Choice]] = {}
        for name, keys in self.keys.items():
            choices = keys.get("choices") if isinstance(keys, dict) else None
            if isinstance(choices, list) and not all(map(_is_json_scalar, choices)):
                self._objects[name] = _by_label(choices)
                keys["choices"] = list(self._objects[name])
        for keys in self.keys.values():
            if isinstance(keys, dict) and isinstance(keys.get("when"), dict):
                keys["when"] = {name: self._labelled(name, x) for name, x in keys["when"].items()}

    def wrapped(self, simulator: Simulator) -> Simulator:
        """Return a simulator that takes labels, and passes on the choices that they stand for."""
        return partial(_call_with_objects, simulator, self._objects) if self._objects else simulator

    def objects(self, parameters: Parameters) -> Parameters:
        """Return the parameters with each choice in place of its label, and arrays for lists."""
        chosen = {
            name: own[parameters[name]].value
            for name, own in self._objects.items()
            if name in parameters
        }
        arrays = {name: np.array(x) for name, x in parameters.items() if self._is_array(name)}
        return parameters | chosen | arrays

    def _is_array(self, name: str) -> bool:
        return isinstance(self.keys[name], dict) and bool(Parameter.parse(self.keys[name]).shape)

    def labels(self, parameters: Mapping[str, Any]) -> Parameters:
        """Return the parameters with a label in place of each choice: the inverse of `objects`."""
        return {name: self._labelled(name, value) for name, value in parameters.items()}

    def _labelled(self, name: str, value: Any) -> Any:
        """Return a choice's label, or the labels of a list of choices, or else the plain value."""
        for label, choice in self._objects.get(name, {}).items():
            if repr(choice.given) == repr(value):
                return label
        if isinstance(value, list | tuple | set):
            return [self._labelled(name, each) for each in _listed(value)]
        return value.tolist() if isinstance(value, np.ndarray) else _from_numpy(value)


class _Choice:
    """A choice that is an object. If a call changes it, the next gets a copy of the original."""

    def __init__(self, given: Any) -> None:
        self.given = self.value = self._original = given
        with suppress(Exception):  # what cannot be copied is never restored
            self._original = deepcopy(given)
            if isinstance(given, list | dict | set) and self._original == given:
                self.value = deepcopy(given)  # plain data needs no identity, so protect the user's

    @contextmanager
    def protected(self) -> Iterator[Any]:
        is_constant = self._original is self.given  # a function, an enum, a tuple of numbers
        before = None if is_constant else checksum(self.value)
        try:
            yield self.value
        finally:
            if before is not None and checksum(self.value) != before:
                self.value = deepcopy(self._original)


def _call_with_objects(
    simulator: Simulator, choices: dict[str, dict[str, _Choice]], parameters: Parameters, seed: int
) -> Any:
    with ExitStack() as stack:
        chosen = {
            name: stack.enter_context(own[parameters[name]].protected())
            for name, own in choices.items()
            if name in parameters
        }
        return simulator(parameters | chosen, seed)


def _range(given: Any) -> Any:
    """Return a pair, a dict or an Optuna distribution as a study file would have it."""
    kinds = {kind.__name__ for kind in type(given).__mro__}  # by name, as Optuna is slow to import
    if "CategoricalDistribution" in kinds:
        given = {"choices": given.choices}
    elif kinds & {"IntDistribution", "FloatDistribution"}:
        integer = "IntDistribution" in kinds
        step = None if integer and given.step == 1 else given.step
        given = {"low": given.low, "high": given.high, "log": given.log, "step": step}
        given["integer"] = integer
    if isinstance(given, Mapping):
        return {key: dict(x) if isinstance(x, Mapping) else _listed(x) for key, x in given.items()}
    return _listed(given)


def _listed(value: Any) -> Any:
    if isinstance(value, set | frozenset):  # whose order differs from run to run
        value = sorted(value, key=lambda each: with_sets_sorted(repr(each)))
    if isinstance(value, np.ndarray) and value.dtype != object:
        return value.tolist()
    if isinstance(value, Iterable) and not isinstance(value, str):
        return list(map(_from_numpy, value))
    return _from_numpy(value)


def _from_numpy(value: Any) -> Any:
    return value.item() if isinstance(value, np.generic) else value


def _is_json_scalar(value: Any) -> bool:
    return value is None or (
        type(value) in (str, int, bool) or (type(value) is float and np.isfinite(value))
    )


def _by_label(choices: list[Any]) -> dict[str, _Choice]:
    labelled: dict[str, _Choice] = {}
    for number, choice in enumerate(choices, start=1):
        text = with_sets_sorted(re.sub(r" at 0x\w+", "", str(choice)))
        label = getattr(choice, "__name__", None) or text
        labelled[f"{label} ({number})" if label in labelled else label] = _Choice(choice)
    return labelled
