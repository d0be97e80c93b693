"""The kinds of value in a rule, and the refusal that names a line."""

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


Indices = tuple[ValueKind, ...]
"""What indexes a table. A single number has none."""

OF_BOTH = {
    "u1": ValueKind.NUMBER,
    "i": ValueKind.CLASS,
    "u2": ValueKind.NUMBER,
    "j": ValueKind.CLASS,
}
OF_ONE = {
    "u": ValueKind.NUMBER,
    "i": ValueKind.CLASS,
    "rank": ValueKind.PLACE,
    "runway": ValueKind.PLACE,
}
OF_ARRIVAL = {
    "k": ValueKind.CLASS,
    "coin": ValueKind.NUMBER,
    "odd": ValueKind.TRUTH,
    "previous": ValueKind.PLACE,
}
FIELDS = OF_BOTH | OF_ONE | OF_ARRIVAL

_FOR_A_MIX_UP = {
    (ValueKind.TRUTH, ValueKind.NUMBER): "write where(condition, 1, 0)",
    (ValueKind.NUMBER, ValueKind.TRUTH): "write comparisons in brackets, as in (a < b) & (c < d)",
    (
        ValueKind.NUMBER,
        ValueKind.CLASS,
    ): 'use s.i, s.j or s.k, or compare with a name: s.k == "heavy"',
    (ValueKind.NUMBER, ValueKind.PLACE): "compare it with a whole number, as in s.runway == 1",
    (ValueKind.CLASS, ValueKind.NUMBER): "look up a number with it, as in T[s.k]",
    (ValueKind.PLACE, ValueKind.NUMBER): "look up a number with it, as in T[s.rank]",
}


def refusal(node: ast.stmt | ast.expr | ast.arg, cause: str) -> InputError:
    quoted = textwrap.shorten(ast.unparse(node).partition("\n")[0], 60, placeholder=" …")
    return InputError(f"line {node.lineno}: `{quoted}` {cause}")


def foreign(node: ast.stmt | ast.expr) -> InputError:
    return refusal(node, f"is outside the rule language; {advice(node)}")


def mix_up(node: ast.expr, found: ValueKind, wanted: ValueKind) -> InputError:
    remedy = _FOR_A_MIX_UP.get((found, wanted), f"write {wanted}")
    return refusal(node, f"is {found}, where {wanted} belongs; {remedy}")
