"""The columns that say where each flight starts and where it lands."""

import re
from collections import Counter
from itertools import combinations
from typing import NamedTuple

from policysearch.logs.contents import Content
from policysearch.logs.header import LogSample
from policysearch.logs.vocabulary import STATUSES, about_other, only_titled, titled

HOME_SHARE = 0.8  # of the rows name one airport at either end, if the log is that airport's
# Signs that two columns are a flight's ends: one has the same airport on every row, they have
# airports in common, or one airport is on every row, now in one column and now in the other.
_NO_SIGN, _ONE_FIXED, _SHARED_CODES, _ONE_HOME = range(4)
_OWN_TITLES = "origin destination airport departure"


class Route(NamedTuple):
    origins: list[int]
    destinations: list[int]  # several, if any of them may be where the flights land
    by_order: bool = False  # whether only the order of the columns tells which is which


def find_route(sample: LogSample, columns: list[int], has_directions: bool) -> Route:
    """Return the ends by their titles, or else the pair of columns whose cells are most like it."""
    origins, destinations, airports = (
        [c for c in columns if only_titled(sample.titles[c], words, "airport code flight")][:1]
        for words in ("origin", "destination", "airport")
    )
    if origins and destinations:
        return Route(origins, destinations)
    filled = [c for c in columns if 2 * len(sample.values[c]) > len(sample.cells[c])]
    codes = [c for c in filled if sample.contents[c] == Content.AIRPORTS]
    names = [c for c in filled if sample.contents[c] == Content.TEXT]
    codes, names = codes[:12], names[:12]  # to bound the number of pairs
    pairs = [*combinations(codes, 2), *combinations(names, 2)]
    signs = {pair: _sign(sample, *pair) for pair in pairs if {*origins, *destinations} <= {*pair}}
    best = max(signs.values(), default=_NO_SIGN)
    if best == _NO_SIGN or (airports and best < _ONE_HOME):
        return Route(origins, destinations or airports or _few_airports(sample, codes, origins))
    first, second = next(pair for pair in signs if signs[pair] == best)
    if lean := _lean(sample.titles[second]) - _lean(sample.titles[first]):
        return Route([first], [second]) if lean > 0 else Route([second], [first])
    if has_directions or best == _SHARED_CODES:
        return Route([], [first, second])
    if best == _ONE_FIXED and len(sample.counts[first]) < len(sample.counts[second]):
        return Route([], [second])  # it may be a log of departures, and so gets a warning
    return Route([first], [second], by_order=True)


def has_legs(sample: LogSample, c: int) -> bool:
    """Return whether cells such as XAA-XBB have some airport now first and now second."""
    leg = re.compile(r"\s*([A-Z]{3,4})\W+([A-Z]{3,4})\s*").fullmatch
    legs = list(filter(None, map(leg, sample.counts[c])))
    return bool({each[1] for each in legs} & {each[2] for each in legs}) and sample.mostly(c, leg)


def _sign(sample: LogSample, a: int, b: int) -> int:
    """Return how far the cells of two columns show them to be a flight's two ends."""
    one, other = ([cell.strip() for cell in sample.cells[c]] for c in (a, b))
    rows = list(zip(one, other, strict=True))
    home = Counter(filter(None, one + other)).most_common(1)[0][0]
    sides = Counter(row.index(home) for row in rows if row.count(home) == 1)
    has_home = sides.total() >= HOME_SHARE * len(rows)
    titles = sample.titles[a], sample.titles[b]
    is_other = any(about_other(title, _OWN_TITLES) for title in titles)
    # Two values that swap places may be anything, unless the titles point to a flight's ends.
    is_likely = any(map(_lean, titles)) or (len({*one, *other}) > 2 and not is_other)
    if has_home and len(sides) == 2 and len(home) > 2 and is_likely:
        return _ONE_HOME
    is_copy = 2 * sum(x == y for x, y in rows) >= len(rows)
    if is_other or is_copy or sample.contents[a] == Content.TEXT:
        return _NO_SIGN
    if has_home:
        return _ONE_FIXED if b == a + 1 and len(one[0]) == len(other[0]) else _NO_SIGN
    return _SHARED_CODES if set(one) & set(map(str.strip, sample.values[b])) else _NO_SIGN


def _lean(title: str) -> int:
    """Return 1 for a title that suggests where a flight lands, -1 for its start, and else 0."""
    starts = titled(title, "origin", "departure", "first_end")
    return titled(title, "destination", "landing") - starts


def _few_airports(sample: LogSample, codes: list[int], origins: list[int]) -> list[int]:
    """Return the columns with few codes, unless they only repeat the origin or the airline."""
    few = 5  # more codes in a column with no counterpart are likelier to be the flights' origins
    known = [sample.cells[c] for c in origins]
    flights = (c for c in sample.columns if titled(sample.titles[c], "flight"))
    known += [[name.strip()[:2] for name in sample.cells[c]] for c in flights]

    def fits(c: int) -> bool:
        title, cells, count = sample.titles[c], sample.cells[c], len(set(sample.values[c]))
        is_other = about_other(title, _OWN_TITLES) or any(map(STATUSES.make_up, sample.counts[c]))
        if count > min(few, len(cells) / 2) or _lean(title) < 0 or is_other:
            return False
        pairs = (set(zip(cells, other, strict=True)) for other in known)
        return not any(len(own) == count == len({code for _, code in own}) for own in pairs)

    return list(filter(fits, codes))[:4]
