"""Sentences and tables of text, which the terminal, a notebook and the HTML page all show."""

import math
from collections.abc import Sequence
from typing import NamedTuple

_LOPSIDED = 1.25  # an interval with one side so much longer than the other is shown by its ends
_HUGE, _MOST_DECIMALS = 1e12, 9  # past these, a number is written with an exponent


class TextTable(NamedTuple):
    title: str
    header: Sequence[str]  # empty for a list of facts
    rows: Sequence[Sequence[str]]
    note: str = ""
    marked: Sequence[int] = ()  # the rows that the user came for


Part = TextTable | str


def estimate(value: float | None, ends: Sequence[float] | None = None, sign: str = "") -> str:
    """A value ± its half-width, to the digit that the interval supports."""
    if value is None:
        return "–"
    half = max(ends[1] - value, value - ends[0]) if ends else 0.0
    if half <= 1e-9 * abs(value):
        plain = 0.1 <= abs(value) < _HUGE or value == 0
        return f"{value:{sign}.2f}" if plain else f"{value:{sign}.3g}"
    return f"{_rounded(value, half, sign)} ± {_rounded(half, half)}"


def skewed_estimate(value: float | None, ends: Sequence[float] | None) -> str:
    if value is None or not ends:
        return estimate(value)
    short, long = sorted((value - ends[0], ends[1] - value))
    if long <= _LOPSIDED * short or long <= 1e-9 * abs(value):
        return estimate(value, ends)
    middle, low, high = (_rounded(number, short or long) for number in (value, *ends))
    return f"{middle} ({low} to {high})"


def _rounded(value: float, half_width: float, sign: str = "") -> str:
    decimals = 1 - math.floor(math.log10(half_width) + math.log10(2))
    if value and (max(abs(value), half_width) >= _HUGE or decimals > _MOST_DECIMALS):
        return f"{value:{sign}.{max(decimals + math.floor(math.log10(abs(value))), 0)}e}"
    return f"{value:{sign}.{min(max(decimals, 0), _MOST_DECIMALS)}f}"
