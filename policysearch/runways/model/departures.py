"""The two kinds of movement, and the keys of a scenario that give each kind its own queue."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple, TypeAlias

from policysearch.errors import InputError, suggest
from policysearch.files.documents import Whole, by_shape
from policysearch.files.text import match_key

MAX_SHIFT = 7  # real controllers seldom move an aircraft more than three places


class ShiftsByKind(NamedTuple):
    """The places by which an aircraft may move within its own queue."""

    arrivals: int
    departures: int


KINDS = ShiftsByKind._fields
"""The names of the queues, which are numbered in this order."""

MaxShift: TypeAlias = int | Mapping[str, int]
MaxShiftFile: Any = by_shape(single=Whole, table=dict[str, Whole])


def kind_named(name: str) -> str | None:
    """Return the kind that a user means by "Arrivals" or "departure", or None for another name."""
    plural = match_key(name).removesuffix("s") + "s"
    return plural if plural in KINDS else None


def checked_departures(given: Sequence[str], classes: Sequence[str]) -> tuple[str, ...]:
    """Return the classes that depart, in the order and the spelling of `classes`."""
    names = [given] if isinstance(given, str) else [str(name) for name in given]
    for name in names:
        if match_key(name) not in map(match_key, classes):
            raise InputError(f"departures: {name!r} is not a class; {suggest(name, classes)}")
    return tuple(name for name in classes if match_key(name) in map(match_key, names))


def checked_max_shift(given: Any, has_departures: bool) -> int | ShiftsByKind:
    """Return one number if the kinds have the same limit. A kind that a table omits has 0."""
    if isinstance(given, ShiftsByKind):
        given = given._asdict()
    if not isinstance(given, Mapping):
        return _checked_places("max_shift", given)
    if not has_departures:
        raise InputError(
            "max_shift: a limit for each kind needs two queues; name the classes that depart in "
            "the scenario's `departures`, or give one number"
        )
    limits = dict.fromkeys(KINDS, 0)
    for name, places in given.items():
        if not (kind := kind_named(str(name))):
            raise InputError(f"max_shift: {name!r} is no kind; give 'arrivals' and 'departures'")
        limits[kind] = _checked_places(f"max_shift.{kind}", places)
    shifts = ShiftsByKind(**limits)
    return shifts.arrivals if shifts.arrivals == shifts.departures else shifts


def _checked_places(key: str, places: Any) -> int:
    if isinstance(places, bool) or places not in range(MAX_SHIFT + 1):
        raise InputError(
            f"{key}: must be a whole number of places, 0 to {MAX_SHIFT}; found {places!r}"
        )
    return int(places)


def flights_word(has_departures: bool) -> str:
    return "movements" if has_departures else "arrivals"


def shift_words(max_shift: MaxShift) -> str:
    """Return a limit as in "3", or "0 for arrivals and 3 for departures"."""
    if isinstance(max_shift, Mapping):
        return " and ".join(f"{places} for {kind}" for kind, places in max_shift.items())
    return str(max_shift)
