"""The keys that every study file has, and loading one. Each job has a subclass of `Study`."""

import re
from abc import abstractmethod
from collections.abc import Mapping
from pathlib import Path
from typing import Annotated, Any, ClassVar, Self

import pydantic

from policysearch.errors import InputError, error_context, suggest
from policysearch.files.documents import (
    Name,
    OneOrMany,
    Positive,
    Schema,
    Version,
    Whole,
    by_shape,
    read_document,
)
from policysearch.files.text import relative_path, tidy
from policysearch.search.optimizers import DEFAULT_OPTIMIZERS, OPTIMIZERS, main_optimizers
from policysearch.search.optimizers.base import Factory
from policysearch.search.space import START, SURROGATE
from policysearch.studies.problem import Problem

NotEmpty = pydantic.Field(min_length=1)
PathOrInline: Any = by_shape(single=str, table=dict[str, Any])


def check_own_name(name: str) -> None:
    """Refuse a name that a user's optimizer cannot have. It becomes part of a file's name."""
    if not re.fullmatch(r"\w([\w +.-]{0,38}[\w+])?", name) or name != tidy(name):
        raise InputError(
            f"optimizers: {name!r} is no name for an optimizer; use up to 40 letters, digits and "
            "hyphens"
        )
    if name.lower() in (*OPTIMIZERS, START, SURROGATE):
        raise InputError(f"optimizers: the name {name!r} is taken; give your own another")


class Sweep(Schema):
    """Repeats a study with successive seeds."""

    repeats: Annotated[Whole, pydantic.Field(ge=1, le=1000)] = 1


class Study(Schema):
    """A study's settings. Once loaded, it has every default and a copy of each file it names."""

    format_version: Version = 1
    optimizers: Annotated[list[Name], NotEmpty, OneOrMany] = pydantic.Field([*DEFAULT_OPTIMIZERS])
    own_optimizers: list[Name] | None = None  # those of them that a user's factories make
    seed: Whole = 1
    budget: Whole | None = None
    earlier_budgets: list[Whole] | None = None  # that it had in its folder, before it got more
    race: bool | None = None
    start: Annotated[list[PathOrInline], OneOrMany] = pydantic.Field([])
    sweep: Sweep | None = None
    time_limit_s: Positive | None = None
    _source: Path | None = None
    _factories: Mapping[str, Factory] = {}
    _chose_optimizers: bool = True

    made_by_keys: ClassVar[set[str]] = {"seed"}  # copied to `made_by` in best.json
    result_keys: ClassVar[set[str]] = set()  # copied to result.json
    own_files: ClassVar[tuple[str, ...]] = ()  # that the job adds to a run folder
    runs_side_by_side: ClassVar[bool] = True  # whether a sweep may run its studies at once

    @classmethod
    def load(cls, path: Path | None, keys: Mapping[str, Any], flags: Mapping[str, Any]) -> Self:
        """Return the study of a file's `keys`, overridden by the `flags` that are not None."""
        with error_context(path):
            study = cls.parse(keys)
            study._read_files(path.parent if path else Path())
        flags = {key: value for key, value in flags.items() if value is not None}
        given = cls.parse(flags)
        given._read_files(Path())
        study._override({key: getattr(given, key) for key in flags}, given)
        study._source = path
        with error_context(path):
            study._complete()
        return study

    def _read_files(self, folder: Path) -> None:
        """Replace each path, which is relative to `folder`, with what its file holds."""
        for n, start in enumerate(self.start):
            is_path = isinstance(start, str)
            with error_context(f"start: {start}" if is_path else "start"):
                document = read_document(relative_path(folder, start)) if is_path else start
                self.start[n] = self._start_keys(document)

    @abstractmethod
    def _start_keys(self, document: dict[str, Any]) -> dict[str, Any]:
        """Return the keys of an earlier best.json that describe its point."""

    def _override(self, flags: Mapping[str, Any], given: Self) -> None:
        """Set the keys in `flags`. `given` is the study of those alone."""
        for key, value in flags.items():
            setattr(self, key, value)

    def _complete(self) -> None:
        """Fill in the defaults, and refuse keys that contradict each other."""
        self._chose_optimizers = "optimizers" in self.model_fields_set
        self._order_optimizers()
        if self.race and self.sweep:
            raise InputError(
                "race: a sweep compares its optimizers, so it keeps them apart; remove it"
            )
        self.race = False if self.race is False and len(self.optimizers) > 1 else None
        earlier = {each for each in self.earlier_budgets or () if 0 < each < (self.budget or 0)}
        self.earlier_budgets = sorted(earlier) or None

    def _order_optimizers(self) -> None:
        """Put the optimizers in a fixed order, so that the order given changes no result."""
        own = sorted(set(self.optimizers) & set(self.own_optimizers or ()))
        for name in own:
            check_own_name(name)
        built_in = [name.lower() for name in self.optimizers if name not in own]
        for name in built_in:
            if name not in OPTIMIZERS:
                raise InputError(
                    f"optimizers: {name!r} is unknown; {suggest(name, OPTIMIZERS)} (your own is "
                    "given from Python, as a pair of its name and its factory)"
                )
        self.optimizers = [name for name in OPTIMIZERS if name in built_in] + own
        self.own_optimizers = own or None

    def with_factories(self, factories: Mapping[str, Factory]) -> Self:
        """Return the study, with the factory of each of its `own_optimizers`."""
        self._factories = factories
        return self

    @property
    def factories(self) -> Mapping[str, Factory]:
        return self._factories

    @property
    def chose_optimizers(self) -> bool:
        """Whether the user named the optimizers, and did not leave them to the default."""
        return self._chose_optimizers

    @property
    def source(self) -> Path | None:
        return self._source

    @property
    def name(self) -> str:
        return self._source.stem if self._source else "study"

    @property
    def portfolios(self) -> list[list[str]]:
        """The groups of optimizers that share a budget and their best points."""
        return [[name] for name in self.optimizers] if self.race is False else [self.optimizers]

    @property
    def budget_shares(self) -> int:
        """The number of optimizers for which a default budget is planned."""
        return sum(len(main_optimizers(names)) for names in self.portfolios)

    @abstractmethod
    def problem(self, optimum: bool | None = None) -> Problem:
        """Return what the study tunes. `optimum` says whether to compare with a known optimum."""

    @abstractmethod
    def variations(self) -> dict[str, Self]:
        """Return the settings that a sweep compares, by name, each as a study of its own."""

    @abstractmethod
    def identity(self, document: dict[str, Any]) -> dict[str, Any]:
        """Return a study.json without the keys that may change while the study stays the same."""

    def document(self, folder: Path) -> dict[str, Any]:
        """Return the keys of study.json in `folder`. A time limit only pauses, and is left out."""
        return self.model_dump(mode="json", exclude_none=True, exclude={"time_limit_s"})

    def correct(self, scored: Any) -> None:
        """Put right, in place, a final score that an earlier release stored wrongly."""

    def varied(self, **changes: Any) -> Self:
        return self.model_copy(update=changes)
