"""A simulator's parameters: the range of a real, an integer, a choice or an array."""

import math
from decimal import Decimal
from typing import Annotated, Any, Self

import numpy as np
import pydantic

from policysearch.errors import InputError, error_context, suggest
from policysearch.files.documents import Number, OneOrMany, Positive, Schema, Whole, by_shape
from policysearch.files.text import match_key, parse_number

MAX_ELEMENTS = 1000  # of all arrays together; a search cannot place more within its budget


_Ends: Any = by_shape(single=Number, list=list[Any])


class Parameter(Schema):
    """A parameter as it is declared. An array's `low` and `high` may be arrays too."""

    model_config = pydantic.ConfigDict(allow_inf_nan=False)

    low: _Ends | None = None
    high: _Ends | None = None
    integer: bool = False
    log: bool = False
    step: Positive | None = None
    choices: Annotated[list[pydantic.JsonValue], pydantic.Field(min_length=1)] | None = None
    shape: Annotated[list[Whole], OneOrMany] | None = None  # by default that of `low` and `high`
    when: dict[str, pydantic.JsonValue] | None = None  # other parameters' values, or lists of them

    @pydantic.model_validator(mode="after")
    def _check(self) -> Self:
        most_axes = 8
        if self.shape is None and self._has_own_ends:
            shapes = [list(np.array(end, object).shape) for end in self._ends]
            self.shape = max(shapes, key=len)
        if self.shape is not None:
            if self.choices is not None:
                raise InputError("an array holds numbers, not `choices`; give `low` and `high`")
            if not 0 < len(self.shape) <= most_axes or 0 in self.shape:
                raise InputError(
                    f"shape: give 1 to {most_axes} lengths above 0; found {self.shape}"
                )
        if not self._has_own_ends:
            self._range(*self._ends)
        elif self.size <= MAX_ELEMENTS:  # `Bounds` refuses a larger one
            self.ranges()
        return self

    @pydantic.model_serializer
    def _as_typed(self) -> Any:
        """Return the parameter in the short form that a user would write."""
        given = {key: value for key, value in self if value is not None and value is not False}
        return [self.low, self.high] if given.keys() == {"low", "high"} else given

    @property
    def size(self) -> int:
        return math.prod(self.shape or ())

    @property
    def _ends(self) -> tuple[Any, Any]:
        return self.low, self.high

    @property
    def _has_own_ends(self) -> bool:
        return any(isinstance(end, list) for end in self._ends)

    def ranges(self) -> list["Range"]:
        """Return the range of each element, row by row. A parameter that is no array has one."""
        if not self._has_own_ends:
            return [self._range(*self._ends)] * self.size
        shape, ranges = self.shape or [], []
        try:
            low, high = (np.broadcast_to(np.array(x, object), shape) for x in self._ends)
        except ValueError:
            raise InputError(
                f"`low` and `high` must be numbers, or fit the shape {shape}"
            ) from None
        for at in np.ndindex(*shape):
            with error_context(f"element {list(at)}"):
                ranges.append(self._range(low[at], high[at]))
        return ranges

    def _range(self, low: Any, high: Any) -> "Range":
        return Range.parse(dict(self) | {"low": low, "high": high, "shape": None})


