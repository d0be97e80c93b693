"""Scenario files, in TOML or JSON, and the presets."""

import logging
import math
from collections.abc import Mapping, Sequence
from dataclasses import replace
from datetime import datetime
from os import PathLike
from pathlib import Path
from typing import Annotated, Any, cast

import numpy as np
import pydantic

from policysearch.errors import InputError, error_context, suggest
from policysearch.files.documents import (
    Name,
    NonNegative,
    Number,
    OneOrMany,
    Positive,
    Schema,
    Version,
    Whole,
    by_shape,
    read_document,
)
from policysearch.files.text import match_key, relative_path, tidy
from policysearch.logs.settings import LogSettings
from policysearch.runways.model.cautions import FitNotes
from policysearch.runways.model.change_file import ChangeFile
from policysearch.runways.model.changed_scenario import with_changes
from policysearch.runways.model.classes import MIX_TOLERANCE, check_classes
from policysearch.runways.model.costs_file import CostsFile
from policysearch.runways.model.day import Day, checked_rates
from policysearch.runways.model.day_table import read_day_table
from policysearch.runways.model.departures import MaxShift, MaxShiftFile
from policysearch.runways.model.dependence_file import DependenceFile
from policysearch.runways.model.per_class import by_class_name, in_class_order, per_class
from policysearch.runways.model.runways import RunwayFile
from policysearch.runways.model.scenario import USUAL_SIGHT, Scenario
from policysearch.runways.model.separations.cells import Separation, parse_quantity
from policysearch.runways.model.separations.checks import check_square
from policysearch.runways.model.separations.distances import separation_times
from policysearch.runways.model.separations.matrix import read_matrix
from policysearch.runways.presets import PRESETS
from policysearch.units import HOURS

logger = logging.getLogger(__name__)

ScenarioLike = Scenario | str | PathLike[str] | Mapping[str, Any]


def _without_percent_sign(value: object) -> object:
    return tidy(value).removesuffix("%") if isinstance(value, str) else value


def _parse_distance(value: object) -> object:
    if not isinstance(value, str):
        return value
    quantity = parse_quantity(value, "distance_nm")
    return quantity.in_terms_of("distance_nm", None) if quantity else None


def _as_moment(value: object) -> str:
    try:
        return datetime.fromisoformat(str(value)).replace(tzinfo=None).isoformat()
    except ValueError:
        raise InputError(f"give a time such as '2024-05-06T07:00:00'; found {value!r}") from None


_Moment = Annotated[str, pydantic.BeforeValidator(_as_moment)]
_Share = Annotated[NonNegative, pydantic.BeforeValidator(_without_percent_sign)]
_Distance = Annotated[NonNegative | None, pydantic.BeforeValidator(_parse_distance, Any)]
_Mix: Any = per_class(_Share)
_Speeds: Any = per_class(Positive)
_Occupancies: Any = per_class(NonNegative)
_Rates: Any = by_shape(single=str, list=list[Number], table=dict[str, list[Number]])
_Seconds: Any = by_shape(single=str, list=list[list[NonNegative]])
_Runways: Any = by_shape(single=Whole, list=list[RunwayFile])
_Distances: Any = by_shape(single=str, list=list[list[_Distance]])


class DayFile(Schema):
    """Rates for 24, 48 or 96 periods: a list, one for each class, or a labelled table's path."""

    per_hour: _Rates
    lateness_s: NonNegative | None = None
    fitted_peak_per_hour: Positive | None = None
    pace: list[Positive] | None = pydantic.Field(
        default=None, description="Each hour's separations over the table's, as `fit` measured them"
    )

    def day(self, folder: Path, classes: Sequence[str]) -> Day:
        rates = self.per_hour
        if isinstance(rates, str):
            rates = read_day_table(relative_path(folder, rates), classes)
        elif isinstance(rates, dict):
            rows = {name: checked_rates(row, f"per_hour.{name}") for name, row in rates.items()}
            no_traffic = (0.0,) * len(next(iter(rows.values()), range(HOURS)))
            rates = by_class_name("per_hour", rows, classes, no_traffic)
        else:
            rates = [rates]
        pace = None if self.pace is None else tuple(self.pace)
        return Day(rates, self.lateness_s, self.fitted_peak_per_hour, pace)


class FitFile(Schema):
    """What `fit` assumed and warned of, in sentences, the period of its log, and its airport."""

    assumed: Annotated[list[str], OneOrMany] = pydantic.Field(default=[])
    warnings: Annotated[list[str], OneOrMany] = pydantic.Field(default=[])
    period: list[_Moment] | None = pydantic.Field(
        default=None, min_length=2, max_length=2, description="The first and the last landing"
    )
    airport: Name | None = pydantic.Field(default=None, description="Its name, for pages' titles")


