"""The keys of a study file that tunes a runway policy."""

import logging
from collections.abc import Mapping
from itertools import product
from pathlib import Path, PureWindowsPath
from typing import Annotated, Any, ClassVar, Literal, Self

import numpy as np
import pydantic

from policysearch.errors import InputError, error_context
from policysearch.files.documents import LowerCase, NonNegative, OneOrMany, Positive, Whole
from policysearch.files.text import match_key, relative_path, tidy
from policysearch.runways.model.costs import without_known_fuel
from policysearch.runways.model.departures import MaxShiftFile, kind_named
from policysearch.runways.model.families import family_named
from policysearch.runways.model.families.own import TableSettings, check_tunable, own_family
from policysearch.runways.model.language.rule import Rule
from policysearch.runways.model.per_class import in_class_order, per_class
from policysearch.runways.model.policy import Family
from policysearch.runways.model.policy_file import parse_policy
from policysearch.runways.model.rule_file import is_rule, read_rule
from policysearch.runways.model.scenario import Scenario
from policysearch.runways.model.scenario_file import embedded_scenario, load_scenario, scenario_path
from policysearch.runways.theory.capacity import coin_capacity
from policysearch.runways.tuning.corrections import weigh_differences
from policysearch.runways.tuning.problem import PolicyProblem, PolicySettings
from policysearch.studies.study_file import NotEmpty, PathOrInline, Study, Sweep

logger = logging.getLogger(__name__)

_Rates = Annotated[list[Positive], NotEmpty, OneOrMany]
_Family = Annotated[
    str, pydantic.AfterValidator(lambda name: name if is_rule(name) else tidy(name).lower())
]
_FUEL = "fuel"


def _fuel_or_weights(value: object, parse: pydantic.ValidatorFunctionWrapHandler) -> object:
    if isinstance(value, str) and not any(map(str.isdigit, value)):
        if match_key(value) != _FUEL:
            raise InputError(f"give a weight for each class, or {_FUEL!r}; found {value!r}")
        return _FUEL
    return parse(value)


_Weights: Any = Annotated[
    per_class(NonNegative), pydantic.WrapValidator(_fuel_or_weights), pydantic.SerializeAsAny()
]


class PolicySweep(Sweep):
    """Runs a separate study for each combination of a rate, a family and a seed."""

    rates: _Rates | None = None
    families: Annotated[list[_Family], NotEmpty, OneOrMany] | None = None


