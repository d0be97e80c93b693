"""A policy as a Python module that needs only the standard library, of Python 3.9 or later.

It holds the rule's own source and that of the model's functions which apply it, so it is the code
that a shadow trial scores. Users' text appears only through repr(), or as names that the parser has
checked.
"""

import ast
import copy
import inspect
from collections.abc import Mapping
from functools import lru_cache
from itertools import compress, product
from string import Template
from typing import Any

import numpy as np

from policysearch.files.text import match_key
from policysearch.runways.model import choice, live, live_moves, planning, rules, sequencing
from policysearch.runways.model.families.plan import is_planner
from policysearch.runways.model.language.expressions import SEPARATIONS
from policysearch.runways.model.live_policy import sights_of
from policysearch.runways.model.policy import Policy
from policysearch.runways.model.programs import PlannerSettings
from policysearch.runways.model.scenario import AnyAirport, Scenario

_MODULE = Template('''\
"""A runway policy of the family `$family`, exported by policysearch. Use its $use."""

${imports}
CLASSES = $classes
RUNWAYS = $names
CLOSED_TO = $closed


$parts''')
_TABLES = Template("""\
# Keyed as the rule indexes them. Runways and ranks count from 1.
TABLES = {
$tables}
""")
_SCORING = Template("choose = partial(scored_move, lambda s: rule(s, **TABLES), $reads_others)")
_CHOOSING = Template(
    "choose = partial(runway_move, lambda *now: $choose(lambda s: rule(s, **TABLES), *now$first))"
)
_PLANNING = """\
aircraft, earliest = InSight(*zeros((3, sum(SIGHTS)), int)), []
        memory = new_memory(PROGRAM, sum(SIGHTS), MOST_LABELS, zeros)
        search = partial(best_move, PROGRAM, memory, aircraft, earliest, PRICES)
        choose = partial(planned_move, search, aircraft, earliest)"""
_ZEROS = """\
def zeros(shape, kind):
    return [zeros(shape[1:], kind) for _ in range(shape[0])] if shape else kind(0)"""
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
MAX_SHIFT = $max_shift  # the places by which an aircraft may move within its queue
QUEUES = [$queues]
SIGHTS = $sights  # of each queue: its oldest aircraft without a slot, which the policy knows
# Seconds from a landing on one runway to a landing on another, by (leader, follower).
# None is between independent runways.
SEPARATIONS = [
$separations]


class Sequencer(LiveOrder):
    """The policy as a live sequencer. LiveOrder has its methods.

    A flight whose slot is within `freeze_s` of now keeps its place and its runway.$notes
    """

    def __init__(self$parameters, freeze_s=$freeze_s):
        airfield = Airfield(QUEUES, CLASSES, range(1, len(RUNWAYS) + 1), CLOSED_TO, SEPARATIONS)
        $choose
        super().__init__(airfield, CLASSES, SIGHTS, choose, $coin, freeze_s)
