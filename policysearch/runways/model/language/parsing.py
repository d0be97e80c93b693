"""From a rule's text to its checked function, and what the rest needs to know of it."""

import ast
import warnings
from functools import lru_cache
from typing import NamedTuple

from policysearch.errors import InputError
from policysearch.runways.model.language.advice import FUNCTIONS
from policysearch.runways.model.language.expressions import SEPARATIONS, Expressions
from policysearch.runways.model.language.kinds import (
    OF_BOTH,
    OF_ONE,
    Indices,
    ValueKind,
    foreign,
    refusal,
)

# Many times what a rule needs. They keep a stranger's file from taking minutes to compile, or
# from reaching Python's limit on recursion.
MAX_CHARACTERS, _MOST_NODES, _DEEPEST = 20_000, 1500, 80
_EXAMPLE = "def rule(s, b): return s.u + b[s.i, s.k]"


class Parsed(NamedTuple):
    function: ast.FunctionDef  # of assignments and a return, without annotations
    scores: bool  # each runway, where another rule chooses between two
    tables: dict[str, Indices]  # those to tune
    factors: frozenset[str]  # those of them that multiply
    by_runway: dict[str, int]  # those with an index for a runway or a rank, and its place
    takes_separations: bool
    fields: frozenset[str]  # of the state, that it reads
    classes: dict[str, int]  # the names that it mentions, each with its line


@lru_cache(maxsize=256)
def parse(source: str) -> Parsed:
    function = _only_function(_tree(source))
    _check_names(function)
    state, *tables = _arguments(function)
    seen = Expressions(state, tables)
    *steps, last = function.body = _without_texts(function.body) or function.body
    function.body[:-1] = [_assignment(step, seen) for step in steps]
    if not (isinstance(last, ast.Return) and last.value):
        _assignment(last, seen)
        raise refusal(last, "is the last line; end with a return")
    scores = _is_score(last.value, seen)
    for argument in function.args.args[1:]:
        if argument.arg not in seen.axes:
            raise refusal(argument, "is a table to tune that the rule never reads; remove it")
    return Parsed(
        function,
        scores,
        {name: seen.axes[name] for name in tables if name != SEPARATIONS},
        frozenset(seen.factors),
        {
            name: axes.index(ValueKind.PLACE)
            for name, axes in seen.axes.items()
            if ValueKind.PLACE in axes
        },
        SEPARATIONS in tables,
        frozenset(seen.fields),
        seen.classes,
    )


def _tree(source: str) -> ast.Module:
    too_big = InputError("the rule is too long or too deeply nested; shorten it, or use tables")
    if len(source) > MAX_CHARACTERS:
        raise too_big
    try:
        with warnings.catch_warnings(action="ignore"):  # of escapes in a docstring
            tree = ast.parse(source)
    except SyntaxError as error:
        raise InputError(f"line {error.lineno or 1}: not valid Python: {error.msg}") from None
    except ValueError as error:
        raise InputError(f"not valid Python: {error}") from None
    except (RecursionError, MemoryError):
        raise too_big from None
    level: list[ast.AST] = [tree]
    for _ in range(_DEEPEST):
        level = [child for node in level for child in ast.iter_child_nodes(node)]
    if level or sum(isinstance(node, ast.expr) for node in ast.walk(tree)) > _MOST_NODES:
        raise too_big
    return tree


def _without_texts(body: list[ast.stmt]) -> list[ast.stmt]:
    return [
        line
        for line in body
        if not (isinstance(line, ast.Expr) and isinstance(line.value, ast.Constant))
    ]


def _only_function(module: ast.Module) -> ast.FunctionDef:
    function = None
    for line in _without_texts(module.body):
        if isinstance(line, ast.Assign | ast.AnnAssign):
            raise refusal(line, "stands outside the function; move it inside")
        if function or not isinstance(line, ast.FunctionDef):
            raise foreign(line)
        function = line
    if function is None:
        raise InputError(f"there is no function; write one such as `{_EXAMPLE}`")
    return function


