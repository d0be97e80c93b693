"""What a rule's decision depends on, found by running it, so that no helper can hide a read."""

from collections.abc import Iterable
from functools import cache

from policysearch.model.rules import Rule, State, Value, where


class _Traced:
    """Stands for any value or table, and knows the fields of the state that went into it."""

    def __init__(self, fields: Iterable[str] = ()) -> None:
        self.fields = frozenset(fields)

    def joined(self, *others: Value) -> "_Traced":
        return _Traced(self.fields.union(*(o.fields for o in others if isinstance(o, _Traced))))

    def __getitem__(self, classes: Value) -> "_Traced":
        return self.joined(*(classes if isinstance(classes, tuple) else [classes]))

    __add__ = __radd__ = __sub__ = __rsub__ = __mul__ = __rmul__ = joined
    __lt__ = __le__ = __gt__ = __ge__ = __and__ = __or__ = __xor__ = joined


where.register(_Traced, _Traced.joined)


@cache
def tosses_coin(rule: Rule, tables: tuple[str, ...]) -> bool:
    state = State(*(_Traced([field]) for field in State._fields))
    return "coin" in rule(state, **dict.fromkeys(tables, _Traced())).fields
