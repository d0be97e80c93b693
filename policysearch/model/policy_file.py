"""The policy file: versioned JSON, checked on load."""

from functools import cache
from os import PathLike
from pathlib import Path
from typing import Annotated, Any, Literal

import numpy as np
import pydantic

from policysearch.errors import InputError, error_context
from policysearch.files.documents import Keyword, Name, Numeric, Schema, Version, read_document
from policysearch.files.text import match_key
from policysearch.model.families import FAMILIES, family_named
from policysearch.model.policy import Policy
from policysearch.model.scenario import check_classes

FORMAT_VERSION = 1


class _Header(Schema):
    """What must be understood before the other keys can be."""

    format_version: Version
    family: Keyword


class _PolicyFile(_Header):
    classes: list[Name]
    finished: bool | None = pydantic.Field(None, description="False while its study is unfinished")
    scenario: dict[str, Any] | None = pydantic.Field(None, description="What it was tuned for")
    scores: list[dict[str, Any]] | None = pydantic.Field(None, description="One for each rate")
    made_by: dict[str, Any] | None = pydantic.Field(None, description="Optimizer, seed, versions")


@cache
def _schema(family_name: str) -> type[_PolicyFile]:
    family = FAMILIES[family_name]
    low, high = family.limits
    table: Any = Annotated[float, pydantic.Field(ge=low, le=high, allow_inf_nan=False), Numeric]
    for _ in range(family.rank):
        table = list[table]
    fields: dict[str, Any] = dict.fromkeys(family.tables, (table, ...))
    fields["family"] = (Literal[family_name], ...)
    return pydantic.create_model(family_name, __base__=_PolicyFile, **fields)


def policy_json_schema() -> dict[str, Any]:
    return {"title": "Policy", "oneOf": [_schema(name).model_json_schema() for name in FAMILIES]}


def load_policy(path: str | PathLike[str]) -> Policy:
    """Read a policy file. The policy has a `name`, a `family`, `classes` and `tables`.

    Args:
        path: The file, which also becomes the policy's name.

    Example:
        >>> from policysearch import tune
        >>> study = tune(scenario="paper", rates=45, optimizers="ga", budget=400)
        >>> load_policy(study["best_file"]).tables["A"].shape
        (3, 3, 3)
    """
    return read_policy(path)[0]


def read_policy(path: str | PathLike[str]) -> tuple[Policy, dict[str, Any] | None]:
    """The policy, and the keys of the scenario that it was tuned for if the file has them."""
    with error_context(path):
        return parse_policy(read_document(Path(path)), str(path))


def parse_policy(document: dict[str, Any], name: str) -> tuple[Policy, dict[str, Any] | None]:
    keys = {match_key(key): key for key in document}
    header = _Header.parse(
        {key: document[keys[key]] for key in _Header.model_fields if key in keys}
    )
    family = family_named(header.family)
    file = _schema(family.name).parse(document | {keys["family"]: family.name})
    check_classes(file.classes)
    tables = {key: getattr(file, key) for key in family.tables}
    shape = (len(file.classes),) * family.rank
    for key, table in tables.items():
        if np.array(table, dtype=object).shape != shape:
            size = " × ".join(map(str, shape))
            raise InputError(f"{key}: must be {size} numbers for {len(file.classes)} classes")
    return family.policy(name, tuple(file.classes), tables), file.scenario


def policy_document(policy: Policy) -> dict[str, Any]:
    """The keys that alone make a valid policy file."""
    tables = {key: table.tolist() for key, table in policy.tables.items()}
    return {
        "format_version": FORMAT_VERSION,
        "family": policy.family,
        "classes": list(policy.classes),
        **tables,
    }
