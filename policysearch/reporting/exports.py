"""A policy for use elsewhere: as Python, as a decision table, or as minimal JSON."""

import ast
import inspect
from collections.abc import Callable
from string import Template
from typing import Any

import numpy as np

from policysearch.files.writing import csv_text, json_text
from policysearch.model.families import family_named
from policysearch.model.policy import Policy
from policysearch.model.policy_file import policy_document
from policysearch.model.rules import State
from policysearch.model.tracing import tosses_coin

_MODULE = Template('''\
"""A runway policy of the family `$family`, exported by policysearch."""

${imports}from collections import namedtuple

CLASSES = $classes


def choose_runway(load_1, last_1, load_2, last_2, arriving$coin_parameter):
    """The runway, 1 or 2, for an arrival of class `arriving`.

    A load is the touch-down time of the runway's last aircraft minus now, in seconds, so it is
    negative once that aircraft has landed. `last_1` and `last_2` are those aircraft's classes.
    """
    for name in (last_1, last_2, arriving):
        if name not in CLASSES:
            raise ValueError(f"unknown class {name!r}; the classes are {CLASSES}")
    state = State(load_1, last_1, load_2, last_2, arriving$coin_argument)
    return 1 if $rule(state, $table_names) else 2


State = namedtuple("State", "$fields", defaults=(None, None))


$functions


# Keyed by $keys.
$tables
''')


def python_source(policy: Policy) -> str:
    """The rule's own source, so it cannot disagree with the simulator. Class names appear
    only through repr()."""
    coin = tosses_coin(policy.rule, tuple(policy.tables))
    tables = [
        f"{name} = {{\n"
        + "".join(
            f"    {_key(policy, cell)!r}: {float(value)!r},\n"
            for cell, value in np.ndenumerate(table)
        )
        + "}"
        for name, table in policy.tables.items()
    ]
    return _MODULE.substitute(
        family=policy.family,
        imports="import random\n" if coin else "",
        classes=repr(policy.classes),
        coin_parameter=", rng=random" if coin else "",
        coin_argument=", rng.random()" if coin else "",
        rule=policy.rule.__name__,
        table_names=", ".join(policy.tables),
        fields=" ".join(State._fields),
        functions="\n\n\n".join(_sources(policy.rule, {}).values()),
        keys=", ".join(_cell_names(policy)),
        tables="\n\n".join(tables),
    )


def _key(policy: Policy, cell: tuple[int, ...]) -> str | tuple[str, ...]:
    names = tuple(policy.classes[k] for k in cell)
    return names if len(names) > 1 else names[0]


def _sources(function: Callable[..., Any], found: dict[str, str]) -> dict[str, str]:
    """The source of a function and of those that it calls, without annotations or decorators."""
    function = inspect.unwrap(function)
    definition = ast.parse(inspect.getsource(function)).body[0]
    assert isinstance(definition, ast.FunctionDef)
    definition.decorator_list, definition.returns = [], None
    for argument in definition.args.args:
        argument.annotation = None
    found[function.__name__] = ast.unparse(definition)
    for name in (node.id for node in ast.walk(definition) if isinstance(node, ast.Name)):
        if name not in found and inspect.isfunction(called := function.__globals__.get(name)):
            _sources(called, found)
    return found


def _cell_names(policy: Policy) -> list[str]:
    family = family_named(str(policy.family))
    queues = (
        ["last_in_shorter_queue", "last_in_longer_queue"] if family.folds else ["last_1", "last_2"]
    )
    return [*queues, "arriving"][-family.rank :]


def decision_table(policy: Policy) -> str:
    family = family_named(str(policy.family))
    rows: list[list[object]] = [[*_cell_names(policy), *family.tables, "decision"]]
    for cell in np.ndindex(*[len(policy.classes)] * family.rank):
        values = {name: float(policy.tables[name][cell]) for name in family.tables}
        rows.append(
            [*(policy.classes[k] for k in cell), *values.values(), family.wording.format(**values)]
        )
    return csv_text(rows)


def minimal_json(policy: Policy) -> str:
    return json_text(policy_document(policy))


EXPORTS = {"python": python_source, "csv": decision_table, "json": minimal_json}
