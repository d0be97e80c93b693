"""The parameters that meet a study's constraints, and how any point is brought among them."""

from collections.abc import Callable, Iterator, Sequence
from functools import cached_property
from itertools import islice
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from policysearch.blackbox.bounds import ABSENT, Bounds, Values, coordinate
from policysearch.blackbox.call import Parameters, with_lists
from policysearch.blackbox.constraints import LinearConstraints
from policysearch.errors import InputError
from policysearch.files.text import digest

if TYPE_CHECKING:
    from policysearch.blackbox.projection import Projection

_MOST_TRIES = 5000  # random points, in the search for some that meet the constraints


class FunctionConstraint(NamedTuple):
    """A constraint that is a function from the parameters to a bool."""

    function: Callable[[Parameters], object]
    as_given: Callable[[Parameters], Parameters] = dict  # puts choices in place of their labels

    def __str__(self) -> str:
        return getattr(self.function, "__name__", type(self.function).__name__)

    def holds(self, parameters: Parameters) -> bool:
        try:
            verdict = self.function(self.as_given(parameters))
        except Exception as error:
            cause = f"raised {type(error).__name__}: {error}"
        else:
            if isinstance(verdict, bool | np.bool_):
                return bool(verdict)
            cause = f"returned {verdict!r:.60}, not True or False"
        raise InputError(f"constraints: {self} {cause} (parameters {with_lists(parameters)})")

    def fingerprint(self, bounds: Bounds) -> str:
        """Return its name with a digest of its verdicts, so a changed one makes another study."""
        verdicts = (self.holds(bounds.parameters(x)) for x in islice(_random_points(bounds), 500))
        return f"{self} {digest(bytes(verdicts))[:8]}"


def _random_points(bounds: Bounds) -> Iterator[np.ndarray]:
    """Yield the same points for any seed, as what meets the constraints does not depend on it."""
    rng, space = np.random.default_rng(0), bounds.space
    while True:
        yield space.snap(rng.uniform(space.lower, space.upper))


