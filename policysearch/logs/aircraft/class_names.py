"""What a scenario's class names say: the kind of movement, and the category of aircraft."""

import re
from collections.abc import Sequence
from itertools import product
from typing import NamedTuple

from policysearch.files.text import match_key
from policysearch.logs.aircraft.schemes import SCHEMES, Scheme, category_of, scheme_of

ARRIVAL, DEPARTURE = "arrival", "departure"


class ClassNames(NamedTuple):
    """Each class's kind and its stem, which is its name without the mark of its kind."""

    stems: list[str]
    kinds: list[str]
    scheme: Scheme  # empty for classes such as MJ and MT, which are finer than their scheme
    sole: dict[str, int]  # by kind, the class that takes all of its aircraft


def read_class_names(classes: Sequence[str], departures: Sequence[str]) -> ClassNames:
    """Read the names. Without a list of `departures`, those that end in -departure depart."""
    keys = list(map(match_key, classes))
    if not departures:
        return _by_endings(keys)
    kinds = [DEPARTURE if name in departures else ARRIVAL for name in classes]
    members = {kind: [k for k, own in enumerate(kinds) if own == kind] for kind in kinds}
    sole = {kind: own[0] for kind, own in members.items() if len(own) == 1}
    groups = [own for kind, own in members.items() if kind not in sole]
    readings = product(*(_possible_stems([keys[k] for k in own]) for own in groups))
    best = max(readings, key=_sense)
    stems = list(keys)
    for own, own_stems in zip(groups, best, strict=True):
        for k, stem in zip(own, own_stems, strict=True):
            stems[k] = stem
    return ClassNames(stems, kinds, _common_scheme(best), sole)


def _by_endings(keys: list[str]) -> ClassNames:
    parts = [re.fullmatch(r"(.+?)(?:_(arrival|departure))?", key) for key in keys]
    stems = [part[1] for part in parts if part]
    kinds = [part[2] or ARRIVAL for part in parts if part]
    return ClassNames(stems, kinds, scheme_of(list(dict.fromkeys(stems))) or {}, {})


def _possible_stems(names: list[str]) -> list[list[str]]:
    """Return the names as they are, and without each end or beginning that they all share."""
    found = [names]
    for length in range(1, min(map(len, names))):
        if len({name[-length:] for name in names}) == 1:
            found.append([name[:-length].strip("_ ") for name in names])
        if len({name[:length] for name in names}) == 1:
            found.append([name[length:].strip("_ ") for name in names])
    return found


def _sense(groups: Sequence[list[str]]) -> tuple[bool, int]:
    """Rank the kinds' stems: by whether they are wake categories, then by how many they share."""
    stems = [stem for own in groups for stem in own]
    return bool(_common_scheme(groups)), len(stems) - len(set(stems))


def _common_scheme(groups: Sequence[list[str]]) -> Scheme:
    """Return the first scheme in which each kind's stems are different categories, if any."""
    for scheme in SCHEMES:
        categories = [{category_of(stem, scheme) for stem in own} - {None} for own in groups]
        if list(map(len, categories)) == list(map(len, groups)):
            return scheme
    return {}
