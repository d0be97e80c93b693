"""Keys of a file that have a value for each class."""

from collections.abc import Mapping, Sequence
from typing import Any, TypeVar

from policysearch.errors import InputError, suggest
from policysearch.files.documents import by_shape
from policysearch.files.text import match_key

T = TypeVar("T")


def per_class(item: Any) -> Any:
    """Return the type of a key with a value per class: a list, a table by name, or one for all."""
    return by_shape(single=item, list=list[item], table=dict[str, item])


def in_class_order(
    key: str,
    values: float | list[float] | Mapping[str, float],
    classes: Sequence[str],
    missing: float | None = None,
) -> list[float]:
    """Return a `per_class` key's value for each class. One that a table omits gets `missing`."""
    if isinstance(values, int | float):
        return [values] * len(classes)
    if isinstance(values, list):
        if len(values) != len(classes):
            raise InputError(
                f"{key}: {len(values)} values for {len(classes)} classes; give one each"
            )
        return values
    return by_class_name(key, values, classes, missing)


def by_class_name(
    key: str, values: Mapping[str, T], classes: Sequence[str], missing: T | None
) -> list[T]:
    by_name = {match_key(name): value for name, value in values.items()}
    if len(by_name) < len(values):
        raise InputError(f"{key}: a class is given twice; keep one")
    for name in values:
        if match_key(name) not in map(match_key, classes):
            raise InputError(f"{key}: {name!r} is not a class; {suggest(name, classes)}")
    ordered = []
    for name in classes:
        if (value := by_name.get(match_key(name), missing)) is None:
            raise InputError(f"{key}: {name!r} is missing; add it")
        ordered.append(value)
    return ordered
