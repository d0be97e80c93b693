"""Parsing a rule's text into a checked syntax tree, with a summary of what it reads."""

import ast
from functools import lru_cache
from typing import NamedTuple

from policysearch.errors import InputError
from policysearch.process_settings import ignored_warnings
from policysearch.runways.model.language.expressions import SEPARATIONS, TypeChecker
from policysearch.runways.model.language.kinds import (
    WINDOW_FIELDS,
    Indices,
    ValueKind,
    refusal,
    unsupported,
)
from policysearch.runways.model.rules import FUNCTIONS


class Parsed(NamedTuple):
    function: ast.FunctionDef  # only assignments and a return, without annotations
    scores: bool  # True if it scores each runway; False if it chooses between two
    tables: dict[str, Indices]  # the tables to tune
    factors: frozenset[str]  # the tables that multiply something other than a constant
    by_runway: dict[str, int]  # the tables indexed by a runway or a rank, each with that axis
    takes_separations: bool
    fields: frozenset[str]  # the fields of the state that it reads
    classes: dict[str, int]  # the class names that it mentions, each with its line

    @property
    def reorders(self) -> bool:
        """Whether it chooses among the window's aircraft. If not, it sees only the oldest."""
        return not self.fields.isdisjoint(WINDOW_FIELDS)

    @property
    def reads_others(self) -> bool:
        """Whether it reads what a slot does to the window's other aircraft."""
        return not self.fields.isdisjoint(("delay", "others"))


@lru_cache(maxsize=256)
def parse(source: str) -> Parsed:
    function = _only_function(_tree(source))
    _check_names(function)
    state, *tables = _arguments(function)
    checker = TypeChecker(state, tables)
    *steps, last = function.body = _without_docstrings(function.body) or function.body
    function.body[:-1] = [_assignment(step, checker) for step in steps]
    if not (isinstance(last, ast.Return) and last.value):
        _assignment(last, checker)
        raise refusal(last, "is the last line; end with a return")
    scores = _is_score(last.value, checker)
    for argument in function.args.args[1:]:
        if argument.arg not in checker.axes:
            raise refusal(argument, "is a table to tune that the rule never reads; remove it")
    if "others" in checker.fields and "sum" in (*checker.variables, *tables):
        raise refusal(checker.fields["others"], "needs the function sum; rename your own `sum`")
    axes, place = checker.axes, ValueKind.PLACE
    return Parsed(
        function,
        scores,
        {name: axes[name] for name in tables if name != SEPARATIONS},
        frozenset(checker.factors),
        {name: kinds.index(place) for name, kinds in axes.items() if place in kinds},
        SEPARATIONS in tables,
        frozenset(checker.fields),
        checker.classes,
    )


def _tree(source: str) -> ast.Module:
    # Many times what a rule needs. They keep a stranger's file from taking minutes to compile, or
    # from reaching Python's limit on recursion.
    max_characters, max_expressions, max_depth = 20_000, 1500, 80
    too_big = InputError("the rule is too long or too deeply nested; shorten it, or use tables")
    if len(source) > max_characters:
        raise too_big
    try:
        with ignored_warnings():  # Python warns of a docstring's bad escapes
            tree = ast.parse(source)
    except SyntaxError as error:
        raise InputError(f"line {error.lineno or 1}: not valid Python: {error.msg}") from None
    except ValueError as error:
        raise InputError(f"not valid Python: {error}") from None
    except (RecursionError, MemoryError):
        raise too_big from None
    level: list[ast.AST] = [tree]
    for _ in range(max_depth):
        level = [child for node in level for child in ast.iter_child_nodes(node)]
    if level or sum(isinstance(node, ast.expr) for node in ast.walk(tree)) > max_expressions:
        raise too_big
    return tree


def _without_docstrings(body: list[ast.stmt]) -> list[ast.stmt]:
    return [
        line
        for line in body
        if not (isinstance(line, ast.Expr) and isinstance(line.value, ast.Constant))
    ]


def _only_function(module: ast.Module) -> ast.FunctionDef:
    function = None
    for line in _without_docstrings(module.body):
        if isinstance(line, ast.Assign | ast.AnnAssign):
            raise refusal(line, "stands outside the function; move it inside")
        if function or not isinstance(line, ast.FunctionDef):
            raise unsupported(line)
        function = line
    if function is None:
        example = "def rule(s, b): return s.u + b[s.i, s.k]"
        raise InputError(f"there is no function; write one such as `{example}`")
    return function


def _check_names(function: ast.FunctionDef) -> None:
    """Refuse a name that becomes a reserved word when Python normalises it (NFKC).

    Python looks for keywords before it normalises, but an export writes the normalised names.
    """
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
    """Check the signature, strip its annotations, and return the arguments' names."""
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


def _assignment(line: ast.stmt, checker: TypeChecker) -> ast.Assign:
    """Check a statement, and return it as a plain assignment: `x += y` becomes `x = x + y`."""
    match line:
        case ast.AugAssign(target=ast.Name(id=name), op=op, value=value):
            changed = ast.BinOp(ast.Name(name), op, value)
            whole = ast.copy_location(ast.Assign([ast.Name(name)], changed), line)
            return _assignment(ast.fix_missing_locations(whole), checker)
        case ast.Assign(
            targets=[ast.Tuple(elts=[_, _] as names)],
            value=ast.Call(func=ast.Name(id="fold"), args=[state], keywords=[]),
        ):
            kinds = [checker.expect(state, ValueKind.STATE), ValueKind.TRUTH]
            checker.fields.setdefault("u1", line.value)  # fold reads both runways
        case ast.Assign(targets=[ast.Tuple(elts=names)], value=ast.Tuple(elts=values)):
            if len(names) != len(values):
                raise refusal(line, "has too many names or values; give one for each")
            kinds = list(map(checker.kind, values))
        case ast.Assign(targets=[_] as names, value=value):
            kinds = [checker.kind(value)]
        case ast.Expr(value=value):
            checker.kind(value)
            raise refusal(value, "is not used; assign it to a name, or return it")
        case _:
            raise unsupported(line)
    for target, kind in zip(names, kinds, strict=True):
        if not isinstance(target, ast.Name) or target.id in (*FUNCTIONS, *checker.tables):
            raise refusal(target, "cannot be assigned to; choose a new name")
        checker.variables[target.id] = kind
    return line


def _is_score(result: ast.expr, checker: TypeChecker) -> bool:
    """Return whether the result is a score, and check that the fields read suit such a rule."""
    kind = checker.kind(result)
    if kind not in (ValueKind.TRUTH, ValueKind.NUMBER):
        raise refusal(result, f"is {kind}; return a condition for runway I, or a runway's score")
    scores = kind == ValueKind.NUMBER
    of_one, of_two = ("u", "i", "rank", "runway"), ("u1", "i", "u2", "j")
    own, others = (of_one, of_two) if scores else (of_two, of_one)
    for field, use in checker.fields.items():
        if field in WINDOW_FIELDS and not scores:
            raise refusal(use, "is for a rule that scores a slot; return a number, the lowest wins")
        if field in others and field not in own:
            job = "scores one runway" if scores else "chooses between two runways"
            raise refusal(
                use,
                f"is not for this rule, which returns {kind} and so {job}; read "
                f"{', '.join(own)}, or return {ValueKind.TRUTH if scores else ValueKind.NUMBER}",
            )
    return scores
