"""The types of the values in a rule, and the errors that point at a line of it."""

import ast
import textwrap
from enum import StrEnum

from policysearch.errors import InputError
from policysearch.runways.model.language.advice import advice


class ValueKind(StrEnum):
    NUMBER = "a number"
    TRUTH = "a condition"
    CLASS = "a class"
    PLACE = "a runway or a rank"
    STATE = "the state"
    OTHER = "another aircraft"


Indices = tuple[ValueKind, ...]
"""The kind of each of a table's indices. A single number has none."""

_WINDOW_NUMBERS = ("wait", "later", "later_here", "idle", "shift", "place", "delay", "queue_place")
_WINDOW_TRUTHS = ("departs", "behind_departure")
WINDOW_FIELDS = (*_WINDOW_NUMBERS, *_WINDOW_TRUTHS, "others")  # `others` has no value of its own
OTHER_FIELDS = {
    "k": ValueKind.CLASS,
    "place": ValueKind.NUMBER,
    "delay": ValueKind.NUMBER,
    "queue_place": ValueKind.NUMBER,
    "departs": ValueKind.TRUTH,
}
FIELDS = {  # of a `State`
    "u1": ValueKind.NUMBER,
    "i": ValueKind.CLASS,
    "u2": ValueKind.NUMBER,
    "j": ValueKind.CLASS,
    "u": ValueKind.NUMBER,
    "rank": ValueKind.PLACE,
    "runway": ValueKind.PLACE,
    "k": ValueKind.CLASS,
    "coin": ValueKind.NUMBER,
    "odd": ValueKind.TRUTH,
    "previous": ValueKind.PLACE,
    **dict.fromkeys(_WINDOW_NUMBERS, ValueKind.NUMBER),
    **dict.fromkeys(_WINDOW_TRUTHS, ValueKind.TRUTH),
}


def refusal(node: ast.stmt | ast.expr | ast.arg, cause: str) -> InputError:
    """Return an error that gives the node's line, quotes it, and goes on with `cause`."""
    quoted = textwrap.shorten(ast.unparse(node).partition("\n")[0], 60, placeholder=" …")
    return InputError(f"line {node.lineno}: `{quoted}` {cause}")


def unsupported(node: ast.stmt | ast.expr) -> InputError:
    return refusal(node, f"is outside the rule language; {advice(node)}")


def wrong_kind(node: ast.expr, found: ValueKind, wanted: ValueKind) -> InputError:
    number = ValueKind.NUMBER
    remedy = {
        (number, ValueKind.TRUTH): "write comparisons in brackets, as in (a < b) & (c < d)",
        (number, ValueKind.CLASS): 'use s.i, s.j or s.k, or compare with a name: s.k == "heavy"',
        (number, ValueKind.PLACE): "compare it with a whole number, as in s.runway == 1",
        (ValueKind.TRUTH, number): "write where(condition, 1, 0)",
        (ValueKind.CLASS, number): "look up a number with it, as in T[s.k]",
        (ValueKind.PLACE, number): "look up a number with it, as in T[s.rank]",
    }.get((found, wanted), f"write {wanted}")
    return refusal(node, f"is {found}, where {wanted} belongs; {remedy}")
