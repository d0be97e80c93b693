"""An airport's runways: their names, and the classes that may not use them."""

from collections.abc import Sequence
from typing import Annotated, Any, NamedTuple, TypedDict

import pydantic

from policysearch.errors import InputError, error_context, suggest
from policysearch.files.documents import Name, OneOrMany, Schema
from policysearch.files.text import match_key

NUMERALS = ("I", "II", "III", "IV")
MAX_RUNWAYS = len(NUMERALS)


class RunwayDocument(TypedDict):
    name: str
    closed_to: list[str]


class Runway(NamedTuple):
    name: str
    closed_to: tuple[str, ...] = ()


def _as_text(name: object) -> object:
    return str(name) if type(name) is int else name  # runway 27 needs no quotes


class RunwayFile(Schema):
    """One entry of a scenario's `runways`. A name alone will do."""

    name: Annotated[Name, pydantic.BeforeValidator(_as_text)] | None = None
    closed_to: Annotated[list[Name], OneOrMany] = pydantic.Field(default=[])

    @pydantic.model_validator(mode="before")
    @classmethod
    def _from_name(cls, entry: Any) -> Any:
        return {"name": entry} if isinstance(entry, str) else entry


def check_count(count: object) -> None:
    if count not in range(1, MAX_RUNWAYS + 1):
        raise InputError(f"runways: must be 1 to {MAX_RUNWAYS}; found {count}")


def checked_layout(entries: Sequence[object], classes: Sequence[str]) -> tuple[Runway, ...]:
    """Return the checked runways, with each `closed_to` spelt and ordered as in `classes`."""
    check_count(len(entries))
    layout: list[Runway] = []
    for n, entry in enumerate(entries):
        with error_context(f"runways[{n}]"):
            given = RunwayFile.parse(entry._asdict() if isinstance(entry, Runway) else entry)
            name = NUMERALS[n] if given.name is None else given.name
            if not match_key(name) or not name.isprintable():
                raise InputError(f"name: {name!r} is empty or unprintable; give it a name")
            if match_key(name) in (match_key(each.name) for each in layout):
                raise InputError(f"name: {name!r} is given twice; give each runway its own")
            for each in given.closed_to:
                if match_key(each) not in map(match_key, classes):
                    raise InputError(
                        f"closed_to: {each!r} is not a class; {suggest(each, classes)}"
                    )
        closed = set(map(match_key, given.closed_to))
        layout.append(Runway(name, tuple(each for each in classes if match_key(each) in closed)))
    return tuple(layout)


def runway_names(runways: int | Sequence[RunwayDocument]) -> list[str]:
    """Return the names for the `runways` of a scenario's document: a count, or a list."""
    return list(NUMERALS[:runways]) if isinstance(runways, int) else [r["name"] for r in runways]
