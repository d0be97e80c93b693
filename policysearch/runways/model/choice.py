"""Turning a rule's value into an open runway.

Like a rule, this code runs on floats, arrays and vector registers. So it never branches on the
state, and it writes `x ^ True` for `not x`.
"""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property, partial, reduce
from operator import and_

from policysearch.files.text import match_key
from policysearch.runways.model.language.rule import Rule
from policysearch.runways.model.rules import State, Table, Value, where
from policysearch.runways.model.scenario import Scenario

Values = Sequence[Value]
"""A value for each runway, or for each aircraft of a window."""
_BoundRule = Callable[[State], Value]


def between_two(
    rule: _BoundRule, s: State, loads: Values, lasts: Values, is_open: Values
) -> Values:
    """Return whether each of two runways is taken: the rule's choice, unless that is closed."""
    wanted = rule(s._replace(u1=loads[0], i=lasts[0], u2=loads[1], j=lasts[1]))
    first = is_open[0] & (wanted | (is_open[1] ^ True))
    return [first, first ^ True]


def lowest_score(
    rule: _BoundRule, s: State, loads: Values, lasts: Values, is_open: Values, first: int = 0
) -> Values:
    """Return whether each runway is taken: the open one with the lowest score is.

    Ties in load or score go to the earlier runway. Ranks and runways count from `first`.
    """
    ranks = ranks_by_load(loads, first)
    scores = [
        rule(s._replace(u=loads[r], i=lasts[r], rank=ranks[r], runway=first + r))
        for r in range(len(loads))
    ]
    best, any_open, taken = scores[0], is_open[0], [True]
    for r in range(1, len(loads)):
        wins = is_open[r] & ((scores[r] < best) | (any_open ^ True))
        best, any_open = where(wins, scores[r], best), any_open | is_open[r]
        taken = [each & (wins ^ True) for each in taken] + [wins]
    return taken


def ranks_by_load(loads: Values, first: int) -> Values:
    """Return each runway's rank, from `first` for the least load. Ties go to the earlier runway."""
    ranks = [first] * len(loads)
    for r in range(len(loads)):
        for q in range(r):
            ahead = loads[r] < loads[q]
            ranks[q], ranks[r] = ranks[q] + where(ahead, 1, 0), ranks[r] + where(ahead, 0, 1)
    return ranks


def of_taken(taken: Values, values: Values) -> Value:
    """Return the first value whose entry in `taken` is true, or else the last value."""
    found = values[-1]
    for is_taken, value in zip(taken[-2::-1], values[-2::-1], strict=True):
        found = where(is_taken, value, found)
    return found


@dataclass(frozen=True)
class Chooser:
    """A rule bound to an airport's runways and classes. It holds no coefficients or separations."""

    rule: Rule
    closed: tuple[tuple[int, ...], ...]  # the classes that may not use each runway
    named: tuple[int, ...]  # the number of each class that the rule names; -1 if it is absent

    @classmethod
    def at(cls, scenario: Scenario, rule: Rule) -> "Chooser":
        numbers = {match_key(name): k for k, name in enumerate(scenario.classes)}
        named = tuple(numbers.get(match_key(name), -1) for name in rule.parsed.classes)
        return cls(rule, scenario.closed, named)

    @cached_property
    def _classes(self) -> dict[str, int]:
        return dict(zip(self.rule.parsed.classes, self.named, strict=True))

    def bound(self, b: Table, tables: Mapping[str, Table]) -> _BoundRule:
        """Return the rule as a function of the state alone."""
        return partial(self.rule, b=b, tables=tables, classes=self._classes)

    def taken(
        self,
        s: State,
        loads: Values,
        lasts: Values,
        b: Table,
        tables: Mapping[str, Table],
        is_open: Values | None = None,
    ) -> Values:
        """Return whether each runway is taken. `s` needs only the arrival's own fields.

        By default a runway is open unless it is closed to the class.
        """
        if len(self.closed) == 1:
            return [True]
        if is_open is None:
            is_open = [reduce(and_, (s.k != k for k in own), True) for own in self.closed]
        choose = lowest_score if self.rule.parsed.scores else between_two
        return choose(self.bound(b, tables), s, loads, lasts, is_open)
