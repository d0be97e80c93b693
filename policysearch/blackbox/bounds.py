"""All of a simulator's parameters, and their place in the search's box."""

import math
from collections.abc import Mapping
from graphlib import CycleError, TopologicalSorter
from typing import Any, TypeVar

import numpy as np

from policysearch.blackbox.call import Parameters
from policysearch.blackbox.parameters import MAX_ELEMENTS, Parameter
from policysearch.errors import InputError, error_context, suggest
from policysearch.search.space import Space

REACH = 2.0
"""Each free parameter's range is searched as ±REACH, so that a large step is a quarter of it."""
ABSENT: Any = object()
"""The value of a parameter whose `when` does not hold."""

_Shares = TypeVar("_Shares", float, np.ndarray)
Values = dict[str, Any]
"""Parameters by their elements' names, such as w[0,1]. Absent ones are left out."""


def coordinate(share: _Shares) -> _Shares:
    """Return where a share of a parameter's range, from 0 to 1, lies in the search's box."""
    return share * 2 * REACH - REACH


class Bounds:
    """Named ranges. `ranges` has one for each element of an array, and `free` those to search.

    A parameter with one value is fixed, and is not searched.
    """

    def __init__(self, declared: Mapping[str, Parameter]) -> None:
        self.declared = dict(declared)
        self.elements = _element_names(declared)
        self.ranges = {
            element: each
            for name, own in self.elements.items()
            for element, each in zip(own, declared[name].ranges(), strict=True)
        }
        if len(self.ranges) < sum(map(len, self.elements.values())):
            raise InputError("bounds: a parameter has the name of an array's element; rename it")
        self.free = {name: each for name, each in self.ranges.items() if each.count > 1}
        if not self.free:
            raise InputError(
                "bounds: nothing to tune; give a parameter whose low is below its high"
            )
        self._needs = _checked_conditions(declared)
        self._fixed = {name: each.value(0) for name, each in self.ranges.items()}
        self._given: dict[bytes, Values] = {}

    @property
    def space(self) -> Space:
        ranges = list(self.free.values())
        values = {
            n: coordinate(each.shares())
            for n, each in enumerate(ranges)
            if each.count <= 1000 or each.choices  # with more values, it is searched as a real
        }
        edge = np.full(len(ranges), REACH)
        return Space(-edge, edge, (), values, tuple(n for n, x in enumerate(ranges) if x.choices))

    @property
    def has_conditions(self) -> bool:
        return bool(self._needs)

    def values_that_drop(self) -> list[tuple[str, Any]]:
        """Return each name and value of a free parameter with which some other one is absent."""
        most_values = 30  # of an integer; each takes a search for a point that has it
        found = {}
        for needs in self._needs.values():
            for name in filter(self.free.__contains__, needs):
                own = self.free[name]
                for value in map(own.value, own.shares() if own.count <= most_values else ()):
                    if repr(value) not in needs[name]:
                        found[name, repr(value)] = name, value
        return list(found.values())

    def values(self, point: np.ndarray) -> Values:
        """Return the values at a point of the search's box, including the fixed ones."""
        if given := self._given.get(point.tobytes()):
            return given
        shares = zip(self.free.items(), ((point + REACH) / (2 * REACH)).tolist(), strict=True)
        return self.present(self._fixed | {name: x.value(share) for (name, x), share in shares})

    def present(self, values: Values) -> Values:
        """Return the values without those whose `when` does not hold."""
        for name, needs in self._needs.items():
            if not all(repr(values.get(other, ABSENT)) in own for other, own in needs.items()):
                values = {x: value for x, value in values.items() if x not in self.elements[name]}
        return values

    def parameters(self, point: np.ndarray) -> Parameters:
        """Return what the function gets at a point."""
        return self.assembled(self.values(point))

    def assembled(self, values: Values) -> Parameters:
        """Return the parameters with each array's elements put together."""
        return {
            name: np.reshape([values[x] for x in own], shape)
            if (shape := self.declared[name].shape)
            else values[name]
            for name, own in self.elements.items()
            if own[0] in values
        }

    def flat(self, parameters: Mapping[str, Any]) -> Values:
        """Return the value of every element, or `ABSENT`: the inverse of `assembled`."""
        values = dict.fromkeys(self.ranges, ABSENT)
        for name, value in parameters.items():
            own = np.ravel(value).tolist() if self.declared[name].shape else [value]
            values |= zip(self.elements[name], own, strict=True)
        return values

    def shares(self, parameters: Mapping[str, Any]) -> list[float]:
        """Return where each free element lies in its range, from 0 to 1."""
        values = self.flat(parameters)
        return [
            0.5 if values[x] is ABSENT else each.share(values[x]) for x, each in self.free.items()
        ]

    def position(self, parameters: Mapping[str, Any]) -> np.ndarray:
        """Return where parameters that are known to be valid lie in the search's box."""
        return coordinate(np.array(self.shares(parameters)))

    def point(self, parameters: Mapping[str, Any]) -> np.ndarray:
        """Return the point for these parameters. They are kept, so rounding cannot alter them."""
        wrong = InputError(f"has the parameters {list(parameters)}; give {list(self.declared)}")
        if not parameters.keys() <= self.declared.keys():
            raise wrong
        for name, value in parameters.items():
            if (shape := self.declared[name].shape) and np.array(value, object).shape != (*shape,):
                raise InputError(f"{name}: give an array of the shape {shape}")
        values = self.flat(parameters)
        for name, value in values.items():
            with error_context(name):
                values[name] = value if value is ABSENT else self.ranges[name].checked(value)
        values = self.present(values)
        if ABSENT in values.values():
            raise wrong
        point = self.position(self.assembled(values))
        self._given[point.tobytes()] = values
        return point


def _element_names(declared: Mapping[str, Parameter]) -> dict[str, list[str]]:
    sizes = {name: each.size for name, each in declared.items() if each.shape}
    if (total := sum(sizes.values())) > MAX_ELEMENTS:
        raise InputError(
            f"bounds: {max(sizes, key=sizes.__getitem__)}: the arrays have {total:,} elements, and "
            f"the limit is {MAX_ELEMENTS:,}; give a smaller shape"
        )
    return {
        name: [f"{name}[{','.join(map(str, at))}]" for at in np.ndindex(*each.shape)]
        if each.shape
        else [name]
        for name, each in declared.items()
    }


def _checked_conditions(declared: Mapping[str, Parameter]) -> dict[str, dict[str, set[str]]]:
    """Return the reprs of the values that each `when` accepts, with what it depends on first."""
    needs = {}
    for name, each in declared.items():
        with error_context(f"bounds: {name}: when"):
            if each.when:
                needs[name] = {x: _accepted(declared, x, given) for x, given in each.when.items()}
    try:
        return {
            name: needs[name] for name in TopologicalSorter(needs).static_order() if name in needs
        }
    except CycleError as error:
        circle = " needs ".join(reversed(error.args[1]))
        raise InputError(f"bounds: when: {circle}, so none can be present; remove one") from None


def _accepted(declared: Mapping[str, Parameter], name: str, given: Any) -> set[str]:
    if name not in declared:
        raise InputError(f"{name!r} is no parameter; {suggest(name, declared)}")
    other = declared[name].ranges()[0]
    if declared[name].shape or other.count == math.inf:
        raise InputError(
            f"{name!r} has too many values to wait for one; name a choice or an integer"
        )
    is_one = not isinstance(given, list) or given in (other.choices or ())
    if not (values := [given] if is_one else given):
        raise InputError(f"{name}: give at least one value")
    with error_context(name):
        return {repr(other.checked(value)) for value in values}
