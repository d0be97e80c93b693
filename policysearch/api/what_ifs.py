"""The argument `what_if` of `compare` and `replay`."""

from collections import Counter
from collections.abc import Iterable, Mapping
from os import PathLike
from pathlib import Path
from typing import Any

from policysearch.api.arguments import PathLikeText, as_list
from policysearch.errors import InputError
from policysearch.files.text import match_key
from policysearch.runways.model.change_file import WhatIf, WhatIfFile, read_what_if

WhatIfLike = PathLikeText | Mapping[str, Any] | Iterable[Mapping[str, Any]]
WhatIfsLike = WhatIfLike | Iterable[WhatIfLike]


def what_if_list(given: WhatIfsLike | None) -> list[Any]:
    """Return each what-if as it was given. Dicts that are all changes make one together."""
    items = as_list(given)
    return [items] if items and all(map(_is_change, items)) else items


def _is_change(item: object) -> bool:
    of_file = WhatIfFile.file_keys()
    return isinstance(item, Mapping) and not any(match_key(str(key)) in of_file for key in item)


def loaded_what_ifs(items: Iterable[Any]) -> list[WhatIf]:
    """Read them, and number those that have the name of an earlier one."""
    what_ifs, seen = [], Counter[str]()
    for item in items:
        if not isinstance(item, str | PathLike | Iterable):
            raise InputError(f"what_if: give a file, or a list of changes as dicts; found {item!r}")
        what_if = read_what_if(Path(item) if isinstance(item, str | PathLike) else item)
        seen[what_if.name] += 1
        number = f" {seen[what_if.name]}" if seen[what_if.name] > 1 else ""
        what_ifs.append(what_if._replace(name=what_if.name + number))
    return what_ifs
