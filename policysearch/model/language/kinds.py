"""The kinds of value in a rule, and the refusal that names a line."""

import ast
import textwrap
from enum import StrEnum

from policysearch.errors import InputError
from policysearch.model.language.advice import advice


class Kind(StrEnum):
    NUMBER = "a number"
    TRUTH = "a condition"
    CLASS = "a class"
    PLACE = "a runway or a rank"
    STATE = "the state"


Axes = tuple[Kind, ...]
"""What indexes a table. A single number has none."""

OF_BOTH = {"u1": Kind.NUMBER, "i": Kind.CLASS, "u2": Kind.NUMBER, "j": Kind.CLASS}
OF_ONE = {"u": Kind.NUMBER, "i": Kind.CLASS, "rank": Kind.PLACE, "runway": Kind.PLACE}
OF_ARRIVAL = {"k": Kind.CLASS, "coin": Kind.NUMBER, "odd": Kind.TRUTH, "previous": Kind.PLACE}
FIELDS = OF_BOTH | OF_ONE | OF_ARRIVAL

_FOR_A_MIX_UP = {
    (Kind.TRUTH, Kind.NUMBER): "write where(condition, 1, 0)",
    (Kind.NUMBER, Kind.TRUTH): "write comparisons in brackets, as in (a < b) & (c < d)",
    (Kind.NUMBER, Kind.CLASS): 'use s.i, s.j or s.k, or compare with a name: s.k == "heavy"',
    (Kind.NUMBER, Kind.PLACE): "compare it with a whole number, as in s.runway == 1",
    (Kind.CLASS, Kind.NUMBER): "look up a number with it, as in T[s.k]",
    (Kind.PLACE, Kind.NUMBER): "look up a number with it, as in T[s.rank]",
}


def refusal(node: ast.stmt | ast.expr | ast.arg, cause: str) -> InputError:
    quoted = textwrap.shorten(ast.unparse(node).partition("\n")[0], 60, placeholder=" …")
    return InputError(f"line {node.lineno}: `{quoted}` {cause}")


def foreign(node: ast.stmt | ast.expr) -> InputError:
    return refusal(node, f"is outside the rule language; {advice(node)}")


def mix_up(node: ast.expr, found: Kind, wanted: Kind) -> InputError:
    remedy = _FOR_A_MIX_UP.get((found, wanted), f"write {wanted}")
    return refusal(node, f"is {found}, where {wanted} belongs; {remedy}")
