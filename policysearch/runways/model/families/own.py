"""A user's rule as a family, with a start and a range for each of its tables."""

from collections.abc import Callable, Mapping
from functools import partial
from typing import Annotated, NamedTuple

import numpy as np
import pydantic

from policysearch.errors import InputError, suggest
from policysearch.files.documents import Numeric, Schema
from policysearch.runways.model.language.expressions import MAX_NUMBER
from policysearch.runways.model.language.rule import Rule
from policysearch.runways.model.policy import OWN, REACH, Family, Tables
from policysearch.runways.model.scenario import Scenario

_Number = Annotated[
    float, pydantic.Field(ge=-MAX_NUMBER, le=MAX_NUMBER, allow_inf_nan=False), Numeric
]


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
    """A table's values at the coordinates -REACH, 0 and REACH. If low > 0, the scale is log."""

    low: float
    start: float
    high: float

    def decode(self, x: np.ndarray) -> np.ndarray:
        end, share = np.where(x < 0, self.low, self.high), np.abs(x) / REACH
        if self.low > 0:
            values = self.start * (end / self.start) ** share
        else:
            values = self.start + (end - self.start) * share
        return values.clip(self.low, self.high)

    def encode(self, values: np.ndarray) -> np.ndarray:
        scale = np.log if self.low > 0 else np.asarray
        knots = {self.low: -REACH, self.high: REACH, self.start: 0}
        ends = sorted(knots)
        inside = values.clip(self.low, self.high)
        return np.interp(scale(inside), scale(ends), [knots[end] for end in ends])


def _span(given: TableSettings | None, is_factor: bool, scenario: Scenario) -> _Span:
    """Return a table's span. By default a factor starts at 1, and any other table at 0."""
    # With these defaults a step of 1 is as in `linear`: a factor of e, or half a mean separation.
    max_ratio, half_width = 3000, REACH / 2
    start = float(is_factor) if given is None or given.start is None else given.start
    if given and given.range:
        low, high = given.range
        return _Span(low, start if low <= start <= high else (low + high) / 2, high)
    if is_factor and start > 0:
        return _Span(start / max_ratio, start, min(start * max_ratio, MAX_NUMBER))
    width = half_width * (max(abs(start), 1) if is_factor else scenario.mean_separation)
    return _Span(max(start - width, -MAX_NUMBER), start, min(start + width, MAX_NUMBER))


def _convert(
    method: Callable[[_Span, np.ndarray], np.ndarray],
    rule: Rule,
    settings: Mapping[str, TableSettings],
    scenario: Scenario,
    arrays: Tables,
) -> Tables:
    """Apply `_Span.decode` or `_Span.encode` to each table."""
    spans = (_span(settings.get(key), key in rule.parsed.factors, scenario) for key in arrays)
    return {key: method(span, arrays[key]) for key, span in zip(arrays, spans, strict=True)}


def own_family(rule: Rule, settings: Mapping[str, TableSettings] | None = None) -> Family:
    decode = partial(_convert, _Span.decode, rule, settings or {})
    encode = partial(_convert, _Span.encode, rule, settings or {})
    return Family(OWN, rule, "its start", REACH, decode, encode)


def check_tunable(rules: Mapping[str, Rule], settings: Mapping[str, TableSettings]) -> None:
    """Check that each rule of a study has tables, and that its [tables] names no others."""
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
