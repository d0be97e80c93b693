"""Linear constraints on a simulator's parameters. Their text is parsed, and never executed."""

import ast
import math
import re
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from policysearch.blackbox.bounds import Bounds
from policysearch.errors import InputError, error_context, suggest

_FORM = "write sums of parameters times numbers, compared by <=, >=, ==, < or >"


class LinearConstraints(NamedTuple):
    """Rows that each say factors · values <= bound. An equation is two rows."""

    names: list[str]  # of the elements that the constraints use
    factors: np.ndarray  # [row, element]
    bounds: np.ndarray
    is_equation: np.ndarray
    texts: list[str]  # of each row's constraint


def parse_constraints(texts: Sequence[str], bounds: Bounds) -> LinearConstraints:
    rows, sources = [np.zeros((0, len(bounds.ranges) + 2))], []
    for text in texts:
        with error_context(f"constraints: {text[:80]!r}"):
            rows.append(_Parser(text, bounds).rows())
        sources += [text] * len(rows[-1])
    table = np.vstack(rows)
    used = np.flatnonzero(table[:, :-2].any(axis=0))
    names = [name for n, name in enumerate(bounds.ranges) if n in used]
    return LinearConstraints(names, table[:, used], -table[:, -2], table[:, -1] > 0, sources)


class _Parser:
    """Reads one constraint. An expression is an array whose last axis has a factor for each
    element and then a constant, so that NumPy does the indexing and the sums."""

    def __init__(self, text: str, bounds: Bounds) -> None:
        self._bounds, self._size = bounds, len(bounds.ranges) + 1
        self._quoted: list[str] = re.findall(r"`([^`]*)`", text)  # names that are no identifiers
        text = re.sub(r"`([^`]*)`", lambda name: f"_quoted{self._quoted.index(name[1])}", text)
        self._text = re.sub(r"(?<![<>=!])=(?!=)", "==", text.replace("≤", "<=").replace("≥", ">="))

    def rows(self) -> np.ndarray:
        """Return rows of factors and a constant that sum to at most 0, and an equation's flag."""
        try:
            tree = ast.parse(self._text.strip(), mode="eval").body
            if not isinstance(tree, ast.Compare):
                raise InputError(f"compares nothing; {_FORM}")
            with np.errstate(all="ignore"):
                sides = [self._value(each) for each in (tree.left, *tree.comparators)]
                rows = np.vstack(list(map(self._compared, tree.ops, sides, sides[1:])))
        except InputError:
            raise
        except (SyntaxError, RecursionError, MemoryError):
            raise InputError(f"cannot be read; {_FORM}") from None
        except (ValueError, IndexError) as error:
            raise InputError(f"does not fit the arrays' shapes ({error})") from None
        if not np.isfinite(rows).all():
            raise InputError("has a number that is not finite")
        return rows

    def _compared(self, operator: ast.cmpop, left: np.ndarray, right: np.ndarray) -> np.ndarray:
        if not isinstance(operator, ast.LtE | ast.Lt | ast.GtE | ast.Gt | ast.Eq):
            raise InputError(f"that comparison is not linear; {_FORM}, or give a function")
        rows = (right - left if isinstance(operator, ast.GtE | ast.Gt) else left - right).reshape(
            -1, self._size
        )
        if isinstance(operator, ast.Eq):
            rows = np.vstack([rows, -rows])
        elif isinstance(operator, ast.Lt | ast.Gt):
            rows[:, -1] += list(map(self._strict_margin, rows))
        return np.column_stack([rows, np.full(len(rows), isinstance(operator, ast.Eq))])

    def _strict_margin(self, row: np.ndarray) -> float:
        """Return what makes <= of <: up to the next whole number, or else a hair."""
        ranges = [
            each for each, factor in zip(self._bounds.ranges.values(), row, strict=False) if factor
        ]
        if all(each.integer for each in ranges) and not (row[:-1] % 1).any():
            return math.floor(row[-1]) + 1 - row[-1]
        sizes = [each.step or (each.value(1e-3) - each.value(0)) * 1e3 or 1 for each in ranges]
        return 1e-4 * min(np.abs(row[:-1][row[:-1] != 0]) * sizes, default=1) + 1e-7 * abs(row[-1])

    def _value(self, node: ast.expr) -> np.ndarray:
        match node:
            case ast.Constant(int() | float() as number) if abs(number) < 1e300:
                return np.append(np.zeros(self._size - 1), number)
            case ast.Name(name):
                return self._parameter(name)
            case ast.UnaryOp(ast.USub() | ast.UAdd() as sign, operand):
                return self._value(operand) * (-1 if isinstance(sign, ast.USub) else 1)
            case ast.BinOp(left, ast.Add() | ast.Sub() as sign, right):
                return self._value(left) + self._value(right) * (
                    -1 if isinstance(sign, ast.Sub) else 1
                )
            case ast.BinOp(left, ast.Mult() | ast.Div() as operator, right):
                one, other = self._value(left), self._value(right)
                if not other[..., :-1].any():
                    return one * other[..., -1:] ** (-1 if isinstance(operator, ast.Div) else 1)
                if isinstance(operator, ast.Mult) and not one[..., :-1].any():
                    return one[..., -1:] * other
            case ast.Subscript(array, index):
                whole = self._value(array)
                indices = index.elts if isinstance(index, ast.Tuple) else [index]
                return whole[(*map(_index, indices), ..., slice(None))]
            case ast.Call(ast.Name("sum"), [array], []):
                return self._value(array).reshape(-1, self._size).sum(axis=0)
        raise InputError(f"{ast.unparse(node)[:60]} is not linear; {_FORM}, or give a function")

    def _parameter(self, name: str) -> np.ndarray:
        if quoted := re.fullmatch(r"_quoted(\d+)", name):
            name = self._quoted[int(quoted[1])]
        if name not in self._bounds.declared:
            raise InputError(f"{name!r} is no parameter; {suggest(name, self._bounds.declared)}")
        declared, elements = self._bounds.declared[name], self._bounds.elements[name]
        if declared.choices:
            raise InputError(f"{name!r} is a choice, not a number; use `when`, or give a function")
        first = list(self._bounds.ranges).index(elements[0])
        return np.eye(len(elements), self._size, first).reshape(*declared.shape or (), self._size)


def _index(node: ast.expr | None) -> int | slice | None:
    match node:
        case None:
            return None
        case ast.Constant(int(number)):
            return number
        case ast.UnaryOp(ast.USub(), ast.Constant(int(number))):
            return -number
        case ast.Slice(start, stop, step):
            return slice(_index(start), _index(stop), _index(step))
    raise InputError(f"{ast.unparse(node)[:60]} is no index; give a whole number, or a slice")
