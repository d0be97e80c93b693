"""One [[change]] entry, as a what-if file or a scenario has it, and the what-if file itself."""

import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import suppress
from datetime import date
from pathlib import Path
from typing import Annotated, Any, NamedTuple

import pydantic

from policysearch.errors import InputError, error_context
from policysearch.files.documents import (
    Name,
    Number,
    OneOrMany,
    Positive,
    Schema,
    Version,
    Whole,
    by_shape,
    read_document,
)
from policysearch.files.text import count_of, match_key, tidy
from policysearch.runways.model.changes import When
from policysearch.runways.model.day import GREATEST_PACE, LEAST_PACE
from policysearch.runways.model.departures import MaxShiftFile, shift_words
from policysearch.runways.model.runways import RunwayFile
from policysearch.units import DAY

_EPOCH = date(1970, 1, 1)
_RANGE = r"\s*(?:[-–—]|to|\.\.)\s*"
_Added: Any = by_shape(single=Number, list=list[list[Number]], table=dict[str, dict[str, Number]])
_Runways: Any = by_shape(single=Whole, list=list[RunwayFile])


def _span_of_hours(value: object) -> tuple[int, int]:
    """Return the seconds from midnight at which "07:00-10:00", "0700-1000" or "7-10" begins and
    ends. An end before the start is on the next day."""
    time = r"([01]?\d|2[0-4])(?:[:.]?([0-5]\d))?(?::00)?"
    if found := re.fullmatch(f"{time}{_RANGE}{time}", tidy(str(value))):
        hour, minute, end_hour, end_minute = (int(each or 0) for each in found.groups())
        start, end = 60 * (60 * hour + minute), 60 * (60 * end_hour + end_minute)
        if start != end and start < DAY >= end:
            return start, end + int(DAY) if end < start else end
    raise InputError(f'give a start and another end, as in "07:00-10:00"; found {value!r}')


def _span_of_dates(value: object) -> tuple[date, date]:
    day = r"(\d{4}-\d\d-\d\d)"
    if found := re.fullmatch(f"{day}(?:(?:{_RANGE}|/){day})?", tidy(str(value))):
        with suppress(ValueError):
            first, last = date.fromisoformat(found[1]), date.fromisoformat(found[2] or found[1])
            if first <= last:
                return first, last
    raise InputError(
        f'give a date such as 2019-03-04, or "2019-03-04 to 2019-03-08"; found {value}'
    )


def _as_text(value: object) -> object:
    return str(value) if type(value) is int else value  # the type 388 needs no quotes


_Hours = Annotated[tuple[int, int], pydantic.BeforeValidator(_span_of_hours, str)]
_Dates = Annotated[tuple[date, date], pydantic.BeforeValidator(_span_of_dates, str)]
_Label = Annotated[Name, pydantic.BeforeValidator(_as_text)]


class SwapFile(Schema):
    """A share of the flights of one class, or of one of a log's types, become another."""

    before: _Label = pydantic.Field(alias="from")
    after: _Label = pydantic.Field(alias="to")
    share: Positive = pydantic.Field(1.0, le=1)


