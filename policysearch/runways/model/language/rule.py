"""A rule, and the interpreter that runs its checked tree on floats, arrays or vector registers."""

import ast
import inspect
import operator
import textwrap
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from functools import lru_cache
from typing import Any

from policysearch.errors import InputError
from policysearch.runways.model.language.expressions import SEPARATIONS
from policysearch.runways.model.language.kinds import ValueKind
from policysearch.runways.model.language.parsing import Parsed, parse
from policysearch.runways.model.rules import FUNCTIONS, State, Table, Value, where

_OPERATORS: dict[type, Callable[..., Value]] = {
    **{ast.Add: operator.add, ast.Sub: operator.sub, ast.Mult: operator.mul},
    **{ast.Lt: operator.lt, ast.LtE: operator.le, ast.Gt: operator.gt, ast.GtE: operator.ge},
    **{ast.Eq: operator.eq, ast.NotEq: operator.ne},
    **{ast.BitAnd: operator.and_, ast.BitOr: operator.or_, ast.BitXor: operator.xor},
    ast.UAdd: lambda number: number,
    ast.USub: lambda number: 0.0 - number,
    ast.Invert: lambda condition: condition ^ True,
}

_Names = Mapping[str, Value]  # a rule's variables; a class's number is under its name in quotes
_Expression = Callable[[_Names], Value]


@dataclass(frozen=True)
class Rule:
    """A rule, identified by its source. Source outside the language raises an InputError."""

    source: str
    parsed: Parsed = field(init=False, compare=False, repr=False)

    def __post_init__(self) -> None:
        object.__setattr__(self, "parsed", parse(self.source))

    @classmethod
    def of(cls, function: Callable[..., Value]) -> "Rule":
        try:
            source = inspect.getsource(function)
        except (OSError, TypeError):
            raise InputError("Python keeps no source of it; put the rule in a file") from None
        return cls(textwrap.dedent(source))

    def shapes(self, classes: int, runways: int) -> dict[str, tuple[int, ...]]:
        """Return the shape of each table, in the order of the rule's arguments."""
        sizes = {ValueKind.CLASS: classes, ValueKind.PLACE: runways}
        return {
            key: tuple(sizes[kind] for kind in axes) for key, axes in self.parsed.tables.items()
        }

    def __call__(
        self, s: State, b: Table, tables: Mapping[str, Table], classes: Mapping[str, int]
    ) -> Value:
        """Evaluate the rule. `classes` has the number of each class that it names."""
        names = {SEPARATIONS: b, **tables, self.parsed.function.args.args[0].arg: s}
        names |= {repr(name): classes[name] for name in self.parsed.classes}
        *assignments, (_, result) = _statements(self)
        for target, expression in assignments:
            if isinstance(target, ast.Tuple):
                names.update(zip(map(_name, target.elts), expression(names), strict=True))
            else:
                names[_name(target)] = expression(names)
        return result(names)


def _name(node: Any) -> str:
    return node.id


@lru_cache(maxsize=64)
def _statements(rule: Rule) -> list[tuple[ast.expr | None, _Expression]]:
    """Return each statement's target and value. The last, a return, has no target."""
    body: list[Any] = rule.parsed.function.body
    assignments = [(step.targets[0], _expression(step.value)) for step in body[:-1]]
    return [*assignments, (None, _expression(body[-1].value))]


def _expression(node: ast.expr) -> _Expression:
    """Return the function that evaluates a checked expression."""
    match node:
        case ast.Name(id=name):
            return operator.itemgetter(name)
        case ast.Attribute(value=ast.Name(id=state), attr=name):
            return lambda names: getattr(names[state], name)
        case ast.Subscript(value=table, slice=index):
            return _applied(operator.getitem, table, index)
        case ast.Tuple(elts=parts):
            return _applied(lambda *values: values, *parts)
        case ast.BinOp(left, op, right) | ast.Compare(left, [op], [right]):
            return _applied(_OPERATORS[type(op)], left, right)
        case ast.UnaryOp(op, operand):
            return _applied(_OPERATORS[type(op)], operand)
        case ast.Call(args=[ast.GeneratorExp(term, [ast.comprehension(other, others)])]):
            return _summed(_expression(term), _name(other), _expression(others))
        case ast.Call(function, arguments):
            return _applied(FUNCTIONS[_name(function)], *arguments)
        case ast.Constant(value=str(name)):
            return operator.itemgetter(repr(name))
        case ast.Constant(value=constant):  # people count runways and ranks from 1
            value = constant - 1 if type(constant) is int else constant
            return lambda names: value
    raise AssertionError(f"unchecked: {ast.unparse(node)}")


def _applied(function: Callable[..., Value], *arguments: ast.expr) -> _Expression:
    parts = list(map(_expression, arguments))
    if len(parts) == 2:  # by far the commonest, and twice as fast without the list
        left, right = parts
        return lambda names: function(left(names), right(names))
    return lambda names: function(*[part(names) for part in parts])


def _summed(term: _Expression, other: str, others: _Expression) -> _Expression:
    def total(names: _Names) -> Value:
        terms = []
        for each in others(names):
            value = term({**names, other: each})
            terms.append(value if each.is_there is True else where(each.is_there, value, 0.0))
        return sum(terms[1:], terms[0]) if terms else 0.0

    return total
