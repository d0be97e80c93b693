"""Checks and conversions of the arguments that many public functions take."""

import numbers
import os
from collections.abc import Callable, Iterable, Mapping
from typing import Any

from policysearch.errors import InputError

PathLikeText = str | os.PathLike[str]
ProgressCallback = Callable[[str, float], None]


def as_list(value: Any) -> list[Any]:
    """Return a list of one item, of several, or for None of none. A text or a dict is one item."""
    if value is None:
        return []
    is_several = isinstance(value, Iterable) and not isinstance(value, str | Mapping)
    return list(value) if is_several else [value]


def whole(name: str, value: Any, least: int) -> int:
    if isinstance(value, bool) or not isinstance(value, numbers.Integral) or int(value) < least:
        raise InputError(f"{name}: must be a whole number, {least} or more; found {value!r}")
    return int(value)


def path_as_text(value: Any) -> Any:
    return os.fspath(value) if isinstance(value, os.PathLike) else value
