"""A user's rule as a family, with a start and a range for each of its tables."""

from collections.abc import Mapping
from functools import partial
from typing import Annotated, NamedTuple

import numpy as np
import pydantic

from policysearch.errors import InputError, suggest
from policysearch.files.documents import Numeric, Schema
from policysearch.runways.model.language.expressions import LARGEST
from policysearch.runways.model.language.rule import Rule
from policysearch.runways.model.policy import Family, Tables
from policysearch.runways.model.scenario import Scenario

OWN = "rule"
"""The family's name in a policy file."""

# With these a step of 1 is that of `linear`: half a mean separation, or a factor of e.
_REACH, _SEPARATIONS, _FACTOR = 8, 4, 3000
_Number = Annotated[float, pydantic.Field(ge=-LARGEST, le=LARGEST, allow_inf_nan=False), Numeric]


class TableSettings(Schema):
    start: _Number | None = None
    range: tuple[_Number, _Number] | None = None

    @pydantic.model_validator(mode="after")
    def _in_order(self) -> "TableSettings":
        if self.range:
            low, high = self.range
            if not low < high:
                raise InputError(f"range: {low:g} is not below {high:g}; give [low, high]")
            if self.start is not None and not low <= self.start <= high:
                raise InputError(f"start: {self.start:g} is outside the range; move either")
        return self


class _Span(NamedTuple):
    """Coordinates from -reach through 0 to reach. A span above zero is searched in ratios."""

    low: float
    start: float
    high: float

    def decode(self, x: np.ndarray) -> np.ndarray:
        end, share = np.where(x < 0, self.low, self.high), np.abs(x) / _REACH
        if self.low > 0:
            values = self.start * (end / self.start) ** share
        else:
            values = self.start + (end - self.start) * share
        return values.clip(self.low, self.high)

    def encode(self, values: np.ndarray) -> np.ndarray:
        scale = np.log if self.low > 0 else np.asarray
        knots = {self.low: -_REACH, self.high: _REACH, self.start: 0}
        ends = sorted(knots)
        inside = values.clip(self.low, self.high)
        return np.interp(scale(inside), scale(ends), [knots[end] for end in ends])


def _span(given: TableSettings, is_factor: bool, scenario: Scenario) -> _Span:
    start = float(is_factor) if given.start is None else given.start
    if given.range:
        low, high = given.range
        usual = given.start is not None or low <= start <= high
        return _Span(low, start if usual else (low + high) / 2, high)
    if is_factor and start > 0:
        return _Span(start / _FACTOR, start, min(start * _FACTOR, LARGEST))
    width = _SEPARATIONS * (max(abs(start), 1) if is_factor else scenario.mean_separation)
    return _Span(max(start - width, -LARGEST), start, min(start + width, LARGEST))


def _coded(
    rule: Rule, given: Mapping[str, TableSettings], way: str, at: Scenario, x: Tables
) -> Tables:
    spans = (_span(given.get(key, TableSettings()), key in rule.parsed.factors, at) for key in x)
    return {key: getattr(span, way)(x[key]) for key, span in zip(x, spans, strict=True)}


def own_family(rule: Rule, settings: Mapping[str, TableSettings] | None = None) -> Family:
    coded = partial(_coded, rule, settings or {})
    decode, encode = partial(coded, "decode"), partial(coded, "encode")
    return Family(OWN, rule, "its start", _REACH, decode, encode)


def check_tunable(rules: Mapping[str, Rule], settings: Mapping[str, TableSettings]) -> None:
    """A study's rules by name, and its [tables]."""
    known: list[str] = []
    for name, rule in rules.items():
        if not rule.parsed.tables:
            raise InputError(f"{name}: has no tables to tune; score it with `compare`")
        known += rule.parsed.tables
    if settings and not rules:
        raise InputError("tables: is for a rule of your own; remove it, or give --family RULE.py")
    for key in settings:
        if key not in known:
            raise InputError(f"tables: {key!r} is no table to tune; {suggest(key, known)}")
