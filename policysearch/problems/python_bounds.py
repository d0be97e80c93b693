"""Bounds as they are given from Python, turned into those of a study file."""

import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from policysearch.errors import InputError
from policysearch.problems.call import Simulator
from policysearch.problems.parameters import Parameters


class PythonBounds:
    """A choice that JSON cannot hold, such as a function or a tuple, is saved by its name."""

    def __init__(self, bounds: Mapping[str, Any]) -> None:
        if not isinstance(bounds, Mapping):
            raise InputError("bounds: give a dict, with a range for each parameter's name")
        self.keys = {name: _range(given) for name, given in bounds.items()}
        self._objects: dict[str, dict[str, Any]] = {}
        for name, keys in self.keys.items():
            choices = keys.get("choices") if isinstance(keys, dict) else None
            if isinstance(choices, list) and not all(map(_is_plain, choices)):
                self._objects[name] = _by_label(choices)
                keys["choices"] = list(self._objects[name])

    def wrapped(self, simulator: Simulator) -> Simulator:
        return _WithObjects(simulator, self) if self._objects else simulator

    def objects(self, parameters: Parameters) -> Parameters:
        return parameters | {name: own[parameters[name]] for name, own in self._objects.items()}

    def labels(self, parameters: Mapping[str, Any]) -> Parameters:
        def label(name: str, value: Any) -> Any:
            own = self._objects.get(name, {}).items()
            return next((key for key, each in own if repr(each) == repr(value)), _unboxed(value))

        return {name: label(name, value) for name, value in parameters.items()}


@dataclass(frozen=True)
class _WithObjects:
    simulator: Simulator
    bounds: PythonBounds

    def __call__(self, parameters: Parameters, seed: int) -> Any:
        return self.simulator(self.bounds.objects(parameters), seed)


def _range(given: Any) -> Any:
    kinds = {kind.__name__ for kind in type(given).__mro__}  # by name, as Optuna is slow to import
    if "CategoricalDistribution" in kinds:
        given = {"choices": given.choices}
    elif kinds & {"IntDistribution", "FloatDistribution"}:
        integer = "IntDistribution" in kinds
        step = None if integer and given.step == 1 else given.step
        given = {"low": given.low, "high": given.high, "log": given.log, "step": step}
        given["integer"] = integer
    if isinstance(given, Mapping):
        return {key: _listed(value) for key, value in given.items()}
    return _listed(given)


def _listed(value: Any) -> Any:
    if isinstance(value, set | frozenset):  # whose order differs from run to run
        value = sorted(value, key=repr)
    if isinstance(value, Iterable) and not isinstance(value, str):
        return list(map(_unboxed, value))
    return _unboxed(value)


def _unboxed(value: Any) -> Any:
    return value.item() if isinstance(value, np.generic) else value


def _is_plain(value: Any) -> bool:
    return value is None or (
        type(value) in (str, int, bool) or (type(value) is float and np.isfinite(value))
    )


def _by_label(choices: list[Any]) -> dict[str, Any]:
    labelled: dict[str, Any] = {}
    for number, choice in enumerate(choices, start=1):
        label = getattr(choice, "__name__", None) or re.sub(r" at 0x\w+", "", str(choice))
        labelled[f"{label} ({number})" if label in labelled else label] = choice
    return labelled