class PolicyStudy(Study):
    scenario: PathOrInline | None = None
    rates: _Rates | None = None
    max_shift: MaxShiftFile | None = None  # these two are copied into the scenario
    sight: Whole | None = None
    family: _Family | None = None
    tables: dict[str, TableSettings] | None = None
    rules: dict[str, str] | None = None  # the text of each rule's file, in place of the file
    objective: Annotated[Literal["wait", "capacity"], LowerCase] | None = None
    oracle: Annotated[Literal["simulator", "exact"], LowerCase] | None = None
    class_weights: _Weights | None = None
    late_weight: Annotated[NonNegative, pydantic.Field(le=1e4)] | None = None
    warm_start: bool | None = None
    sweep: PolicySweep | None = None

    made_by_keys: ClassVar = {
        "seed",
        "rates",
        "objective",
        "oracle",
        "class_weights",
        "late_weight",
    }
    result_keys: ClassVar = {"family"}

    def _read_files(self, folder: Path) -> None:
        if isinstance(self.scenario, str):
            self.scenario = load_scenario(scenario_path(self.scenario, folder)).document()
        elif self.scenario is not None:
            self.scenario = embedded_scenario(self.scenario, folder).document()
        self._read_rules(folder)
        super()._read_files(folder)

    def _read_rules(self, folder: Path) -> None:
        """Copy in each rule's text under its file's name, so the study is the same anywhere."""
        rules = dict(self.rules or {})

        def copied(name: str) -> str:
            if not is_rule(name) or name in (self.rules or {}):
                return name
            path = relative_path(folder, name)
            source = read_rule(path).source
            if rules.setdefault(path.name, source) != source:
                raise InputError(f"sweep.families: two rules are called {path.name}; rename one")
            return path.name

        self.family = self.family and copied(self.family)
        if self.sweep and self.sweep.families:
            self.sweep.families = list(map(copied, self.sweep.families))
        for name in rules:  # it may become the name of a sweep's folder
            if not is_rule(name) or PureWindowsPath(name).name != name:
                raise InputError(f"rules: {name!r} is no name for a rule; write it as 'mine.py'")
        self.rules = rules or None

    def _start_keys(self, document: dict[str, Any]) -> dict[str, Any]:
        return parse_policy(document, "start").document()

    def _override(self, flags: Mapping[str, Any], given: Self) -> None:
        rules = (self.rules or {}) | (given.rules or {})
        if given.family and not is_rule(given.family):
            self.tables = None  # they were those of the file's rule
        super()._override({**flags, "rules": rules or None}, given)
        if self.sweep and given.rates:
            self.sweep.rates = None
        if self.sweep and given.family:
            self.sweep.families = None

    def _complete(self) -> None:
        super()._complete()
        sweep = self.sweep or PolicySweep()
        for key, swept in (("rates", "rates"), ("family", "families")):
            if getattr(self, key) and getattr(sweep, swept):
                raise InputError(f"{key}: sweep.{swept} is given too; keep one")
        self.scenario = self.scenario or load_scenario("paper").document()
        scenario = load_scenario(self.scenario, max_shift=self.max_shift, sight=self.sight)
        if self.max_shift is not None or self.sight is not None:
            self.scenario, self.max_shift, self.sight = scenario.document(), None, None
        self.late_weight = self.late_weight or None
        self.objective = self.objective or "wait"
        for_capacity = self.objective == "capacity"
        self.oracle = self.oracle or ("exact" if for_capacity else "simulator")
        self.warm_start = self.warm_start is not False
        if not sweep.families:
            in_order = "linear" if scenario.runways <= 2 else "score"
            usual = "sequence" if scenario.is_sequenced else in_order
            self.family = self.family or ("split" if self.oracle == "exact" else usual)
        used = {name: self._family_called(name) for name in sweep.families or [str(self.family)]}
        own = {name: family.rule for name, family in used.items() if is_rule(name)}
        check_tunable(own, self.tables or {})
        self.rules = {name: rule.source for name, rule in own.items()} or None
        if not sweep.rates:
            if for_capacity and scenario.arrivals_per_hour is None:  # the final score needs a rate
                scenario = scenario.at(0.9 * coin_capacity(scenario))
            self.rates = sorted(set(self.rates or [scenario.per_hour]))
        self.scenario["arrivals_per_hour"] = None  # so that a rate differs in one key only
        if self.class_weights == _FUEL:
            self.class_weights = _fuel_weights(scenario)
        if self.class_weights is not None:
            weights = _weight_of_each_class(self.class_weights, scenario)
            if scenario.p @ weights == 0:
                raise InputError("class_weights: give a class with traffic a weight above 0")
            self.class_weights = weights

    def _family_called(self, name: str) -> Family:
        if not (self.rules and name in self.rules):
            return family_named(name)
        with error_context(name):
            return own_family(Rule(self.rules[name]), self.tables)

    @property
    def name(self) -> str:
        return self.scenario["name"] if self.scenario and not self.source else super().name

    def problem(self, optimum: bool | None = None) -> PolicyProblem:
        scenario = embedded_scenario(self.scenario or {})
        settings = PolicySettings(
            scenario,
            self.rates or (),
            self._family_called(str(self.family)).at(scenario),
            str(self.family),
            for_capacity=self.objective == "capacity",
            exact=self.oracle == "exact",
            class_weights=self.class_weights,
            warm_start=bool(self.warm_start),
            late_weight=self.late_weight or 0,
        )
        return PolicyProblem(settings, self, optimum)

    def variations(self) -> dict[str, Self]:
        sweep = self.sweep or PolicySweep()
        rate_lists = [[rate] for rate in sweep.rates] if sweep.rates else [self.rates or []]
        return {
            f"{family}-{'+'.join(f'{rate:.10g}' for rate in rates)}": self.varied(
                family=family, rates=rates
            )
            for family, rates in product(sweep.families or [str(self.family)], rate_lists)
        }

    def identity(self, document: dict[str, Any]) -> dict[str, Any]:
        keys, incidental = document.get("scenario", {}), ("log", "costs", "fit")
        scenario = {key: value for key, value in keys.items() if key not in incidental}
        if document.get("late_weight"):  # of the costs, only this then changes the search
            scenario["late_after_s"] = keys.get("costs", {}).get("late_after_s")
        return document | {"scenario": scenario | {"name": None}}

    def correct(self, scored: Any) -> None:
        if self.class_weights and "class_weights" not in scored:
            weigh_differences(scored)
            scored["class_weights"] = list(self.class_weights)


def _weight_of_each_class(given: Any, scenario: Scenario) -> list[float]:
    """In a table, a kind's weight holds for those of its classes that have none of their own."""
    if not isinstance(given, Mapping):
        return in_class_order("class_weights", given, scenario.classes)
    classes = {match_key(name): name for name in scenario.classes}
    by_class = {
        name: x for name, x in given.items() if match_key(name) in classes or not kind_named(name)
    }
    weights = np.array(in_class_order("class_weights", by_class, scenario.classes, np.nan))
    for name in given.keys() - by_class.keys():
        if not scenario.departures:
            raise InputError(
                f"class_weights: {name!r} needs two queues; name the classes that depart in the "
                "scenario's `departures`, or give a weight for each class"
            )
        weights[scenario.kinds[str(kind_named(name))] & np.isnan(weights)] = given[name]
    return np.nan_to_num(weights, nan=1.0).tolist()


def _fuel_weights(scenario: Scenario) -> list[float]:
    used = scenario.with_traffic_only()
    unknown = set(without_known_fuel(scenario.classes, scenario.costs_or_defaults))
    if unknown >= set(used.classes):
        raise InputError(
            f"class_weights: the classes of {scenario.name} are no wake categories, so their fuel "
            "is not known; give fuel_kg_per_min in the scenario's [costs]"
        )
    if lacking := [name for name in used.classes if name in unknown]:
        logger.warning(
            "The fuel of %s is not given, so it counts as that of an average aircraft.",
            " and ".join(lacking),
        )
    return list(scenario.costs_or_defaults.fuel_kg_per_min)