def _check_names(function: ast.FunctionDef) -> None:
    """Python normalises names (NFKC) after it has looked for keywords, and an export writes them
    as normalised. So each must still be a name that Python lets one assign to."""
    for node in ast.walk(function):
        match node:
            case ast.Name(id=name) | ast.arg(arg=name) | ast.FunctionDef(name=name):
                try:
                    compile(f"{name} = 0", "<name>", "exec")  # and never run
                except SyntaxError:
                    raise InputError(
                        f"line {node.lineno}: Python reads a name here as `{name}`, which it "
                        "reserves; choose another"
                    ) from None


def _arguments(function: ast.FunctionDef) -> list[str]:
    given, names = function.args, [each.arg for each in function.args.args]
    for decorator in function.decorator_list:
        raise refusal(decorator, "is a decorator; remove it")
    for default in given.defaults:
        raise refusal(default, "is a default; remove it, and give a start in the study's [tables]")
    unusual = given.posonlyargs or given.vararg or given.kwonlyargs or given.kwarg
    if unusual or getattr(function, "type_params", None) or names[:1] in ([], [SEPARATIONS]):
        raise refusal(function, "must take the state and then its tables, as in (s, b, T)")
    for note in filter(None, [function.returns, *(each.annotation for each in given.args)]):
        if not isinstance(note, ast.Name | ast.Constant):
            raise refusal(note, "is more than a type's name; leave out the annotation")
    function.returns = None
    for argument in given.args:
        argument.annotation = None
        if argument.arg in FUNCTIONS or names.count(argument.arg) > 1:
            raise refusal(argument, "is already a name; choose another")
    return names


def _assignment(line: ast.stmt, seen: Expressions) -> ast.Assign:
    match line:
        case ast.AugAssign(target=ast.Name(id=name), op=op, value=value):
            changed = ast.BinOp(ast.Name(name), op, value)
            whole = ast.copy_location(ast.Assign([ast.Name(name)], changed), line)
            return _assignment(ast.fix_missing_locations(whole), seen)
        case ast.Assign(
            targets=[ast.Tuple(elts=[_, _] as names)],
            value=ast.Call(func=ast.Name(id="fold"), args=[state], keywords=[]),
        ):
            kinds = [seen.expect(state, ValueKind.STATE), ValueKind.TRUTH]
            seen.fields.setdefault("u1", line.value)
        case ast.Assign(targets=[ast.Tuple(elts=names)], value=ast.Tuple(elts=values)):
            if len(names) != len(values):
                raise refusal(line, "has too many names or values; give one for each")
            kinds = list(map(seen.kind, values))
        case ast.Assign(targets=[_] as names, value=value):
            kinds = [seen.kind(value)]
        case ast.Expr(value=value):
            seen.kind(value)
            raise refusal(value, "is not used; assign it to a name, or return it")
        case _:
            raise foreign(line)
    for target, kind in zip(names, kinds, strict=True):
        if not isinstance(target, ast.Name) or target.id in (*FUNCTIONS, *seen.tables):
            raise refusal(target, "cannot be assigned to; choose a new name")
        seen.variables[target.id] = kind
    return line


def _is_score(result: ast.expr, seen: Expressions) -> bool:
    kind = seen.kind(result)
    if kind not in (ValueKind.TRUTH, ValueKind.NUMBER):
        raise refusal(result, f"is {kind}; return a condition for runway I, or a runway's score")
    scores = kind == ValueKind.NUMBER
    own, others = (OF_ONE, OF_BOTH) if scores else (OF_BOTH, OF_ONE)
    for field, use in seen.fields.items():
        if field in others and field not in own:
            job = "scores one runway" if scores else "chooses between two runways"
            raise refusal(
                use,
                f"is not for this rule, which returns {kind} and so {job}; read "
                f"{', '.join(own)}, or return {ValueKind.TRUTH if scores else ValueKind.NUMBER}",
            )
    return scores
