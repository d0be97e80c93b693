"""Sentences and tables of text, which the terminal, a notebook and the HTML page all show."""

import math
from collections.abc import Sequence
from typing import NamedTuple

_HUGE = 1e12  # from here on, a number is written with an exponent
_MOST_DECIMALS = 9  # and past these


class TextTable(NamedTuple):
    title: str
    header: Sequence[str]  # empty for a list of facts
    rows: Sequence[Sequence[str]]
    note: str = ""
    marked: Sequence[int] = ()  # the rows to highlight
    is_prose: bool = False  # its cells are sentences, not figures

    @property
    def is_wide(self) -> bool:
        """Whether its columns would not fit side by side on a phone."""
        titles = [max(title.split(), key=len, default="") for title in self.header]
        columns = zip(titles, *self.rows, strict=True) if titles else []
        return sum(max(map(len, column)) + 2 for column in columns) > 48


Part = TextTable | str


def clear_sign(value: float, ends: Sequence[float] | None) -> int:
    """Return 1 or -1 if the whole interval is above or below zero, and otherwise 0.

    Sentences choose their words by this. Without an interval it is the value's own sign.
    """
    low, high = ends or (value, value)
    return int(low > 0) - int(high < 0)


def estimate(value: float | None, ends: Sequence[float] | None = None, sign: str = "") -> str:
    """Format a value ± its interval's half-width, to the digit that the interval supports.

    The ends are given instead if one side is over a quarter longer, or if ± would reach below
    zero where the interval does not.
    """
    if value is None:
        return "–"
    if not (ends and (half := _half_width(value, ends))):
        plain = 0.1 <= abs(value) < _HUGE or value == 0
        return f"{value:{sign}.2f}" if plain else f"{value:{sign}.3g}"
    short = min(value - ends[0], ends[1] - value)
    if half <= 1.25 * short and not ends[0] >= 0 > value - half:
        return f"{_rounded(value, half, sign)} ± {_rounded(half, half)}"
    scale = max(short, half / 10)  # the shorter side sets the digits, within reason
    middle, low, high = (_rounded(number, scale, sign) for number in (value, *ends))
    return f"{middle} ({low} to {high})"


def limited_estimate(
    value: float | None, ends: Sequence[float] | None = None, sign: str = "", decimals: int = 2
) -> str:
    """Format as `estimate` does, but to no more decimals than a reader has use for."""
    if value is None:
        return "–"
    if not (ends and (half := _half_width(value, ends))):
        return f"{value:{sign}z.{decimals}f}"
    if _decimals(half) <= decimals:
        return estimate(value, ends, sign)
    half = max(round(half, decimals), 10**-decimals)
    if ends[0] >= 0 > round(value, decimals) - half:
        numbers = value, ends[0], max(ends[1], half)
        return "{} ({} to {})".format(*(f"{each:{sign}.{decimals}f}" for each in numbers))
    return f"{value:{sign}z.{decimals}f} ± {half:.{decimals}f}"


def percent(share: float | None, ends: Sequence[float] | None = None) -> str:
    if share is None:
        return "–"
    return limited_estimate(100 * share, ends and [100 * end for end in ends], decimals=1) + "%"


def _half_width(value: float, ends: Sequence[float] | None) -> float:
    half = max(ends[1] - value, value - ends[0]) if ends else 0.0
    return half if half > 1e-9 * abs(value) else 0.0


def rough_estimate(value: float | None, ends: Sequence[float] | None) -> str:
    """Format an amount to its interval's two digits, or else to three, as in 22,000 ± 15,000."""
    if value is None:
        return "–"
    half = (ends[1] - ends[0]) / 2 if ends else 0.0
    last_digit = max(half / 10, abs(value) / 100, 0.1)
    decimals = -math.floor(math.log10(last_digit))
    numbers = (value, half) if round(half, decimals) else (value,)
    return " ± ".join(f"{round(each, decimals):z,.{max(decimals, 0)}f}" for each in numbers)


def _decimals(half_width: float) -> int:
    """Return the decimals that reach the second significant digit of the interval's width."""
    return 1 - math.floor(math.log10(half_width) + math.log10(2))


def _rounded(value: float, half_width: float, sign: str = "") -> str:
    decimals = _decimals(half_width)
    if value and (max(abs(value), half_width) >= _HUGE or decimals > _MOST_DECIMALS):
        return f"{value:{sign}.{max(decimals + math.floor(math.log10(abs(value))), 0)}e}"
    return f"{value:{sign}.{min(max(decimals, 0), _MOST_DECIMALS)}f}"
