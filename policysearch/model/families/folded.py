"""The linear rule, with the shorter queue called runway I.

It can send an aircraft to the longer queue, whichever that is, as the optimal rule often does.
"""

from dataclasses import replace

from policysearch.model.families.linear import LINEAR, linear
from policysearch.model.rules import State, Table, Value, fold


def folded(s: State, A: Table, B: Table) -> Value:
    s, swapped = fold(s)
    return linear(s, A, B) ^ swapped


FOLDED = replace(
    LINEAR,
    name="folded",
    rule=folded,
    wording="the shorter queue if {A:.4g} * its load {B:+.4g} < the other load, else the longer",
    folds=True,
)
