"""A policy as a Python module that needs only the standard library, of Python 3.9 or later.

It holds the rule's own source and that of the model's functions which apply it, so it cannot
disagree with the simulator. Users' text appears only through repr(), or as names that the parser
has checked.
"""

import ast
import copy
import inspect
from collections.abc import Mapping
from functools import lru_cache
from itertools import product
from string import Template
from typing import Any

import numpy as np

from policysearch.files.text import match_key
from policysearch.runways.model import choice, planning, rules, sequencing
from policysearch.runways.model.families.plan import is_planner
from policysearch.runways.model.language.expressions import SEPARATIONS
from policysearch.runways.model.policy import Policy
from policysearch.runways.model.programs import PlannerSettings
from policysearch.runways.model.scenario import Scenario

_MODULE = Template('''\
"""A runway policy of the family `$family`, exported by policysearch."""

${imports}
CLASSES = $classes
RUNWAYS = $names
CLOSED_TO = $closed
$interface

$definitions


$numbers''')
_TABLES = Template("""\
# Keyed as the rule indexes them. Runways and ranks count from 1.
TABLES = {
$tables}
""")
_RULES_MOVE = """\
state = State(None, self._coin(), self._given % 2 == 0, self._previous)
        move = lowest_scoring_move(lambda s: rule(s, **TABLES), state, *now)"""
_PLANNED_MOVE = '''\
def planned_move(window, runways, memory):
    """The first move of the cheapest schedule for the aircraft in sight."""
    origin = window[-1].due  # so that large times lose no digits
    aircraft = InSight(
        [CLASSES.index(each.k) for each in window],
        [each.due - origin for each in window],
        [each.shift for each in window],
    )
    earliest = [runway.earliest[k] - origin for runway in runways for k in CLASSES]
    move, _, _ = best_move(PROGRAM, memory, aircraft, len(window), earliest, PRICES)
    runway, k = divmod(move, len(CLASSES))
    return Move(CLASSES[k], runway + 1)


def zeros(shape, kind):
    return [zeros(shape[1:], kind) for _ in range(shape[0])] if shape else kind(0)'''
_PROGRAM = Template("""\
# Each class's cost for a second by which the runways are ready after the last due time in sight.
PRICES = $prices
MOST_LABELS = $most_labels  # partial schedules that are kept
PROGRAM = Program(
$fields)
""")
_CHOOSE_RUNWAY = Template('''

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
    return $choose(lambda s: rule(s, **TABLES), state, loads, lasts, is_open$first).index(True) + 1
''')
_SEQUENCER = Template('''\
MAX_SHIFT = $max_shift
SIGHT = $sight  # the oldest aircraft without a slot, which the policy knows
# Seconds from a landing on one runway to a landing on another, by (leader, follower).
# None is between independent runways.
SEPARATIONS = [
$separations]


class Sequencer:
    """Gives aircraft their slots. A slot is (aircraft from 0, runway from 1, time).

    No aircraft moves more than MAX_SHIFT places. A slot is given as soon as SIGHT aircraft are
    without one.$notes
    """

    def __init__(self$parameters):
        numbers = range(1, len(RUNWAYS) + 1)
        self._airfield = Airfield(MAX_SHIFT, CLASSES, numbers, CLOSED_TO, SEPARATIONS)
        self._window, self._runways, self._last_due = [], None, -inf
        self._given, self._previous, self._coin = 0, numbers[-1], $coin$memory

    def add(self, due_s, arriving):
        """Take the next aircraft in order of due time, and return the slots that this fixes."""
        if arriving not in CLASSES:
            raise ValueError(f"unknown class {arriving!r}; the classes are {CLASSES}")
        if all(arriving in closed for closed in CLOSED_TO):
            raise ValueError(f"every runway is closed to {arriving!r}")
        if not (self._last_due <= due_s and abs(due_s) < inf):
            raise ValueError(f"due times must be finite and in order; found {due_s!r}")
        if self._runways is None:
            self._runways = idle_runways(self._airfield, due_s, $longest)
        self._last_due = due_s
        self._window.append(Aircraft(arriving, due_s, -len(self._window)))
        return [self._step()] if len(self._window) == SIGHT else []

    def finish(self):
        """Return the slots of all that still wait, when no more aircraft are in sight."""
        return [self._step() for _ in range(len(self._window))]

    def _step(self):
        now = self._window, self._runways, self._airfield
        $move
        aircraft, slot, self._window, self._runways = land(move, *now)
        number = self._given - int(aircraft.shift)
        self._given, self._previous = self._given + 1, move.runway
        return number, move.runway, slot
''')
_IMPORTS = {  # by a name that needs it
    "random": "import random",
    "namedtuple": "from collections import namedtuple",
    "reduce": "from functools import reduce",
    "accumulate": "from itertools import accumulate",
    "chain": "from itertools import chain",
    "inf": "from math import inf",
    "or_": "from operator import or_",
}
_EXTRAS = {  # a field of the state: the parameter, the argument, and its sentence
    "coin": ("rng=random", "coin=rng.random()", "`rng` tosses the coin."),
    "odd": ("odd", "odd=bool(odd)", "`odd` is true for the first arrival, the third, and so on."),
    "previous": ("previous", "previous=previous", "`previous` is the last arrival's runway."),
}