class ScenarioFile(Schema):
    """Separations are given in seconds or as distances: inline, or as a labelled table's path."""

    format_version: Version = 1
    name: Name | None = None
    description: str | None = None
    classes: list[Name] | None = None
    mix: _Mix | None = None
    arrivals_per_hour: Positive | None = None
    runways: _Runways = 2
    departures: Annotated[list[Name], OneOrMany] = pydantic.Field(
        default=[], description="The classes that wait in a queue of their own"
    )
    max_shift: MaxShiftFile = 0
    sight: Whole = USUAL_SIGHT
    dependent: Annotated[list[DependenceFile], OneOrMany] = pydantic.Field(default=[])
    separation_s: _Seconds | None = None
    distance_nm: _Distances | None = None
    radar_minimum_nm: Positive | None = None
    speed_kt: _Speeds | None = None
    common_path_nm: NonNegative | None = None
    occupancy_s: _Occupancies | None = None
    buffer_s: NonNegative | None = None
    day: DayFile | None = None
    change: Annotated[list[ChangeFile], OneOrMany] = pydantic.Field(default=[])
    includes: list[str] = pydantic.Field(
        default=[], description="Changes, in words, for which the other keys already allow"
    )
    costs: CostsFile | None = None
    log: LogSettings | None = None
    fit: FitFile | None = None

    def scenario(self, folder: Path, name: str) -> Scenario:
        """Build the scenario. Paths are relative to `folder`, and `name` is the default name."""
        classes, table = self._table(folder)
        seconds = self._from_distances(classes, table) if self.separation_s is None else table
        with error_context("day"):
            day = self.day.day(folder, classes) if self.day else None
        shares, log = self._mix(classes, day), self._log(folder)
        rows = cast(tuple[tuple[float, ...], ...], seconds)
        rate, name = self.arrivals_per_hour, self.name or name
        scenario = Scenario(tuple(classes), shares, rows, rate, self.runways, name, log, day)
        speeds = self.speed_kt and in_class_order("speed_kt", self.speed_kt, classes)
        dependent = []
        for n, entry in enumerate(self.dependent):
            with error_context(f"dependent[{n}]"):
                dependent.append(entry.dependence(folder, scenario, speeds))
        with error_context("costs"):
            costs = self.costs.costs(classes) if self.costs else None
        fit = cast(FitNotes, self.fit.model_dump(exclude_none=True)) if self.fit else None
        scenario = replace(scenario, dependent=tuple(dependent), costs=costs, fit=fit)
        order: dict[str, Any] = {"max_shift": self.max_shift, "sight": self.sight}
        order["departures"] = self.departures
        scenario = replace(scenario, **order, includes=tuple(self.includes))
        return with_changes(scenario, self.change)[0] if self.change else scenario

    def _mix(self, classes: Sequence[str], day: Day | None) -> tuple[float, ...]:
        of_day = day.mix if day and len(day.per_hour) == len(classes) else None
        if self.mix is None:
            if of_day is None:
                alternative = ", or give the day's rates by class" if day else ""
                raise InputError(f"the key 'mix' is missing; add it{alternative}")
            return of_day
        shares = _shares(in_class_order("mix", self.mix, classes, missing=0.0))
        if of_day and not np.allclose(shares, of_day, rtol=0, atol=4 * MIX_TOLERANCE):
            logger.warning("The day has rates by class, so `mix`, which differs, is not used.")
        return shares

    def _log(self, folder: Path) -> dict[str, Any] | None:
        keys = self.log.model_dump(exclude_none=True) if self.log else {}
        if "types" in keys:
            keys["types"] = str(relative_path(folder, keys["types"]).resolve())
        return keys or None

    def _table(self, folder: Path) -> tuple[list[str], list[list[Separation]]]:
        """Return the classes and their separations as given, in seconds or as distances."""
        if (self.separation_s is None) == (self.distance_nm is None):
            raise InputError("give one of the keys 'separation_s' and 'distance_nm'")
        key = "distance_nm" if self.separation_s is None else "separation_s"
        of_distances = ["radar_minimum_nm", "speed_kt", "common_path_nm", "occupancy_s", "buffer_s"]
        if any(each.spacing_m for each in self.dependent):
            of_distances.remove("speed_kt")
        for other in of_distances:
            if key == "separation_s" and getattr(self, other) is not None:
                raise InputError(f"{other}: applies to 'distance_nm' only; remove it")
        table = getattr(self, key)
        if isinstance(table, str):
            matrix = read_matrix(relative_path(folder, table), key, self.classes)
            by_class = ("mix", "speed_kt", "occupancy_s")
            lists = [each for each in by_class if isinstance(getattr(self, each), list)]
            if lists and not matrix.ordered:
                raise InputError(
                    f"{lists[0]}: the table's rows and columns are not in one order, so a list "
                    "could mean either; add `classes`, or give the values by name"
                )
            return matrix.classes, matrix.cells
        if self.classes is None:
            raise InputError("the key 'classes' is missing; add it")
        check_classes(self.classes)
        check_square(key, table, len(self.classes))
        return self.classes, table

    def _from_distances(
        self, classes: list[str], table: list[list[Separation]]
    ) -> list[list[Separation]]:
        if self.speed_kt is None or self.common_path_nm is None:
            raise InputError("distance_nm: needs 'speed_kt' and 'common_path_nm'; add them")
        if self.radar_minimum_nm is None and any(None in row for row in table):
            raise InputError("distance_nm: a dash or an empty cell needs 'radar_minimum_nm'")
        distances = np.nan_to_num(np.array(table, dtype=float))
        if distances.min() < 0:
            raise InputError(f"distance_nm: must be 0 or more; found {distances.min():g}")
        return separation_times(
            np.maximum(distances, self.radar_minimum_nm or 0),
            np.array(in_class_order("speed_kt", self.speed_kt, classes)),
            self.common_path_nm,
            np.array(in_class_order("occupancy_s", self.occupancy_s or 0.0, classes)),
            self.buffer_s or 0.0,
        ).tolist()


