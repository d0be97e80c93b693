"""Study files, and the self-contained form in which a run folder keeps one."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from pathlib import Path, PureWindowsPath
from typing import Annotated, Any, Literal

import pydantic

from policysearch.airports.scenario_file import (
    embedded_scenario,
    in_class_order,
    load_scenario,
    per_class,
    scenario_path,
)
from policysearch.errors import InputError, error_context, suggest
from policysearch.files.documents import (
    Keyword,
    LowerCase,
    NonNegative,
    OneOrMany,
    Positive,
    Schema,
    Version,
    Whole,
    by_shape,
    read_document,
)
from policysearch.files.text import path_from, relative_path, tidy
from policysearch.model.families import family_named
from policysearch.model.families.own import TableSettings, check_tunable, own_family
from policysearch.model.language.rule import Rule
from policysearch.model.policy import Family
from policysearch.model.policy_file import parse_policy, policy_document
from policysearch.model.rule_file import is_rule, read_rule
from policysearch.problems.call import Simulator
from policysearch.problems.function_problem import SimulatorSettings
from policysearch.problems.function_source import FunctionSource, source_digest
from policysearch.problems.policy_problem import PolicySettings
from policysearch.search.optimizers import DEFAULT_OPTIMIZERS, OPTIMIZERS
from policysearch.theory.capacity import coin_capacity

_SOME = pydantic.Field(min_length=1)
_Rates = Annotated[list[Positive], _SOME, OneOrMany]
_Keywords = Annotated[list[Keyword], _SOME, OneOrMany]
_Family = Annotated[
    str, pydantic.AfterValidator(lambda name: name if is_rule(name) else tidy(name).lower())
]
_PathOrInline: Any = by_shape(single=str, table=dict[str, Any])
_Weights: Any = per_class(NonNegative)
_RUNWAY_KEYS = (
    "scenario",
    "rates",
    "family",
    "objective",
    "oracle",
    "class_weights",
    "warm_start",
    "tables",
    "rules",
)


class Sweep(Schema):
    """A separate study for each combination."""

    repeats: Annotated[Whole, pydantic.Field(ge=1, le=1000)] = 1
    rates: _Rates | None = None
    families: Annotated[list[_Family], _SOME, OneOrMany] | None = None


class StudyFile(Schema):
    format_version: Version = 1
    scenario: _PathOrInline | None = None
    rates: _Rates | None = None
    family: _Family | None = None
    tables: dict[str, TableSettings] | None = None
    rules: dict[str, str] | None = None  # the text of each rule's file, in place of the file
    objective: Annotated[Literal["wait", "capacity"], LowerCase] | None = None
    oracle: Annotated[Literal["simulator", "exact"], LowerCase] | None = None
    class_weights: _Weights | None = None
    warm_start: bool | None = None
    simulator: SimulatorSettings | None = None
    optimizers: _Keywords = pydantic.Field(default=list(DEFAULT_OPTIMIZERS))
    seed: Whole = 1
    budget: Whole | None = None
    earlier_budgets: list[Whole] | None = None  # that it had in its folder, before it got more
    race: bool | None = None
    start: Annotated[list[_PathOrInline], OneOrMany] = pydantic.Field(default=[])
    sweep: Sweep | None = None
    time_limit_s: Positive | None = None

    @property
    def teams(self) -> list[list[str]]:
        """The optimizers that race one another."""
        return [[name] for name in self.optimizers] if self.race is False else [self.optimizers]

    def family_called(self, name: str) -> Family:
        if not (self.rules and name in self.rules):
            return family_named(name)
        with error_context(name):
            return own_family(Rule(self.rules[name]), self.tables)

    def policy_settings(self) -> PolicySettings:
        """For a study of runways whose defaults are filled in."""
        return PolicySettings(
            embedded_scenario(self.scenario or {}),
            self.rates or (),
            self.family_called(str(self.family)),
            str(self.family),
            for_capacity=self.objective == "capacity",
            exact=self.oracle == "exact",
            class_weights=self.class_weights,
            warm_start=bool(self.warm_start),
        )


@dataclass(frozen=True)
class Study:
    """`settings` has every default filled in and every file that it names copied in."""

    settings: StudyFile
    name: str
    function: FunctionSource | None = None  # a user's, which a sweep's studies share
    source: Path | None = None

    @property
    def from_python(self) -> bool:
        """Whether a user's function was given as such, and not by its name."""
        return self.function is not None and self.function.given is not None

    def document(self, folder: Path) -> dict[str, Any]:
        """A study file for `folder`. A time limit is no part of a study, as it only pauses one."""
        document = self.settings.model_dump(
            mode="json", exclude_none=True, exclude={"time_limit_s"}
        )
        if self.settings.simulator:
            file, _, name = self.settings.simulator.function.rpartition(":")
            if file.endswith(".py"):
                document["simulator"]["function"] = f"{path_from(folder, file)}:{name}"
        return document

    def varied(self, **changes: Any) -> "Study":
        """One of a sweep's studies."""
        return replace(self, settings=self.settings.model_copy(update=changes))