class AllowedRegion:
    """A point outside is projected onto the linear constraints. If that is not enough, it is
    drawn towards the nearest point that is known to be inside, until it is inside too."""

    def __init__(
        self, bounds: Bounds, linear: LinearConstraints, conditions: Sequence[FunctionConstraint]
    ) -> None:
        self._bounds, self._linear, self._conditions = bounds, linear, conditions
        self.is_constrained = bool(linear.texts or conditions)
        self._space, self._starts = bounds.space, list[np.ndarray]()
        self._places = {name: n for n, name in enumerate(bounds.free)}

    @cached_property
    def _projection(self) -> "Projection":
        from policysearch.blackbox.projection import (
            Projection,  # SciPy's solvers are slow to import
        )

        return Projection(self._linear, [self._bounds.ranges[x] for x in self._linear.names])

    def is_absent(self, points: np.ndarray) -> np.ndarray:
        if not self._bounds.has_conditions:
            return np.zeros(points.shape, bool)
        present = map(self._bounds.values, points)
        return np.array([[name not in own for name in self._places] for own in present])

    def allows(self, parameters: Parameters) -> bool:
        flat = self._bounds.flat(parameters)
        return not self._first_broken({name: x for name, x in flat.items() if x is not ABSENT})

    def start(self, parameters: dict[str, Any]) -> np.ndarray:
        """Return the point for a user's start, or raise an InputError if it is not allowed."""
        point = self._bounds.point(parameters)
        if broken := self._first_broken(self._bounds.values(point)):
            raise InputError(f"breaks the constraint {broken}; give one that meets it")
        self._starts.append(point)
        return point

    def check(self) -> None:
        """Raise an InputError if no point is found that meets the constraints."""
        if not self.is_constrained or self._starts or next(self._found(), None) is not None:
            return
        if not self._is_linear:
            raise InputError(
                f"constraints: none of {_MOST_TRIES:,} points that were tried meets them all; "
                "check them, narrow the bounds, or give a start that does"
            )
        texts, values = np.array(self._linear.texts), np.zeros(len(self._linear.names))
        alone = (
            x
            for x in dict.fromkeys(texts)
            if self._projection.solved(values, values == 0, texts == x) is None
        )
        culprits = " and ".join(
            repr(str(x)) for x in list(islice(alone, 1)) or dict.fromkeys(texts)
        )
        raise InputError(
            f"constraints: nothing within the bounds meets {culprits}; widen one of them"
        )

    def warnings(self) -> list[str]:
        """Return a warning for each value of a `when` that the constraints rule out altogether.

        That is seldom meant: it happens where a constraint names a parameter that is absent.
        """
        found = []
        for name, value in self._bounds.values_that_drop() if self.is_constrained else ():
            if broken := self._always_broken(name, value):
                found.append(
                    f"The constraint {broken} rules out {name} = {value}, so that is never tried. "
                    "In a constraint's text an absent parameter counts as 0. For a constraint that "
                    "holds only where its parameters are present, give `minimize` a function."
                )
        return found

    def _always_broken(self, name: str, value: Any) -> str | None:
        """Return a broken constraint, if no point with this value is found that meets them all."""
        place, share = self._places[name], self._bounds.free[name].share(value)
        broken = None
        for point in islice(_random_points(self._bounds), 500 if self._conditions else 30):
            point[place] = coordinate(share)
            values = self._bounds.values(self._projected(point))
            if name not in values:
                continue
            if values[name] != value:  # the projection has moved an integer
                values = self._bounds.values(point)
            if not (broken := self._first_broken(values)):
                return None
        return broken

    def _numbers(self, values: Values) -> np.ndarray:
        return np.array([values.get(name, 0) for name in self._linear.names], float)

    def _first_broken(self, values: Values) -> str | None:
        if self._linear.texts:
            broken = self._projection.broken(self._numbers(values))
            if broken.any():
                return repr(self._linear.texts[broken.argmax()])
        parameters = self._bounds.assembled(values) if self._conditions else {}
        return next((str(each) for each in self._conditions if not each.holds(parameters)), None)

    def _projected(self, point: np.ndarray) -> np.ndarray:
        """Return the nearest point within the linear constraints, or the point if there is none."""
        if not self._linear.texts:
            return point
        values, names = self._bounds.values(point), self._linear.names
        numbers = self._numbers(values)
        if not self._projection.broken(numbers, True).any():
            return point
        present, point = np.array([name in values for name in names], bool), point.copy()
        if (nearest := self._projection.nearest(numbers, present)) is not None:
            for name, number in zip(names, nearest.tolist(), strict=True):
                if name in self._places and values.get(name, number) != number:
                    share = self._bounds.free[name].share(number)
                    point[self._places[name]] = coordinate(share)
        return self._space.snap(point)

    def _holds(self, point: np.ndarray) -> bool:
        return not self._first_broken(self._bounds.values(point))

    @property
    def _is_linear(self) -> bool:
        """Whether a projection sees all that matters, and so finds a point if there is any."""
        return not (self._conditions or self._bounds.has_conditions)

    def _found(self) -> Iterator[np.ndarray]:
        """Yield random points that meet the constraints, as far as the tries find them."""
        tries = islice(_random_points(self._bounds), 10 if self._is_linear else _MOST_TRIES)
        return filter(self._holds, map(self._projected, tries))

    @cached_property
    def _inside(self) -> np.ndarray:
        """Some points that meet the constraints, spread over the box."""
        return np.array([*self._starts, *islice(self._found(), 1 if self._is_linear else 32)])

    def repair(self, point: np.ndarray) -> np.ndarray:
        point = self._projected(point)
        if self._holds(point):
            return point
        anchor = inside = self._inside[np.linalg.norm(self._inside - point, axis=1).argmin()]
        share = 0.0  # of the way from the anchor to the point
        for step in 0.5 ** np.arange(1, 9):
            between = self._projected(self._space.snap(anchor + (share + step) * (point - anchor)))
            if self._holds(between):
                inside, share = between, share + step
        return inside