def _shares(mix: list[float]) -> tuple[float, ...]:
    """Return shares that sum to 1, from shares, percentages or counts."""
    total = sum(mix)
    if abs(total - 1) <= MIX_TOLERANCE:
        return tuple(mix)
    are_counts = 0 < total < math.inf and all(value == int(value) for value in mix)
    if not (are_counts or abs(total / 100 - 1) <= MIX_TOLERANCE):
        raise InputError(
            f"mix: sums to {total:g}; give shares that sum to 1, percentages that sum to 100, "
            "or whole counts"
        )
    return tuple(value / total for value in mix)


def scenario_path(source: str | PathLike[str], folder: Path = Path()) -> Path:
    """Return the file of a preset or a path. A preset wins, so a name means one thing anywhere."""
    if isinstance(source, str) and (name := match_key(source).replace("_", "-")) in PRESETS:
        return PRESETS[name]
    path = relative_path(folder, str(source))
    if not path.exists():
        remedy = "check the path" if path.suffix else suggest(str(source), PRESETS)
        raise InputError(f"scenario: {str(path)!r} is neither a file nor a preset; {remedy}")
    return path


def read_scenario_file(path: Path) -> ScenarioFile:
    with error_context(path):
        return ScenarioFile.parse(read_document(path))


def load_scenario(
    source: ScenarioLike,
    arrivals_per_hour: float | None = None,
    *,
    max_shift: MaxShift | None = None,
    sight: int | None = None,
) -> Scenario:
    """Load an airport and its traffic.

    Args:
        source: A preset's name, a scenario file, or a dict with such a file's keys.
        arrivals_per_hour: A rate in place of the scenario's own; for a day, that of its peak.
        max_shift: The places that an aircraft may move, in place of the scenario's own.
        sight: The aircraft that a planner knows, in place of the scenario's own.

    Example:
        >>> load_scenario("paper", arrivals_per_hour=60).classes
        ('heavy', 'medium', 'light')
    """
    if isinstance(source, Scenario):
        scenario = source
    elif isinstance(source, Mapping):
        scenario = embedded_scenario(source)
    else:
        path = scenario_path(source)
        file = read_scenario_file(path)
        with error_context(path):
            scenario = file.scenario(path.parent, path.stem)
    given: dict[str, Any] = {"max_shift": max_shift, "sight": sight}
    if changes := {key: value for key, value in given.items() if value is not None}:
        scenario = replace(scenario, **changes)
    return scenario if arrivals_per_hour is None else scenario.at(arrivals_per_hour)


def embedded_scenario(document: Mapping[str, Any], folder: Path = Path()) -> Scenario:
    """Return the scenario whose keys stand inside a study file or a policy file."""
    with error_context("scenario"):
        return ScenarioFile.parse(dict(document)).scenario(folder, "scenario")
