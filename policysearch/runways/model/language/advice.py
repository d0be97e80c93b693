"""What to write in place of Python that the rule language lacks."""

import ast

from policysearch.errors import suggest

FUNCTIONS = ("where", "maximum", "minimum", "fold")

_BRANCH = "write where(condition, value_if_true, value_if_false)"
_LOOP = "a rule has no loops; write out each case, or return a score for one runway"
_IMPORT = f"a rule imports nothing; remove the line, as {', '.join(FUNCTIONS)} are built in"
_POWER = "write the product out, as in x * x"
_BY_SYNTAX: dict[type, str] = {
    ast.Import: _IMPORT,
    ast.ImportFrom: _IMPORT,
    ast.If: f"a rule cannot branch; {_BRANCH}",
    ast.IfExp: _BRANCH,
    ast.Match: _BRANCH,
    **dict.fromkeys((ast.For, ast.While, ast.ListComp, ast.GeneratorExp), _LOOP),
    **dict.fromkeys((ast.SetComp, ast.DictComp), _LOOP),
    **dict.fromkeys((ast.FunctionDef, ast.Lambda), "a rule is one function; write this inside it"),
    **dict.fromkeys((ast.List, ast.Dict, ast.Tuple), "give each value a name, or use a table"),
    **dict.fromkeys((ast.In, ast.NotIn), "compare with each in turn, as in (a == x) | (a == y)"),
    ast.Return: "a rule returns one value, in its last line; move or complete this",
    ast.And: "write (a) & (b), with the brackets",
    ast.Or: "write (a) | (b), with the brackets",
    ast.Not: "write ~(condition), with the brackets",
    ast.Div: "multiply in its place, as in x * 0.5",
    ast.Pow: _POWER,
    ast.Is: "write ==",
    ast.IsNot: "write !=",
    ast.AnnAssign: "leave out the annotation",
}
_BY_FUNCTION = {
    "max": "write maximum(a, b)",
    "min": "write minimum(a, b)",
    "abs": "write maximum(x, -x)",
    "pow": _POWER,
    "random": "write s.coin, which is uniform from 0 to 1",
    "where": "write where(condition, a, b)",
    "maximum": "write maximum(a, b)",
    "minimum": "write minimum(a, b)",
    "fold": "write s, swapped = fold(s)",
}


def advice(node: ast.AST) -> str:
    match node:
        case ast.Call(func=ast.Name(id=name) | ast.Attribute(attr=name)):
            return _BY_FUNCTION.get(name) or f"call a built-in function: {suggest(name, FUNCTIONS)}"
        case ast.Compare(ops=[_, _, *_]):
            return "put each comparison in brackets, as in (a < b) & (b < c)"
        case ast.Constant(value=str()):
            return 'compare a class with its name, as in s.k == "heavy"'
        case ast.BinOp(op=op) | ast.BoolOp(op=op) | ast.UnaryOp(op=op) | ast.Compare(ops=[op]):
            return _BY_SYNTAX.get(type(op), "use + - *, comparisons, and & | ^ ~")
    return _BY_SYNTAX.get(type(node), "write lines of the form name = value, and then a return")
