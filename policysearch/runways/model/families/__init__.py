"""The policy families. A new one is a file in this folder and an entry in FAMILIES."""

from policysearch.errors import InputError, suggest
from policysearch.runways.model.families.folded import FOLDED
from policysearch.runways.model.families.linear import LINEAR
from policysearch.runways.model.families.plan import PLAN
from policysearch.runways.model.families.score import SCORE
from policysearch.runways.model.families.sequence import SEQUENCE
from policysearch.runways.model.families.split import SPLIT
from policysearch.runways.model.policy import Family

FAMILIES = {family.name: family for family in (LINEAR, FOLDED, SCORE, SEQUENCE, PLAN, SPLIT)}


def family_named(name: str) -> Family:
    if name not in FAMILIES:
        raise InputError(f"family: {name!r} is unknown; {suggest(name, [*FAMILIES, 'RULE.py'])}")
    return FAMILIES[name]
