"""A policy as a Python module that needs only the standard library.

It holds the rule's own source and that of the choice among runways, so it cannot disagree with
the simulator. Users' text appears only through repr(), or as names that the parser has checked.
"""

import ast
import copy
import inspect
from collections.abc import Callable, Mapping
from itertools import product
from string import Template
from typing import Any

from policysearch.files.text import match_key
from policysearch.runways.model.choice import between_two, lowest_score
from policysearch.runways.model.language.expressions import SEPARATIONS
from policysearch.runways.model.policy import Policy
from policysearch.runways.model.rules import FUNCTIONS, State
from policysearch.runways.model.runways import runway_names
from policysearch.runways.model.scenario import Scenario

_MODULE = Template('''\
"""A runway policy of the family `$family`, exported by policysearch."""

${imports}from collections import namedtuple

CLASSES = $classes
RUNWAYS = $names
CLOSED_TO = $closed


def choose_runway($pairs, arriving$parameters):
    """The runway, counted from 1, for an arrival of class `arriving`. It is never a closed one.

    A load is the touch-down time of the runway's last aircraft minus now, in seconds, so it is
    negative once that aircraft has landed. Each `last` is that aircraft's class.$notes
    """
    loads, lasts = [$loads], [$lasts]
    for name in (*lasts, arriving):
        if name not in CLASSES:
            raise ValueError(f"unknown class {name!r}; the classes are {CLASSES}")
    is_open = [arriving not in closed for closed in CLOSED_TO]
    if not any(is_open):
        raise ValueError(f"every runway is closed to {arriving!r}")
    state = State(arriving$arguments)
    return $choice(lambda s: rule(s, **TABLES), state, loads, lasts, is_open$first).index(True) + 1


State = namedtuple("State", "$fields", defaults=[None] * $optional)


$functions


# Keyed as the rule indexes them. Runways and ranks count from 1.
TABLES = {
$tables}
''')
_EXTRAS = {  # a field of the state: the parameter, the argument, and its sentence
    "coin": ("rng=random", "coin=rng.random()", "`rng` tosses the coin."),
    "odd": ("odd", "odd=bool(odd)", "`odd` is true for the first arrival, the third, and so on."),
    "previous": ("previous", "previous=previous", "`previous` is the last arrival's runway."),
}


def python_source(policy: Policy, scenario: Scenario) -> str:
    parsed, numbers = policy.rule.parsed, range(1, scenario.runways + 1)
    extras = [each for field, each in _EXTRAS.items() if field in parsed.fields]
    parameters = [parameter for parameter, _, _ in extras]
    if parsed.fields & {"odd", "previous"}:
        parameters.insert("coin" in parsed.fields, "*")
    choice = lowest_score if parsed.scores else between_two
    functions = [_rule_definition(policy), _definition(choice)]
    called = {node.id for f in functions for node in ast.walk(f) if isinstance(node, ast.Name)}
    called |= {"where", "maximum", "minimum"} if "fold" in called else {"where"}
    functions += [_definition(helper) for name, helper in FUNCTIONS.items() if name in called]
    return _MODULE.substitute(
        family=policy.family,
        imports="import random\n" * ("coin" in parsed.fields),
        classes=repr(policy.classes),
        names=repr(tuple(runway_names(scenario.document()["runways"]))),
        closed=repr(tuple(each.closed_to for each in scenario.layout) or ((),) * len(numbers)),
        pairs=", ".join(f"load_{n}, last_{n}" for n in numbers),
        loads=", ".join(f"load_{n}" for n in numbers),
        lasts=", ".join(f"last_{n}" for n in numbers),
        parameters="".join(f", {parameter}" for parameter in parameters),
        arguments="".join(f", {argument}" for _, argument, _ in extras),
        notes="".join(f"\n    {sentence}" for _, _, sentence in extras),
        choice=choice.__name__,
        first=", 1" * parsed.scores,
        fields=" ".join(State._fields),
        optional=len(State._field_defaults),
        functions="\n\n\n".join(map(ast.unparse, functions)),
        tables="".join(_table_source(*each) for each in all_cells(policy, scenario).items()),
    )


def all_cells(policy: Policy, scenario: Scenario) -> dict[str, Mapping[tuple[Any, ...], float]]:
    """Return every table that the rule reads, the separations included."""
    cells: dict[str, Mapping[tuple[Any, ...], float]] = {k: policy.cells(k) for k in policy.tables}
    if policy.rule.parsed.takes_separations:
        pairs = product(scenario.classes, repeat=2)
        cells[SEPARATIONS] = dict(zip(pairs, scenario.b.ravel().tolist(), strict=True))
    return cells


def _table_source(name: str, cells: Mapping[tuple[Any, ...], float]) -> str:
    if () in cells:
        return f"    {name!r}: {cells[()]!r},\n"
    lines = (
        f"        {key if key[1:] else key[0]!r}: {value!r},\n" for key, value in cells.items()
    )
    return f"    {name!r}: {{\n{''.join(lines)}    }},\n"


def _rule_definition(policy: Policy) -> ast.FunctionDef:
    function = _InPlainPython(policy.classes).visit(copy.deepcopy(policy.rule.parsed.function))
    function.name = "rule"
    return function


class _InPlainPython(ast.NodeTransformer):
    """Spells a rule's class names as the policy does, and turns `~` into `not`."""

    def __init__(self, classes: tuple[str, ...]) -> None:
        self._spellings = {match_key(name): name for name in classes}

    def visit_Constant(self, node: ast.Constant) -> ast.expr:
        is_class = isinstance(node.value, str)
        return ast.Constant(self._spellings[match_key(str(node.value))]) if is_class else node

    def visit_UnaryOp(self, node: ast.UnaryOp) -> ast.AST:
        if isinstance(node.op, ast.Invert):  # Python's ~True is -2
            node.op = ast.Not()
        return self.generic_visit(node)


def _definition(function: Callable[..., Any]) -> ast.FunctionDef:
    """Return the function's syntax tree, without annotations or decorators."""
    definition = ast.parse(inspect.getsource(inspect.unwrap(function))).body[0]
    assert isinstance(definition, ast.FunctionDef)
    definition.decorator_list, definition.returns = [], None
    for argument in definition.args.args:
        argument.annotation = None
    return definition
