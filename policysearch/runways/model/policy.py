"""A policy is a rule with its coefficients. A family is a rule whose coefficients can be tuned."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from itertools import product
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np

from policysearch.errors import InputError, suggest
from policysearch.files.text import match_key
from policysearch.files.writing import check_output, write_json
from policysearch.runways.model.choice import Chooser, Values, of_taken
from policysearch.runways.model.language.expressions import MAX_NUMBER
from policysearch.runways.model.language.kinds import Indices, ValueKind
from policysearch.runways.model.language.rule import Rule
from policysearch.runways.model.rules import State, Value
from policysearch.runways.model.scenario import Scenario

Tables = dict[str, np.ndarray]
OWN = "rule"  # the family of a user's rule, as a policy file names it
REACH = 8  # the usual `Family.reach`: slopes from 1/3,000 to 3,000, as good as flat and upright


def of_classes(
    axes: Indices, shape: Sequence[int], classes: Sequence[int]
) -> tuple[np.ndarray, ...]:
    """Return the index that selects these classes from a table, at every runway or rank."""
    pairs = zip(axes, shape, strict=True)
    return np.ix_(*(classes if kind == ValueKind.CLASS else range(size) for kind, size in pairs))


def misfit_of(rule: Rule, scenario: Scenario) -> str | None:
    """Return why the rule cannot run in the scenario, or None if it can."""
    if scenario.runways > 2 and not rule.parsed.scores:
        return (
            f"chooses between two runways, and {scenario.name} has {scenario.runways}; use the "
            "family `score`, or a rule of your own that scores each runway"
        )
    if scenario.runways == 1 and scenario.may_reorder and not rule.parsed.reorders:
        return (
            f"chooses only the runway, and {scenario.name} has one; use the family `sequence`, or "
            "a rule of your own that reads the window, as with s.wait"
        )
    for name, line in rule.parsed.classes.items():
        if match_key(name) not in map(match_key, scenario.classes):
            remedy = suggest(name, scenario.classes)
            return f"line {line}: {name!r} is not a class of {scenario.name}; {remedy}"
    return None


@dataclass(frozen=True, eq=False)
class Policy:
    """A rule with its coefficients.

    `name` is a baseline's name or a file's path. Only a policy with a `family` can be saved.
    A rule without tables suits any classes, and has none until it is matched to a scenario.
    """

    name: str
    classes: tuple[str, ...]
    rule: Rule
    tables: Tables
    family: str | None = None
    tuned_for: dict[str, Any] | None = field(default=None, repr=False)  # a scenario's keys
    is_from_file: bool = field(default=False, repr=False)

    def document(self) -> dict[str, Any]:
        """Return the smallest set of keys that makes a valid policy file."""
        tables: dict[str, Any] = {key: table.tolist() for key, table in self.tables.items()}
        if self.family == OWN:
            tables = {"source": self.rule.source, "tables": tables}
        return {"format_version": 1, "family": self.family, "classes": list(self.classes), **tables}

    def save(self, path: str | PathLike[str]) -> None:
        """Write the policy as a JSON file, with the scenario that it was tuned for, if any."""
        if not self.classes:
            raise InputError(f"{self.name}: has no coefficients to save; keep its .py file")
        check_output(Path(path))
        scenario = {"scenario": self.tuned_for} if self.tuned_for else {}
        write_json(Path(path), self.document() | scenario)

    def runway(self, scenario: Scenario, s: State, loads: Values, lasts: Values) -> Value:
        """Return the runway chosen, counted from 0. The values may be numbers or arrays."""
        taken = Chooser.at(scenario, self.rule).taken(s, loads, lasts, scenario.b, self.tables)
        return of_taken(taken, range(scenario.runways))

    @property
    def runways(self) -> int | None:
        """The number of runways that its tables are for, or None if they suit any number."""
        for key, axis in self.rule.parsed.by_runway.items():
            return self.tables[key].shape[axis]
        return None

    @property
    def needs_scenario(self) -> bool:
        """Whether it takes the separations, the number of runways or the classes from one."""
        return self.rule.parsed.takes_separations or self.rule.parsed.scores or not self.classes

    def cells(self, key: str) -> dict[tuple[str | int, ...], float]:
        """Return a table keyed by class names, and by runways and ranks counted from 1."""
        axes = self.rule.parsed.tables[key]
        labels = [
            self.classes if kind == ValueKind.CLASS else range(1, (self.runways or 0) + 1)
            for kind in axes
        ]
        return dict(zip(product(*labels), self.tables[key].ravel().tolist(), strict=True))

    def for_classes(self, classes: tuple[str, ...]) -> "Policy":
        """Return the same policy for some or all of its classes, in the order given."""
        own = [match_key(name) for name in self.classes]
        order = [own.index(match_key(name)) for name in classes]
        tables = {
            key: np.array(self.tables[key][of_classes(axes, self.tables[key].shape, order)])
            for key, axes in self.rule.parsed.tables.items()
        }
        return replace(self, classes=classes, tables=tables)

    def matched_to(self, scenario: Scenario) -> "Policy":
        """Return the policy with the scenario's class order. Raise InputError if it cannot fit."""
        if misfit := misfit_of(self.rule, scenario):
            raise InputError(f"{self.name}: {misfit}")
        if self.rule.parsed.by_runway and self.runways != scenario.runways:
            raise InputError(
                f"{self.name}: runways: the policy is for {self.runways}, but {scenario.name} has "
                f"{scenario.runways}; give its own --scenario, or tune one for this"
            )
        if self.classes == scenario.classes:
            return self
        if not self.tables:
            return replace(self, classes=scenario.classes)
        if set(map(match_key, self.classes)) != set(map(match_key, scenario.classes)):
            raise InputError(
                f"{self.name}: classes: the policy is for {list(self.classes)}, but "
                f"{scenario.name} has {list(scenario.classes)}; give its own --scenario"
            )
        return self.for_classes(scenario.classes)


@dataclass(frozen=True)
class Family:
    """A rule, and the coordinates in which its coefficients are searched.

    Coordinates have one block for each table that is tuned, in the table's shape. Zero is the
    baseline `origin`, and a step of 1 is a large change in any scenario. `decode` turns blocks into
    tables and `encode` turns tables into blocks; both allow leading axes.
    """

    name: str
    rule: Rule
    origin: str
    reach: float  # coordinates stay within ±reach
    decode: Callable[[Scenario, Tables], Tables]
    encode: Callable[[Scenario, Tables], Tables]
    cell: tuple[str, ...] = ()  # column titles for the indices, if all its tables share them
    wording: str = ""  # a format string that puts the rule for one cell of the tables in words
    limits: tuple[float, float] = (-MAX_NUMBER, MAX_NUMBER)  # of a coefficient in a file
    optional: Mapping[str, float] = field(default_factory=dict, compare=False)
    """The tables that a file may leave out, with the number that then fills each."""
    fixed: tuple[str, ...] = ()  # tables that are not tuned; `decode` takes them from the scenario
    budget_share: float = 1  # scales the default budget for its number of coefficients
    for_two_queues: "Family | None" = None
    """The form that is tuned where departures have their own queue. It has one more table, by which
    its files are told apart."""

    def at(self, scenario: Scenario) -> "Family":
        return (self.for_two_queues if scenario.departures else None) or self

    @property
    def tables(self) -> dict[str, Indices]:
        return self.rule.parsed.tables

    def policy(self, name: str, classes: tuple[str, ...], tables: Mapping[str, Value]) -> Policy:
        arrays = {key: np.array(tables[key], dtype=float) for key in self.tables}
        return Policy(name, classes, self.rule, arrays, self.name)
