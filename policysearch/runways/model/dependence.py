"""Dependent runways: those so close that a landing on one must keep clear of those on another."""

from collections.abc import Sequence
from itertools import combinations, permutations
from typing import Literal, NamedTuple, TypedDict

import numpy as np

from policysearch.errors import InputError, error_context, suggest
from policysearch.files.text import match_key
from policysearch.runways.model.separations.checks import (
    Seconds,
    check_seconds,
    checked_separations,
)


class DependenceDocument(TypedDict):
    runways: list[str]
    separation_s: float | str | list[list[float]]


class Dependence(NamedTuple):
    """Runways that each keep a separation behind the landings on all the others."""

    runways: tuple[int, ...]  # counted from 1
    separation_s: float | Seconds | Literal["same"]  # "same" is the scenario's own table

    def for_classes(self, classes: np.ndarray) -> "Dependence":
        """Return the same dependence for the classes with these numbers."""
        table = self.separation_s
        if not isinstance(table, tuple):
            return self
        return self._replace(
            separation_s=tuple(tuple(table[k][j] for j in classes) for k in classes)
        )

    def document(self, names: Sequence[str]) -> DependenceDocument:
        seconds = self.separation_s
        return {
            "runways": [names[number - 1] for number in self.runways],
            "separation_s": list(map(list, seconds)) if isinstance(seconds, tuple) else seconds,
        }


def runway_number(given: str | int, names: Sequence[str], key: str = "runways") -> int:
    """Return the number, from 1, of the runway with this name or number. Text is a name first."""
    text = match_key(str(given))
    named = [number for number, name in enumerate(names, start=1) if match_key(name) == text]
    numbered = [number for number in range(1, len(names) + 1) if str(number) == text]
    if named and numbered and named != numbered and isinstance(given, int):
        raise InputError(
            f"{key}: {given} is one runway's name and another's number; put the name in quotes"
        )
    if not (named or numbered):
        remedy = suggest(str(given), names)
        raise InputError(f"{key}: {given!r} is no runway's name or number; {remedy}")
    return (named or numbered)[0]


def separation_tables(b: np.ndarray, count: int, dependent: Sequence[Dependence]) -> np.ndarray:
    """Return the separations [runway, runway, leader, follower]; -inf between independent ones."""
    seconds = np.full((count, count, *b.shape), -np.inf)
    seconds[np.diag_indices(count)] = b
    for runways, across in dependent:
        for r, q in permutations(runways, 2):
            seconds[r - 1, q - 1] = b if across == "same" else across
    return seconds


def checked_dependence(
    entries: Sequence[object], names: Sequence[str], class_count: int
) -> tuple[Dependence, ...]:
    """Return the checked entries, for runways with these names."""
    checked = []
    for n, entry in enumerate(entries):
        if not isinstance(entry, Dependence):
            raise InputError("dependent: give it to load_scenario, among a scenario's keys")
        runways, seconds = entry
        with error_context(f"dependent[{n}]"):
            if isinstance(seconds, int | float):
                check_seconds("separation_s", seconds)
            elif not isinstance(seconds, str):
                seconds = checked_separations(seconds, class_count)
        checked.append(Dependence(tuple(runways), seconds))
    _check_pairs(checked, names)
    return tuple(checked)


def _check_pairs(dependent: Sequence[Dependence], names: Sequence[str]) -> None:
    """Refuse an entry that names no pair of these runways, or a pair that two entries name."""
    seen: set[tuple[int, int]] = set()
    for n, (runways, _) in enumerate(dependent):
        if len(set(runways)) < max(len(runways), 2):
            raise InputError(f"dependent[{n}]: runways: give two or more, and each only once")
        if missing := set(runways) - set(range(1, len(names) + 1)):
            raise InputError(
                f"dependent[{n}]: runways: there is no runway {min(missing)} among {len(names)}; "
                "remove the entry, or add the runway"
            )
        for first, second in combinations(sorted(runways), 2):
            if (first, second) in seen:
                raise InputError(
                    f"dependent[{n}]: an earlier entry has {names[first - 1]} and "
                    f"{names[second - 1]} too; give each pair one separation"
                )
            seen.add((first, second))