def python_source(policy: Policy, scenario: Scenario) -> str:
    interface = (_sequencer if policy.rule.parsed.reorders else _choose_runway)(policy, scenario)
    if is_planner(policy):
        rule, numbers = _PLANNED_MOVE, _program_source(PlannerSettings.of(scenario, policy.tables))
    else:
        tables = "".join(_table_source(*each) for each in all_cells(policy, scenario).items())
        rule, numbers = ast.unparse(_rule_definition(policy)), _TABLES.substitute(tables=tables)
    definitions = [rule, *_needed_by("\n".join([interface, rule, numbers]))]
    names = _names("\n".join([interface, *definitions[1:]]))
    return _MODULE.substitute(
        family=policy.family,
        imports="".join(f"{line}\n" for name, line in _IMPORTS.items() if name in names),
        classes=repr(policy.classes),
        names=repr(tuple(scenario.runway_names)),
        closed=repr(tuple(each.closed_to for each in scenario.layout) or ((),) * scenario.runways),
        interface=interface,
        definitions="\n\n\n".join(definitions),
        numbers=numbers,
    )


def _program_source(settings: PlannerSettings) -> str:
    fields = settings.program._asdict().items()
    return _PROGRAM.substitute(
        prices=settings.price.tolist(),
        most_labels=settings.most_labels,
        fields="".join(f"    {key}={np.asarray(value).tolist()},\n" for key, value in fields),
    )


def _choose_runway(policy: Policy, scenario: Scenario) -> str:
    parsed, numbers = policy.rule.parsed, range(1, scenario.runways + 1)
    extras = [each for field, each in _EXTRAS.items() if field in parsed.fields]
    parameters = [parameter for parameter, _, _ in extras]
    if parsed.fields & {"odd", "previous"}:
        parameters.insert("coin" in parsed.fields, "*")
    notes = [sentence for _, _, sentence in extras]
    if scenario.dependent:
        notes.append("The runways are dependent: you must also keep each landing clear of those on")
        notes.append("the others, as the scenario's [[dependent]] says.")
    return _CHOOSE_RUNWAY.substitute(
        pairs=", ".join(f"load_{n}, last_{n}" for n in numbers),
        loads=", ".join(f"load_{n}" for n in numbers),
        lasts=", ".join(f"last_{n}" for n in numbers),
        parameters="".join(f", {parameter}" for parameter in parameters),
        arguments="".join(f", {argument}" for _, argument, _ in extras),
        notes="".join(f"\n    {sentence}" for sentence in notes),
        choose=(choice.lowest_score if parsed.scores else choice.between_two).__name__,
        first=", 1" * parsed.scores,
    )


def _sequencer(policy: Policy, scenario: Scenario) -> str:
    def source(b: np.ndarray) -> str:
        cells = zip(product(scenario.classes, repeat=2), b.ravel().tolist(), strict=True)
        return f"        {dict(cells) if b.min() >= 0 else None!r},\n"

    tosses = "coin" in policy.rule.parsed.fields
    parameter, _, sentence = _EXTRAS["coin"]
    plans = is_planner(policy)
    return _SEQUENCER.substitute(
        max_shift=scenario.max_shift,
        sight=scenario.sight if plans else scenario.max_shift + 1,
        memory="\n        self._memory = new_memory(PROGRAM, SIGHT, MOST_LABELS, zeros)" * plans,
        move="move = planned_move(*now[:2], self._memory)" if plans else _RULES_MOVE,
        separations="".join(
            f"    [\n{''.join(map(source, row))}    ],\n" for row in scenario.separations
        ),
        notes=f" {sentence}" * tosses,
        parameters=f", {parameter}" * tosses,
        coin="rng.random" if tosses else "lambda: None",
        longest=repr(float(scenario.b.max())),
    )


def _needed_by(source: str) -> list[str]:
    """Return the source of the model's functions, tuples and numbers that `source` needs."""
    known = {
        name: value
        for module in (rules, choice, sequencing, planning)
        for name, value in vars(module).items()
        if getattr(value, "__module__", None) == module.__name__ or type(value) in (int, float)
    }
    del known["inf"]  # it is imported
    found: dict[str, str] = {}
    names = _names(source)
    while missing := (names & known.keys()) - found.keys():
        found |= {name: _definition(name, known[name]) for name in missing}
        names = frozenset().union(*map(_names, found.values()))
    return [found[name] for name in known if name in found]


@lru_cache
def _names(source: str) -> frozenset[str]:
    return frozenset(node.id for node in ast.walk(ast.parse(source)) if isinstance(node, ast.Name))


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


@lru_cache
def _definition(name: str, value: Any) -> str:
    """Return the source of a number, a named tuple, or a function without its annotations."""
    if isinstance(value, int | float):
        return f"{name} = {value!r}"
    if hasattr(value, "_fields"):
        fields, optional = " ".join(value._fields), len(value._field_defaults)
        defaults = f", defaults=[None] * {optional}" * bool(optional)
        return f'{name} = namedtuple("{name}", "{fields}"{defaults})'
    definition = ast.parse(inspect.getsource(inspect.unwrap(value))).body[0]
    assert isinstance(definition, ast.FunctionDef)
    definition.decorator_list, definition.returns = [], None
    for argument in definition.args.args:
        argument.annotation = None
    for node in ast.walk(definition):
        if isinstance(node, ast.Call):  # zip has `strict` only from Python 3.10 on
            node.keywords = [each for each in node.keywords if each.arg != "strict"]
    return ast.unparse(definition)
