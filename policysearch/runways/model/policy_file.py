"""The policy file: versioned JSON, checked on load."""

from collections.abc import Mapping
from dataclasses import replace
from functools import cache
from os import PathLike
from pathlib import Path
from typing import Annotated, Any, Literal

import numpy as np
import pydantic

from policysearch.errors import InputError, error_context
from policysearch.files.documents import Keyword, Name, Numeric, Schema, Version, read_document
from policysearch.files.text import match_key
from policysearch.runways.model.classes import check_classes
from policysearch.runways.model.families import FAMILIES, family_named
from policysearch.runways.model.families.own import own_family
from policysearch.runways.model.language.kinds import Indices
from policysearch.runways.model.language.rule import Rule
from policysearch.runways.model.policy import OWN, Family, Policy
from policysearch.runways.model.rule_file import is_rule, rule_policy
from policysearch.runways.model.runways import MAX_RUNWAYS

UNNAMED = "policy"  # the name of a policy that comes from no file


class _Header(Schema):
    """The keys that decide which schema applies to the rest of the file."""

    format_version: Version
    family: Keyword


class _PolicyFile(_Header):
    classes: list[Name]
    finished: bool | None = pydantic.Field(None, description="False while its study is unfinished")
    scenario: dict[str, Any] | None = pydantic.Field(None, description="What it was tuned for")
    scores: list[dict[str, Any]] | None = pydantic.Field(None, description="One for each rate")
    made_by: dict[str, Any] | None = pydantic.Field(None, description="Optimizer, seed, versions")


class _OwnPolicyFile(_PolicyFile):
    model_config = pydantic.ConfigDict(title=OWN)

    family: Literal["rule"]
    source: str = pydantic.Field(description="The rule, which is checked and never executed")
    tables: dict[str, Any] = pydantic.Field(default={}, description="By the rule's names for them")


def _table_type(family: Family, axes: Indices) -> Any:
    low, high = family.limits
    table: Any = Annotated[float, pydantic.Field(ge=low, le=high, allow_inf_nan=False), Numeric]
    for _ in axes:
        table = list[table]
    return table


@cache
def _schema(family_name: str) -> type[_PolicyFile]:
    family = FAMILIES[family_name]
    required = family.tables.keys() - family.optional.keys()
    fields: dict[str, Any] = {
        key: (_table_type(family, axes), ... if key in required else None)
        for key, axes in (family.for_two_queues or family).tables.items()
    }
    fields["family"] = (Literal[family_name], ...)
    return pydantic.create_model(family_name, __base__=_PolicyFile, **fields)


def policy_json_schema() -> dict[str, Any]:
    kinds: list[type[Schema]] = [*map(_schema, FAMILIES), _OwnPolicyFile]
    return {"title": "Policy", "oneOf": [kind.model_json_schema() for kind in kinds]}


def load_policy(path: str | PathLike[str] | Mapping[str, Any]) -> Policy:
    """Read a policy file. The policy has a `name`, a `family`, `classes` and `tables`.

    Its method `save(path)` writes it to a file.

    Args:
        path: The file, which also becomes the policy's name. A rule's .py file will do, if the
            rule has no tables. So will a dict of a policy file's keys, whose tables may be arrays.

    Example:
        >>> from policysearch import tune
        >>> study = tune(scenario="paper", rates=45, optimizers="ga", budget=400)
        >>> load_policy(study["best_file"]).tables["A"].shape
        (3, 3, 3)
    """
    if isinstance(path, Mapping):
        with error_context(UNNAMED):
            keys = {str(key): value for key, value in path.items()}
            return parse_policy({"format_version": 1} | keys, UNNAMED)
    if is_rule(path):
        return rule_policy(path)
    with error_context(path):
        return replace(parse_policy(read_document(Path(path)), str(path)), is_from_file=True)


def parse_policy(document: dict[str, Any], name: str) -> Policy:
    """Check the keys of a policy file, and return its policy."""
    keys = {match_key(key): key for key in document}
    header = _Header.parse(
        {key: document[keys[key]] for key in _Header.model_fields if key in keys}
    )
    document = document | {keys["family"]: header.family}
    file: _PolicyFile
    if header.family == OWN:
        file = _OwnPolicyFile.parse(document)
        with error_context("source"):
            family = own_family(Rule(file.source))
        tables = _own_tables(family, file.tables)
    else:
        family = family_named(header.family)
        file = _schema(family.name).parse(document)
        if (wider := family.for_two_queues) and wider.tables.keys() <= file.model_fields_set:
            family = wider
        tables = {key: getattr(file, key) for key in family.tables if key in file.model_fields_set}
    check_classes(file.classes)
    shapes = _checked_shapes(family, tables, len(file.classes))
    tables = {key: np.full(shapes[key], x) for key, x in family.optional.items()} | tables
    return replace(family.policy(name, tuple(file.classes), tables), tuned_for=file.scenario)


def _own_tables(family: Family, given: dict[str, Any]) -> dict[str, Any]:
    """Check the tables of a user's rule one by one.

    Their names cannot be a schema's fields: they may differ by case alone, or be reserved.
    """
    if given.keys() != family.tables.keys():
        raise InputError(f"tables: the rule has {list(family.tables)}; found {list(given)}")
    tables = {}
    for key, axes in family.tables.items():
        values = _table_type(family, axes), ...
        schema = pydantic.create_model("Table", __base__=Schema, values=values)
        with error_context(f"tables.{key}"):
            tables[key] = schema.parse({"values": given[key]}).model_dump()["values"]
    return tables


def _checked_shapes(
    family: Family, tables: dict[str, Any], classes: int
) -> dict[str, tuple[int, ...]]:
    found = {key: np.array(table, dtype=object).shape for key, table in tables.items()}
    counts = list(range(1, MAX_RUNWAYS + 1))
    for key in tables:  # the first table with a runway's or a rank's index sets their number
        wanted = {count: family.rule.shapes(classes, count)[key] for count in counts}
        if found[key] not in wanted.values():
            sizes = dict.fromkeys(" × ".join(map(str, shape)) for shape in wanted.values())
            raise InputError(f"{key}: must be {' or '.join(sizes)} numbers for {classes} classes")
        counts = [count for count, shape in wanted.items() if shape == found[key]]
    return family.rule.shapes(classes, counts[0])
