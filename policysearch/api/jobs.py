"""Tells which of the two jobs a study belongs to. Runways are imported only when needed."""

from collections.abc import Iterable, Mapping
from difflib import get_close_matches
from pathlib import Path
from typing import Any

from policysearch.blackbox.study import FunctionStudy
from policysearch.errors import InputError, error_context
from policysearch.files.documents import read_document
from policysearch.files.text import match_key
from policysearch.studies.study_file import Study


def load_study(path: Path | None, flags: Mapping[str, Any]) -> Study:
    """Load a study file, if there is one, with flags in place of its keys."""
    with error_context(path):
        keys = read_document(path) if path else {}
        keys, flags = ({k: v for k, v in each.items() if v is not None} for each in (keys, flags))
        kind = study_class([*keys, *flags])
    return kind.load(path, keys, flags)


def study_class(keys: Iterable[str]) -> type[Study]:
    """Return the class of a study with these keys."""
    names = list(map(match_key, keys))
    # A misspelt key counts too, so that the message can suggest the right one.
    is_function = bool(get_close_matches("simulator", names, cutoff=0.7))
    foreign = [name for name in names if name not in FunctionStudy.model_fields]
    if is_function and not foreign:
        return FunctionStudy
    from policysearch.runways.tuning.study import PolicyStudy

    if "simulator" in names and (stray := [x for x in foreign if x in PolicyStudy.model_fields]):
        raise InputError(
            f"{stray[0]}: is for runway policies, not for your own simulator; remove it"
        )
    return FunctionStudy if is_function else PolicyStudy
