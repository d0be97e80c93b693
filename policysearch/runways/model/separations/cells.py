"""One separation as it is published: with a unit, as mm:ss, with a footnote, or as a mark."""

import re
from collections.abc import Iterable
from pathlib import Path
from typing import NamedTuple

from policysearch.errors import InputError
from policysearch.files.text import parse_number, tidy
from policysearch.files.words import load_words
from policysearch.files.workbooks import UNSAVED

WORDS = Path(__file__).with_name("words.toml")
Separation = float | None
"""None stands for the radar minimum."""

_RADAR_MINIMUM = load_words(WORDS, "marks")["radar_minimum"]


class Unit(NamedTuple):
    key: str  # the scenario's key that it belongs under
    size: float  # in that key's own unit: nautical miles or seconds


_UNITS = {
    Unit(key, float(size)): words
    for key in ("distance_nm", "separation_s")
    for size, words in load_words(WORDS, key).items()
}


class Quantity(NamedTuple):
    number: float
    unit: Unit | None

    def in_terms_of(self, key: str, default: Unit | None) -> float:
        """Convert to the key's own unit. A bare number is taken to be in `default`, if given."""
        unit = self.unit or default or Unit(key, 1)
        if unit.key != key:
            kind = "distances" if unit.key == "distance_nm" else "times"
            raise InputError(f"the table holds {kind}; give it as {unit.key!r}, not as {key!r}")
        return self.number * unit.size


def parse_quantity(text: str, key: str) -> Quantity | None:
    """Parse a cell, or return None for the radar minimum.

    Of two values, as in "7.4 km (4 NM)", the one in the key's own unit is taken.
    """
    if text.lstrip().startswith("="):
        raise InputError(f"{text!r} is {UNSAVED}")
    footnote = r"[*†‡§⁰¹²³⁴-⁹ᵃ-ᶻ]+|(?<=[^\s(])\s*[(\[](\d|[a-rt-z])[)\]]\s*$"
    plain = tidy(re.sub(footnote, "", text))
    if not re.search(r"[\w#?]", plain) or _RADAR_MINIMUM.make_up(plain.partition("(")[0]):
        return None
    if duration := _duration(plain, text):
        return duration
    parts = [_quantity(part) for part in re.split(r"\s*[(/]\s*(?=\d)", plain)]
    known = [part for part in parts if part]
    if len(known) < len(parts) or len({part.unit for part in known} - {None}) < len(parts) > 1:
        raise InputError(
            f"{text!r} is not a number; a cell may be like 4, 4 NM, 90 s, 2 min, 1:30, 5*, or a "
            "dash, (*) or MRS for the radar minimum"
        )
    return min(known, key=lambda part: (part.unit != (key, 1), (part.unit or [key])[0] != key))


def _quantity(text: str) -> Quantity | None:
    number, unit_name = r"([-+−]?[\d.,]+(?:[eE][-+]?\d+)?)", r"([^\W\d][^\d()\[\]]*)"
    found = re.fullmatch(rf"{number}\s*[(\[]?{unit_name}?[)\]]?", text)
    if not found:
        return None
    unit = next((unit for unit, words in _UNITS.items() if words.make_up(found[2] or "")), None)
    return None if found[2] and not unit else Quantity(parse_number(found[1]), unit)


def _duration(plain: str, text: str) -> Quantity | None:
    """Parse "1:30", "0:01:30" or "1 min 30 s". `text` is the cell as written, for the error."""
    with_colons = r"(?:(\d+):)?(\d+):([0-5]\d(?:\.\d+)?)(?: ?min)?"
    with_units = r"(\d+) ?m(?:in)?\.? ?(\d+) ?s(?:ec)?"
    if not (clock := re.fullmatch(f"{with_colons}|{with_units}", plain)):
        return None
    hours, minutes, seconds = clock[1], clock[2] or clock[4], clock[3] or clock[5]
    total = 3600 * int(hours or 0) + 60 * int(minutes) + float(seconds)
    if hours and total >= 10 * 60:  # so long that a spreadsheet has taken m:ss for h:mm
        raise InputError(
            f"{text!r} is {total / 60:g} minutes. A spreadsheet takes 1:30 for hours and minutes; "
            "write 0:01:30, or seconds"
        )
    return Quantity(total, Unit("separation_s", 1))


def unit_named(texts: Iterable[str], key: str, in_prose: bool = False) -> Unit | None:
    """Return the one unit that the texts name, as in "Distance (NM)", "in minutes" or "time_s".

    In prose, a unit counts only in brackets or after "in".
    """
    found = set()
    for text in texts:
        phrases = re.findall(r"[(\[]([^()\[\]]*)[)\]]", text)
        phrases += re.findall(r"(?i)\bin ((?:nautical )?\w+)", text)
        last = re.split(r"[\s_,/]+", text.strip())[-1]
        if not in_prose and (last.lower() != "min" or last == text.strip() or "_" in text):
            phrases += [last, *re.findall(r"(?i)\b(?:minutes|seconds|nm)\b", text)]
        found |= {unit for unit, words in _UNITS.items() if any(map(words.make_up, phrases))}
    fitting = {unit for unit in found if unit.key == key} or found
    if len(fitting) > 1 and not in_prose:
        raise InputError("the table's titles name two units; keep one, or write it in each cell")
    return fitting.pop() if len(fitting) == 1 else None


def begins_with_number(text: str) -> bool:
    return text.lstrip("*")[:1].isdigit()


def is_value(text: str) -> bool:
    """Return whether a cell holds a number or a dash, and so is no label."""
    return begins_with_number(text) or text in ("-", "–", "—")