class Range(Parameter):
    """One element's values, mapped to shares from 0 to 1. Each discrete value has an interval."""

    low: Number | None = None
    high: Number | None = None

    @pydantic.model_validator(mode="after")
    def _check(self) -> Self:
        if self.choices is not None:
            if self.integer or self.log or (self.low, self.high, self.step) != (None,) * 3:
                raise InputError("`choices` go with no other key; keep them, or `low` and `high`")
            if len(set(map(repr, self.choices))) < len(self.choices):
                raise InputError("a choice is given twice; keep one")
        elif self.low is None or self.high is None:
            raise InputError("give `low` and `high`, or `choices`")
        elif self.low > self.high:
            raise InputError(f"{self.low:g} is above {self.high:g}; give [low, high]")
        elif not math.isfinite((self.high - self.low) / min(self.step or 1, 1)):
            raise InputError("the range is too wide to compute with; give narrower bounds")
        elif self.log and (self.low <= 0 or self.step):
            raise InputError("a log scale needs a `low` above 0, and takes no `step`")
        elif self.integer and any(each % 1 for each in (self.low, self.high, self.step or 1)):
            raise InputError("an integer needs whole numbers for `low`, `high` and `step`")
        return self

    @property
    def count(self) -> float:
        """The number of its values, which is infinite for a real."""
        if self.choices is not None:
            return len(self.choices)
        assert self.low is not None and self.high is not None
        if step := self.step or self.integer:
            return math.floor((self.high - self.low) / step + 1e-9) + 1
        return 1 if self.low == self.high else math.inf

    def value(self, share: float) -> Any:
        """Return the value that lies at a share of the range, from 0 to 1."""
        if self.choices is not None:
            return self.choices[min(int(share * self.count), len(self.choices) - 1)]
        assert self.low is not None and self.high is not None
        if not (self.step or self.integer):
            low, high = self._scaled_ends()
            number = low + share * (high - low)
            return min(max(math.exp(number) if self.log else number, self.low), self.high)
        if self.log:
            low, high = self._scaled_ends()
            return int(min(max(round(math.exp(low + share * (high - low))), self.low), self.high))
        steps = min(int(share * self.count), int(self.count) - 1)
        if self.integer:
            return int(self.low) + steps * int(self.step or 1)
        return float(Decimal(repr(self.low)) + steps * Decimal(repr(self.step)))  # 0.3, not 0.3…04

    def share(self, value: Any) -> float:
        """Return the share of the range at which a value lies: the inverse of `value`."""
        if self.choices is not None:
            return (list(map(repr, self.choices)).index(repr(value)) + 0.5) / self.count
        assert self.low is not None
        if self.log or self.count == math.inf:
            low, high = self._scaled_ends()
            return ((math.log(value) if self.log else value) - low) / ((high - low) or 1)
        return (round((value - self.low) / (self.step or 1)) + 0.5) / self.count

    def shares(self) -> np.ndarray:
        """Return the share of each value of a discrete parameter."""
        assert self.count < math.inf
        if self.log:
            return np.array([self.share((self.low or 0) + n) for n in range(int(self.count))])
        return (np.arange(self.count) + 0.5) / self.count

    def checked(self, value: Any) -> Any:
        """Return a user's value as the function will get it, or raise an InputError."""
        if self.choices is not None:
            for same in (repr, lambda each: each, lambda each: match_key(str(each))):
                if found := [each for each in self.choices if same(each) == same(value)]:
                    return found[0]
            raise InputError(f"{value!r} is unknown; {suggest(str(value), map(str, self.choices))}")
        assert self.low is not None and self.high is not None
        number = parse_number(value) if isinstance(value, str) else value
        if isinstance(number, bool) or not isinstance(number, int | float):
            raise InputError(f"{value!r} is not a number")
        if not self.low <= number <= self.high:
            raise InputError(f"{number:g} is outside its bounds [{self.low:g}, {self.high:g}]")
        nearest = self.value(self.share(number))
        if self.count != math.inf and not math.isclose(nearest, number, abs_tol=1e-12):
            raise InputError(f"{number:g} is not one of its values; the nearest is {nearest:g}")
        return float(number) if self.count == math.inf else nearest

    def _scaled_ends(self) -> tuple[float, float]:
        assert self.low is not None and self.high is not None
        margin = 0.5 * self.integer  # so that the first and the last get whole intervals
        low, high = self.low - margin, self.high + margin
        return (math.log(low), math.log(high)) if self.log else (low, high)


def _from_pair(ends: list[Any]) -> Parameter:
    if any(isinstance(each, list | tuple) for each in ends):
        raise InputError("for an array, write {low = [...], high = [...]}")
    if len(ends) != 2 or any(isinstance(each, str) and each.isalpha() for each in ends):
        raise InputError(f"{ends} is no [low, high]; for choices, write {{choices = {ends}}}")
    return Parameter.parse({"low": ends[0], "high": ends[1]})


_Pair = Annotated[list[Any], pydantic.AfterValidator(_from_pair)]
ParameterOrPair: Any = Annotated[
    by_shape(list=_Pair, table=Parameter), pydantic.PlainSerializer(lambda each: each.model_dump())
]
