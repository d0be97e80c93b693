"""Checks a scenario's classes of aircraft, and their shares of the traffic."""

import math
from collections.abc import Sequence

from policysearch.errors import InputError
from policysearch.files.text import match_key

MAX_CLASSES = 16  # a linear policy then has 8,192 coefficients
MIX_TOLERANCE = 0.0025  # admits shares rounded to three decimals


def check_classes(classes: Sequence[str]) -> None:
    if not 1 <= len(classes) <= MAX_CLASSES:
        raise InputError(f"classes: give 1 to {MAX_CLASSES} names; found {len(classes)}")
    names = [match_key(name) for name in classes]
    for name, compared in zip(classes, names, strict=True):
        if not compared or not name.isprintable():
            raise InputError(f"classes: {name!r} is empty or unprintable; give it a name")
        if names.count(compared) > 1:
            raise InputError(f"classes: {name!r} is listed twice; give each class its own name")


def checked_mix(mix: Sequence[float], size: int) -> tuple[float, ...]:
    if len(mix) != size:
        raise InputError(f"mix: {len(mix)} shares for {size} classes; give one for each")
    if not all(0 <= share < math.inf for share in mix):
        raise InputError(f"mix: every share must be 0 or more; found {list(mix)}")
    if abs(sum(mix) - 1) > MIX_TOLERANCE:
        raise InputError(f"mix: the shares sum to {sum(mix):g}; they must sum to 1")
    return tuple(map(float, mix))
