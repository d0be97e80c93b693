"""The linear rule, with the shorter queue called runway I.

It can send an aircraft to the longer queue, whichever that is, as the optimal rule often does.
"""

from dataclasses import replace

from policysearch.runways.model.families.linear import LINEAR
from policysearch.runways.model.language.rule import Rule
from policysearch.runways.model.rules import State, Table, Value, fold


def folded(s: State, A: Table, B: Table) -> Value:
    s, swapped = fold(s)
    return (A[s.i, s.j, s.k] * s.u1 + B[s.i, s.j, s.k] < s.u2) ^ swapped


FOLDED = replace(
    LINEAR,
    name="folded",
    rule=Rule.of(folded),
    cell=("last_in_shorter_queue", "last_in_longer_queue", "arriving"),
    wording="the shorter queue if {A:.4g} * its load {B:+.4g} < the other load, else the longer",
)