''')
_IMPORTS = {  # by a name that needs it
    "random": "import random",
    "namedtuple": "from collections import namedtuple",
    "partial": "from functools import partial",
    "inf": "from math import inf",
    "isfinite": "from math import isfinite",
    "Real": "from numbers import Real",
    "InputError": "\nInputError = ValueError",
}
_EXTRAS = {  # a field of the state: the parameter, the argument, and its sentence
    "coin": ("rng=random", "coin=rng.random()", "`rng` tosses the coin."),
    "odd": ("odd", "odd=bool(odd)", "`odd` is true for the first arrival, the third, and so on."),
    "previous": ("previous", "previous=previous", "`previous` is the last arrival's runway."),
}


def python_source(policy: Policy, scenario: Scenario) -> str:
    """Return `choose_runway` for a rule that only chooses a runway, and a `Sequencer` for any."""
    function = [] if policy.rule.parsed.reorders else [_choose_runway(policy, scenario)]
    sequencer = [] if isinstance(scenario, AnyAirport) else [_sequencer(policy, scenario)]
    if is_planner(policy):
        own, numbers = _ZEROS, _program_source(PlannerSettings.of(scenario, policy.tables))
    else:
        tables = "".join(_table_source(*each) for each in all_cells(policy, scenario).items())
        own, numbers = ast.unparse(_rule_definition(policy)), _TABLES.substitute(tables=tables)
    needed = _needed_by("\n".join([*function, own, *sequencer, numbers]))
    names = _names("\n".join([*function, *needed, *sequencer]))
    parts = [*function, own, *needed, *sequencer, numbers]
    return _MODULE.substitute(
        family=policy.family,
        use=" or ".join(["choose_runway"] * len(function) + ["Sequencer"] * len(sequencer)),
        imports="".join(f"{line}\n" for name, line in _IMPORTS.items() if name in names),
        classes=repr(policy.classes),
        names=repr(tuple(scenario.runway_names)),
        closed=repr(tuple(each.closed_to for each in scenario.layout) or ((),) * scenario.runways),
        parts="\n\n\n".join(each.strip() for each in parts) + "\n",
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
        **_choice(policy),
    )


def _choice(policy: Policy) -> dict[str, str]:
    """Return the function that turns the rule's value into a runway, and its last argument."""
    scores = policy.rule.parsed.scores
    function = choice.lowest_score if scores else choice.between_two
    return {"choose": function.__name__, "first": ", 1" if scores else ""}


def _sequencer(policy: Policy, scenario: Scenario) -> str:
    def source(b: np.ndarray) -> str:
        cells = zip(product(scenario.classes, repeat=2), b.ravel().tolist(), strict=True)
        return f"        {dict(cells) if b.min() >= 0 else None!r},\n"

    tosses = "coin" in policy.rule.parsed.fields
    parameter, _, sentence = _EXTRAS["coin"]
    template = _SCORING if policy.rule.parsed.reorders else _CHOOSING
    choose = template.substitute(_choice(policy), reads_others=policy.rule.parsed.reads_others)
    return _SEQUENCER.substitute(
        max_shift=dict(zip(scenario.kinds, scenario.max_shifts, strict=False))
        or scenario.max_shift,
        queues=_queues_source(scenario),
        sights=sights_of(scenario, policy),
        freeze_s=live.USUAL_FREEZE_S,
        choose=_PLANNING if is_planner(policy) else choose,
        separations="".join(
            f"    [\n{''.join(map(source, row))}    ],\n" for row in scenario.separations
        ),
        notes=f" {sentence}" if tosses else "",
        parameters=f", {parameter}" if tosses else "",
        coin="rng.random" if tosses else "lambda: None",
    )


def _queues_source(scenario: Scenario) -> str:
    queues = [
        f"Queue({tuple(compress(scenario.classes, is_own))!r}, MAX_SHIFT[{kind!r}])"
        for kind, is_own in scenario.kinds.items()
    ]
    return ", ".join(queues) or "Queue(CLASSES, MAX_SHIFT)"


def _needed_by(source: str) -> list[str]:
    """Return the source of the model's functions, tuples and numbers that `source` needs."""
    known = {
        name: value
        for module in (rules, choice, sequencing, planning, live_moves, live)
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
    """Return the source of a number, a named tuple, a class or a function, without annotations."""
    if isinstance(value, int | float):
        return f"{name} = {value!r}"
    if hasattr(value, "_fields"):
        fields, optional = " ".join(value._fields), len(value._field_defaults)
        defaults = f", defaults=[None] * {optional}" if optional else ""
        return f'{name} = namedtuple("{name}", "{fields}"{defaults})'
    tree = ast.parse(inspect.getsource(inspect.unwrap(value)))
    return ast.unparse(ast.fix_missing_locations(_ForPython39().visit(tree)))


class _ForPython39(ast.NodeTransformer):
    """Removes annotations and decorators, and `strict`, which zip has only from Python 3.10 on."""

    def visit_FunctionDef(self, node: ast.FunctionDef) -> ast.AST:
        node.decorator_list, node.returns = [], None
        for argument in node.args.args:
            argument.annotation = None
        return self.generic_visit(node)

    def visit_AnnAssign(self, node: ast.AnnAssign) -> ast.AST:
        assert node.value
        return self.generic_visit(ast.Assign([node.target], node.value))

    def visit_Call(self, node: ast.Call) -> ast.AST:
        node.keywords = [each for each in node.keywords if each.arg != "strict"]
        return self.generic_visit(node)
