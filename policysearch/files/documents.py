"""TOML and JSON files, read and checked against a schema."""

import json
import operator
import tomllib
from collections.abc import Iterable
from functools import reduce
from pathlib import Path
from typing import Annotated, Any, Literal, Self

import pydantic

from policysearch.errors import InputError, suggest
from policysearch.files.text import match_key, parse_number, read_text, tidy

MAX_MEGABYTES = 4  # a policy for 16 classes takes a twentieth of it
MAX_NESTING = 16  # twice what any format needs, and far from Python's limit on recursion
TOO_DEEP = f"lists and tables are nested more than {MAX_NESTING} deep"


def _number(value: object) -> object:
    if isinstance(value, bool):
        raise InputError(f"expected a number, not {str(value).lower()}")
    return parse_number(value) if isinstance(value, str) else value


def _as_list(value: object) -> object:
    return value if isinstance(value, list | tuple) else [value]


Numeric = pydantic.BeforeValidator(_number)
Number = Annotated[float, pydantic.Field(allow_inf_nan=False), Numeric]
Positive = Annotated[float, pydantic.Field(gt=0, allow_inf_nan=False), Numeric]
NonNegative = Annotated[float, pydantic.Field(ge=0, allow_inf_nan=False), Numeric]
Whole = Annotated[int, pydantic.Field(ge=0), Numeric]
Name = Annotated[str, pydantic.AfterValidator(tidy)]
Keyword = Annotated[str, pydantic.AfterValidator(lambda word: tidy(word).lower())]
LowerCase = pydantic.BeforeValidator(
    lambda word: match_key(word) if isinstance(word, str) else word
)
OneOrMany = pydantic.BeforeValidator(_as_list)


def by_shape(**branches: Any) -> Any:
    """Return a union of `single`, `list` and `table` types, whose errors name one branch only."""

    def shape(value: object) -> str:
        name = "list" if isinstance(value, list | tuple) else "single"
        return f"<{'table' if isinstance(value, dict) else name}>"

    tagged = (Annotated[kind, pydantic.Tag(f"<{name}>")] for name, kind in branches.items())
    wrong = {"custom_error_type": "shape", "custom_error_message": "should have another form"}
    return Annotated[reduce(operator.or_, tagged), pydantic.Discriminator(shape, **wrong)]  # type: ignore[arg-type]


def check_version(version: object) -> object:
    """Refuse any version but 1. A format that moves on needs its own check, and a migration."""
    if isinstance(version, bool) or version != 1:
        raise InputError(
            f"{version!r} is not a version that this release reads; upgrade policysearch"
        )
    return version


Version = Annotated[
    Literal[1], pydantic.BeforeValidator(lambda value: check_version(_number(value)))
]


class Schema(pydantic.BaseModel):
    """Base of the file schemas: keys match in any letter case, and unknown keys are refused."""

    model_config = pydantic.ConfigDict(extra="forbid", defer_build=True)  # most commands use few

    @pydantic.model_validator(mode="before")
    @classmethod
    def _match_keys(cls, document: Any) -> Any:
        if not isinstance(document, dict):
            return document
        fields = cls.file_keys()
        for key in document:
            if match_key(key) not in fields:
                raise InputError(f"unknown key {key!r}; {suggest(key, fields.values())}")
        return unique_keys((fields[match_key(key)], value) for key, value in document.items())

    @classmethod
    def file_keys(cls) -> dict[str, str]:
        """Return its keys as a file spells them, by their `match_key`."""
        keys = (field.alias or name for name, field in cls.model_fields.items())
        return {match_key(key): key for key in keys}

    @classmethod
    def parse(cls, document: object) -> Self:
        """Validate a document, and raise an InputError that explains its first fault."""
        try:
            return cls.model_validate(document)
        except pydantic.ValidationError as error:
            raise InputError(_explain(error)) from None


def _explain(error: pydantic.ValidationError) -> str:
    fault = error.errors()[0]
    steps = [
        f"[{step}]" if isinstance(step, int) else f".{step}"
        for step in fault["loc"]
        if not str(step).startswith("<")  # the tag of a union's branch
    ]
    field = "".join(steps).lstrip(".")
    if fault["type"] == "missing":
        return f"the key {field!r} is missing; add it"
    if fault["type"] == "value_error":
        cause = str(fault["ctx"]["error"])
    else:
        cause = f"{fault['msg'].removeprefix('Input ')}; found {str(fault['input'])[:60]}"
    return f"{field}: {cause}" if field else cause


def read_document(path: Path) -> dict[str, Any]:
    """Return the keys and values of a TOML or JSON file."""
    text = read_text(path, MAX_MEGABYTES)
    is_json = path.suffix.lower() == ".json" or text.lstrip().startswith("{")
    if not is_json:
        _refuse_long_dotted_keys(text)
    try:
        document = (
            json.loads(text, object_pairs_hook=unique_keys) if is_json else tomllib.loads(text)
        )
    except RecursionError:
        raise InputError(TOO_DEEP) from None
    except InputError:
        raise
    except ValueError as error:
        raise InputError(f"not valid {'JSON' if is_json else 'TOML'}: {error}") from None
    if not isinstance(document, dict):
        raise InputError("the file must hold keys and values, as in {...}")
    _check_nesting(document, MAX_NESTING)
    return document


def _refuse_long_dotted_keys(text: str) -> None:
    """Refuse keys such as a.b.c... before parsing, as the TOML parser takes quadratic time."""
    for line in text.splitlines():
        key, equals, _ = line.partition("#")[0].partition("=")
        is_key = equals or (key.lstrip().startswith("[") and "," not in key)
        if is_key and key.count(".") >= MAX_NESTING:
            raise InputError(TOO_DEEP)


def _check_nesting(value: object, allowed: int) -> None:
    if isinstance(value, dict | list):
        if allowed == 0:
            raise InputError(TOO_DEEP)
        for item in value.values() if isinstance(value, dict) else value:
            _check_nesting(item, allowed - 1)


def unique_keys(pairs: Iterable[tuple[str, Any]]) -> dict[str, Any]:
    """Return the pairs as a dict, and refuse a key that is given twice."""
    document: dict[str, Any] = {}
    for key, value in pairs:
        if key in document:
            raise InputError(f"the key {key!r} is given twice; keep one")
        document[key] = value
    return document
