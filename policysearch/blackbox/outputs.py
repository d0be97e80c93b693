"""A function's named outputs: which of them is the cost, and the limits on the means of others."""

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Self

import numpy as np
import pydantic

from policysearch.blackbox.call import Outcome
from policysearch.blackbox.results import MET, NOT_MET, UNDECIDED
from policysearch.errors import InputError, suggest
from policysearch.files.documents import Number, Schema

COST = "cost"
_MOST_OUTPUTS = 200  # each is a column of calls.csv


class Limit(Schema):
    min: Number | None = None
    max: Number | None = None

    @pydantic.model_validator(mode="before")
    @classmethod
    def _is_table(cls, given: object) -> object:
        if not isinstance(given, Mapping | Limit):
            raise InputError(f"say which side {given!r:.40} is, as in {{max = 0.05}}")
        return given

    @pydantic.model_validator(mode="after")
    def _check(self) -> Self:
        if self.min is None and self.max is None:
            raise InputError("give `min` or `max`")
        if self.min is not None and self.max is not None and self.min >= self.max:
            raise InputError(f"no mean can be shown to be from {self.min:g} to {self.max:g}")
        return self

    @property
    def ends(self) -> list[tuple[float, int]]:
        """Each end that is given, with -1 if it is a minimum and 1 if it is a maximum."""
        return [(end, side) for end, side in ((self.min, -1), (self.max, 1)) if end is not None]

    def excesses(self, value: float) -> list[float]:
        """Return by how much a value is beyond each side of the limit; negative if within."""
        return [side * (value - end) for end, side in self.ends]

    def verdict(self, ends: list[float] | None) -> str:
        """Return whether an interval lies within the limit, outside it, or across it."""
        if ends is None:
            return UNDECIDED
        by_side = list(zip(*map(self.excesses, ends), strict=True))
        if any(min(own) > 0 for own in by_side):
            return NOT_MET
        return MET if max(map(max, by_side)) <= 0 else UNDECIDED


@dataclass(frozen=True)
class Outputs:
    objective: str | None  # by default "cost", or the only output
    limits: Mapping[str, Limit]
    sign: int  # -1 if the objective is maximized

    @property
    def sides(self) -> int:
        """The number of limits, where one with both `min` and `max` counts twice."""
        return sum(len(each.ends) for each in self.limits.values())

    @property
    def wanted(self) -> str:
        """What the function must return, in words."""
        if not (self.objective or self.limits):
            return "it must return one number, or a dict of numbers of which `objective` names one"
        names = dict.fromkeys([self.objective or COST, *self.limits])
        return f"it must return a dict with a number for {' and '.join(map(repr, names))}"

    def read(self, outcome: Outcome) -> Outcome:
        """Return an outcome with its cost and limited outputs, or as a failure if it lacks one."""
        if outcome.failure:
            return outcome
        given = dict(outcome.outputs) or {COST: outcome.cost}
        only = next(iter(given)) if len(given) == 1 and not self.limits else COST
        names = [self.objective or only, *self.limits]
        failed = Outcome(math.nan, outcome.seconds, is_number=False)
        if missing := [name for name in names if name not in given]:
            found = f"({suggest(missing[0], given)})" if outcome.outputs else "but one number"
            return failed._replace(failure=f"the simulator returned no {missing[0]!r} {found}")
        if len(given) > _MOST_OUTPUTS:
            return failed._replace(failure=f"the simulator returned over {_MOST_OUTPUTS} outputs")
        cost, *limited = (given[name] for name in names)
        others = {name: x for name, x in given.items() if not name == COST == names[0]}
        if broken := [name for name in names if not math.isfinite(given[name])]:
            failure = f"the simulator returned {broken[0]} = {given[broken[0]]}"
            return Outcome(
                cost if math.isinf(cost) else math.nan, outcome.seconds, failure, outputs=others
            )
        return Outcome(cost, outcome.seconds, outputs=others, limited=tuple(limited))

    def for_search(self, outcome: Outcome) -> list[float]:
        """Return the cost to be minimized and each limit's excess, or NaNs for a failure."""
        if outcome.failure:
            return [math.nan] * (1 + self.sides)
        pairs = zip(self.limits.values(), outcome.limited, strict=True)
        return [
            self.sign * outcome.cost,
            *(x for limit, value in pairs for x in limit.excesses(value)),
        ]

    @property
    def watched(self) -> list[str | None]:
        """The outputs on which the search's result rests. None stands for the objective."""
        return [None, *self.limits]

    def values(self, name: str | None, outcomes: Iterable[Outcome]) -> np.ndarray:
        """Return an output of each call, or NaN where it has none. None is the objective."""
        is_objective = name in (None, self.objective or COST)
        return np.array(
            [x.cost if is_objective else x.outputs.get(str(name), math.nan) for x in outcomes]
        )

    def worse_sides(self, name: str | None) -> list[int]:
        """Return 1 if high values of an output are bad, -1 if low ones are, or both."""
        if name is None or name not in self.limits:
            return [self.sign if name is None else 1]
        return [side for _, side in self.limits[name].ends]