class ChangeFile(Schema):
    """A change to the traffic or to the airport. It holds all day, unless it has `hours`."""

    hours: Annotated[list[_Hours], OneOrMany] = pydantic.Field(default=[])
    dates: Annotated[list[_Dates], OneOrMany] = pydantic.Field(default=[])
    add_per_hour: Number = 0
    grow: Positive = pydantic.Field(1, le=10)
    of_class: _Label | None = pydantic.Field(None, alias="class")
    swap: SwapFile | None = None
    separation_factor: Number = pydantic.Field(1, ge=LEAST_PACE, le=GREATEST_PACE)
    separation_add_s: _Added = pydantic.Field(0, description="Seconds, or a table. Rows lead")
    close: Annotated[list[pydantic.StrictBool | int | str], OneOrMany] = pydantic.Field(
        default=[], description="Runways' names or numbers, or true for all"
    )
    max_shift: MaxShiftFile | None = None
    runways: _Runways | None = None

    @pydantic.model_validator(mode="after")
    def _check_together(self) -> "ChangeFile":
        if self.add_per_hour and self.grow != 1:
            raise InputError("give 'add_per_hour' or 'grow', or each in a change of its own")
        if self.of_class and not {"add_per_hour", "grow"} & self.model_fields_set:
            raise InputError("class: goes with 'add_per_hour' or 'grow'; add one, or remove it")
        for key in ("max_shift", "runways"):
            if getattr(self, key) is not None and self.when.is_timed:
                raise InputError(f"{key}: holds all day; give it a change without hours or dates")
        return self

    @property
    def when(self) -> When:
        spans = ([(each - _EPOCH).days for each in span] for span in self.dates)
        days = {day for first, last in spans for day in range(first, last + 1)}
        when = When(tuple(self.hours), tuple(sorted(days)))
        return when._replace(hours=()) if not days and when.shares(1)[0] == 1 else when

    @property
    def has_effect(self) -> bool:
        return any(self._effects())

    def words(self) -> str:
        """Return what it does and when, such as "2 more an hour, 07:00-10:00"."""
        dates = [" to ".join(map(str, dict.fromkeys(span))) for span in self.dates]
        times = filter(None, [" and ".join(self.when.hour_texts), " and ".join(dates)])
        return ", ".join([" and ".join(self._effects()) or "no change", *times])

    def _effects(self) -> Iterator[str]:
        who = f" {self.of_class}" if self.of_class else ""
        if more := self.add_per_hour:
            yield f"{abs(more):g} {'more' if more > 0 else 'fewer'}{who} an hour"
        if self.grow != 1:
            yield f"{who} traffic × {self.grow:g}".lstrip()
        if swap := self.swap:
            yield f"{100 * swap.share:g}% of {swap.before} become {swap.after}"
        seconds = self.separation_add_s
        if seconds and isinstance(seconds, int | float):
            yield f"gaps {abs(seconds):g} s {'longer' if seconds > 0 else 'shorter'}"
        elif seconds:
            yield "other gaps by class"
        if self.separation_factor != 1:
            yield f"gaps × {self.separation_factor:g}"
        for runway in self.close:
            if runway is not False:
                yield "closed" if runway is True else f"runway {runway} closed"
        if self.runways is not None:
            count = self.runways if isinstance(self.runways, int) else len(self.runways)
            yield count_of(count, "runway")
        if self.max_shift is not None:
            yield f"max_shift {shift_words(self.max_shift)}"


class WhatIfFile(Schema):
    """Changes that are made together. The keys of a single one need no [[change]] above them."""

    format_version: Version = 1
    name: Name | None = None
    description: str | None = None
    change: Annotated[list[ChangeFile], OneOrMany] = pydantic.Field(default=[])


class WhatIf(NamedTuple):
    name: str
    changes: Sequence[ChangeFile]
    source: str  # what messages call it


def read_what_if(given: Path | Mapping[str, Any] | Iterable[Any]) -> WhatIf:
    """Return the what-if of a file, of a dict with such a file's keys, or of a list of changes."""
    source = str(given) if isinstance(given, Path) else "what_if"
    with error_context(source):
        if isinstance(given, Path):
            keys = read_document(given)
        else:
            keys = dict(given) if isinstance(given, Mapping) else {"change": list(given)}
        loose = [key for key in keys if match_key(str(key)) in ChangeFile.file_keys()]
        if loose and "change" not in map(match_key, keys):
            keys["change"] = {key: keys.pop(key) for key in loose}
        elif loose:
            raise InputError(f"{loose[0]}: stands above the first [[change]]; move it into one")
        file = WhatIfFile.parse(keys)
    words = "; ".join(each.words() for each in file.change) or "no change"
    name = file.name or (given.stem if isinstance(given, Path) else words)
    return WhatIf(name, file.change, source)