def load_study(
    path: Path | None, overrides: Mapping[str, Any], function: Simulator | None = None
) -> Study:
    """A study file with flags on top. Paths in the file are relative to it."""
    file = StudyFile()
    if path is not None:
        with error_context(path):
            file = _with_files(StudyFile.parse(read_document(path)), path.parent)
    given = {key: value for key, value in overrides.items() if value is not None}
    flags = _with_files(StudyFile.parse(given), Path())
    settings = file.model_copy(update={key: getattr(flags, key) for key in given})
    settings.rules = (file.rules or {}) | (flags.rules or {}) or None
    if flags.family and not is_rule(flags.family) and "tables" not in given:
        settings.tables = None  # they were those of the file's rule
    if settings.sweep:
        overridden = {"rates": "rates", "family": "families"}
        cleared = {swept: None for key, swept in overridden.items() if key in given}
        settings.sweep = settings.sweep.model_copy(update=cleared)
    with error_context(path):
        _complete(settings)
    name = path.stem if path else settings.scenario["name"] if settings.scenario else "study"
    source = FunctionSource(settings.simulator.function, function) if settings.simulator else None
    return Study(settings, name, source, path)


def _with_files(settings: StudyFile, folder: Path) -> StudyFile:
    if isinstance(settings.scenario, str):
        settings.scenario = load_scenario(scenario_path(settings.scenario, folder)).document()
    elif settings.scenario is not None:
        settings.scenario = embedded_scenario(settings.scenario, folder).document()
    _copy_rules(settings, folder)
    settings.start = [_start_document(start, folder) for start in settings.start]
    if simulator := settings.simulator:
        file, _, name = map(str.strip, simulator.function.rpartition(":"))
        if not (file and name):
            raise InputError("simulator.function: write it as 'file.py:name' or 'module:name'")
        if file.endswith(".py"):
            path = relative_path(folder, file).resolve()
            if not path.is_file():
                raise InputError(f"simulator.function: there is no file {path}; check the path")
            simulator.function = f"{path}:{name}"
            simulator.source_digest = source_digest(path)
    return settings


def _copy_rules(settings: StudyFile, folder: Path) -> None:
    """A rule is then called by its file's name alone, so the study is the same from any folder."""
    rules = dict(settings.rules or {})

    def copied(name: str) -> str:
        if not is_rule(name) or name in (settings.rules or {}):
            return name
        path = relative_path(folder, name)
        if rules.setdefault(path.name, source := read_rule(path).source) != source:
            raise InputError(f"sweep.families: two rules are called {path.name}; rename one")
        return path.name

    settings.family = settings.family and copied(settings.family)
    if settings.sweep and settings.sweep.families:
        settings.sweep.families = list(map(copied, settings.sweep.families))
    for name in rules:
        if not is_rule(name) or PureWindowsPath(name).name != name:  # it may name a sweep's folder
            raise InputError(f"rules: {name!r} is no name for a rule; write it as 'mine.py'")
    settings.rules = rules or None


def _start_document(start: str | dict[str, Any], folder: Path) -> dict[str, Any]:
    with error_context(f"start: {start}" if isinstance(start, str) else "start"):
        document = read_document(relative_path(folder, start)) if isinstance(start, str) else start
        if "parameters" in document:
            return {"parameters": document["parameters"]}
        return policy_document(parse_policy(document, "start"))


def _complete(settings: StudyFile) -> None:
    settings.optimizers = sorted(set(settings.optimizers), key=_optimizer_order)
    sweep = settings.sweep or Sweep()
    if settings.race and settings.sweep:
        raise InputError("race: a sweep compares its optimizers, so it keeps them apart; remove it")
    settings.race = False if settings.race is False and len(settings.optimizers) > 1 else None
    earlier = {each for each in settings.earlier_budgets or () if 0 < each < (settings.budget or 0)}
    settings.earlier_budgets = sorted(earlier) or None
    if settings.simulator:
        stray = [key for key in _RUNWAY_KEYS if getattr(settings, key) is not None]
        if stray or sweep.rates or sweep.families:
            key = stray[0] if stray else "sweep"
            raise InputError(
                f"{key}: is for runway policies, not for your own simulator; remove it"
            )
        return
    for key, swept in (("rates", "rates"), ("family", "families")):
        if getattr(settings, key) and getattr(sweep, swept):
            raise InputError(f"{key}: sweep.{swept} is given too; keep one")
    settings.scenario = settings.scenario or load_scenario("paper").document()
    scenario = embedded_scenario(settings.scenario)
    settings.objective = settings.objective or "wait"
    for_capacity = settings.objective == "capacity"
    settings.oracle = settings.oracle or ("exact" if for_capacity else "simulator")
    settings.warm_start = settings.warm_start is not False
    if not sweep.families:
        usual = "linear" if scenario.runways <= 2 else "score"
        settings.family = settings.family or ("split" if settings.oracle == "exact" else usual)
    used = {name: settings.family_called(name) for name in sweep.families or [str(settings.family)]}
    own = {name: family.rule for name, family in used.items() if is_rule(name)}
    check_tunable(own, settings.tables or {})
    settings.rules = {name: rule.source for name, rule in own.items()} or None
    if not sweep.rates:
        if for_capacity and scenario.arrivals_per_hour is None:  # the final comparison needs one
            scenario = scenario.at(0.9 * coin_capacity(scenario))
        settings.rates = sorted(set(settings.rates or [scenario.per_hour]))
    settings.scenario["arrivals_per_hour"] = None  # so that a rate differs in one key only
    if settings.class_weights is not None:
        weights = in_class_order("class_weights", settings.class_weights, scenario.classes, 1.0)
        if scenario.p @ weights == 0:
            raise InputError("class_weights: give a class with traffic a weight above 0")
        settings.class_weights = weights


def _optimizer_order(name: str) -> int:
    if name not in OPTIMIZERS:
        raise InputError(f"optimizers: {name!r} is unknown; {suggest(name, OPTIMIZERS)}")
    return list(OPTIMIZERS).index(name)
