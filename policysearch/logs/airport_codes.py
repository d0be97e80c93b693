"""Finds columns of airport codes by their contents, where no title names the airport."""

import re
from collections import Counter

from policysearch.logs.aircraft.designators import designator_in
from policysearch.logs.header import LogSample
from policysearch.logs.vocabulary import CELLS, DIRECTIONS, MONTHS, STATUSES, WEEKDAYS, titled


def airport_columns(
    sample: LogSample, origins: list[int], carriers: list[int], flights: list[int]
) -> list[int]:
    """Return the columns that may say where each flight lands.

    They are those that name a flight's two ends, by sharing codes, or else those with few codes.
    A column that only says again where a flight came from, or who flew it, is none of them.
    """
    other_titles = (
        *("origin", "departure", "not_airport", "carrier", "flight", "code_share", "registration"),
        *("type", "wake", "not_type", "kind", "direction", "status", "remark", "record"),
    )
    few = 5  # codes; more in a column with no counterpart are likelier to be the flights' origins
    known = [sample.cells[c] for c in origins + carriers]
    known += [[name.strip()[:2] for name in sample.cells[c]] for c in flights]
    coded = [
        c
        for c in sample.columns
        if not titled(sample.titles[c], *other_titles)
        and 2 * len(sample.values[c]) > len(sample.cells[c])
        and sample.mostly(c, _may_be_airport, 0.8)
        and not any(_say_the_same(sample.cells[c], other) for other in known)
    ]

    def has_counterpart(c: int) -> bool:
        others = (sample.cells[other] for other in coded + origins)
        return any(_are_two_ends(sample.cells[c], other) for other in others)

    def has_few(c: int) -> bool:
        return len(set(sample.values[c])) <= min(few, len(sample.values[c]) / 2)

    return list(filter(has_counterpart, coded)) or list(filter(has_few, coded))


def _may_be_airport(text: str) -> bool:
    words = (STATUSES, DIRECTIONS, CELLS["not_airport"], *MONTHS, *WEEKDAYS)
    return bool(re.fullmatch(r"\s*[A-Z]{3,4}\s*", text)) and not (
        designator_in(text) or any(each.make_up(text) for each in words)
    )


def _are_two_ends(one: list[str], other: list[str]) -> bool:
    """Return whether two columns have codes in common, but seldom in the same row."""
    alike = sum(a == b for a, b in zip(one, other, strict=True))
    return any(map(_may_be_airport, set(one) & set(other))) and 2 * alike < len(one)


def _say_the_same(one: list[str], other: list[str]) -> bool:
    """Return whether two columns vary, and their values go together in nearly all rows."""
    partners: dict[tuple[int, str], int] = {}
    for pair, count in Counter(zip(one, other, strict=True)).most_common():
        if not any(side in partners for side in enumerate(pair)):
            partners |= dict.fromkeys(enumerate(pair), count)
    return len(partners) > 2 and sum(partners.values()) / 2 > 0.9 * len(one)
