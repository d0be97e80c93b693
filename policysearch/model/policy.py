"""A policy is a rule with its coefficients. A family is a rule whose coefficients can be tuned."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace

import numpy as np

from policysearch.errors import InputError
from policysearch.files.text import match_key
from policysearch.model.rules import Rule, State, Value
from policysearch.model.scenario import Scenario

Tables = dict[str, np.ndarray]


@dataclass(frozen=True, eq=False)
class Policy:
    """`name` is a baseline's name or a file's path. Only a policy with a `family` has a file."""

    name: str
    classes: tuple[str, ...]
    rule: Rule
    tables: Tables
    family: str | None = None

    def takes_first(self, state: State) -> Value:
        return self.rule(state, **self.tables)

    def for_classes(self, classes: tuple[str, ...]) -> "Policy":
        """The same decisions for some or all of its classes, in another order."""
        own = [match_key(name) for name in self.classes]
        order = [own.index(match_key(name)) for name in classes]
        tables = {
            key: table[np.ix_(*[order] * table.ndim)] if table.ndim else table
            for key, table in self.tables.items()
        }
        return replace(self, classes=classes, tables=tables)

    def matched_to(self, scenario: Scenario) -> "Policy":
        if self.classes == scenario.classes:
            return self
        if set(map(match_key, self.classes)) != set(map(match_key, scenario.classes)):
            raise InputError(
                f"{self.name}: classes: the policy is for {list(self.classes)}, but "
                f"{scenario.name} has {list(scenario.classes)}; give its own --scenario"
            )
        return self.for_classes(scenario.classes)


@dataclass(frozen=True)
class Family:
    """A rule, and the coordinates in which its coefficients are searched.

    Coordinates have one block for each table, in the table's shape. Zero is the baseline
    `origin`, and a step of 1 is a large change in any scenario. `decode` turns blocks into
    tables and `encode` turns tables into blocks; both allow leading axes.
    """

    name: str
    rule: Rule
    tables: tuple[str, ...]
    wording: str  # the rule for one cell of the tables, for people to read
    rank: int  # how many classes index each table
    origin: str
    reach: float  # coordinates stay within ±reach
    decode: Callable[[Scenario, Tables], Tables]
    encode: Callable[[Scenario, Tables], Tables]
    limits: tuple[float, float] = (-1e12, 1e12)  # of a coefficient in a file
    folds: bool = False  # whether "runway I" in the tables means the shorter queue

    def policy(self, name: str, classes: tuple[str, ...], tables: Mapping[str, Value]) -> Policy:
        arrays = {key: np.array(tables[key], dtype=float) for key in self.tables}
        return Policy(name, classes, self.rule, arrays, self.name)
