"""Sentences and tables of text, which the terminal, a notebook and the HTML page all show."""

import math
from collections.abc import Sequence
from typing import NamedTuple

_LOPSIDED = 1.25  # an interval with one side so much longer than the other is shown by its ends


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
        return f"{value:{sign}.2f}" if abs(value) >= 0.1 or value == 0 else f"{value:{sign}.3g}"
    return f"{value:{sign}.{_digits(half)}f} ± {half:.{_digits(half)}f}"


def skewed_estimate(value: float | None, ends: Sequence[float] | None) -> str:
    if value is None or not ends:
        return estimate(value)
    short, long = sorted((value - ends[0], ends[1] - value))
    if long <= _LOPSIDED * short or long <= 1e-9 * abs(value):
        return estimate(value, ends)
    middle, low, high = (f"{number:.{_digits(short)}f}" for number in (value, *ends))
    return f"{middle} ({low} to {high})"


def _digits(half_width: float) -> int:
    return min(max(1 - math.floor(math.log10(half_width * 2)), 0), 9)
