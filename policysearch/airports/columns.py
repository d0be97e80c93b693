"""Finds a log's header and columns from its first rows, or asks by listing the candidates."""

from collections import Counter
from collections.abc import Callable
from itertools import combinations

from policysearch.airports.aircraft import MOVEMENTS, Classifier
from policysearch.airports.times import DAY, Kind, Moment, parse_moment
from policysearch.errors import InputError, suggest
from policysearch.files.rows import NumberedRow
from policysearch.files.text import is_missing, match_key, tidy

_TITLE_ROWS = 50  # more than any title block above a header
_TIME_SAMPLE = 100  # values tell a column's kind, and parsing each is slow


class Columns:
    """`first_row` indexes the first row of data. Without a header, columns are named 1, 2, ..."""

    def __init__(self, head: list[NumberedRow], classifier: Classifier) -> None:
        self._classifier = classifier
        rows = [cells for _, cells in head]
        header = self._header_index(rows)
        self.first_row = 0 if header is None else header + 1
        data = rows[self.first_row :]
        if not data:
            raise InputError("the log has no rows of data")
        widths = Counter(map(len, data))
        titles = [] if header is None else [tidy(cell) for cell in rows[header]]
        width = max(len(titles), widths.most_common(1)[0][0])
        titles += [""] * (width - len(titles))
        self.names = [title or str(number) for number, title in enumerate(titles, start=1)]
        self._cells = [["".join(row[c : c + 1]) for row in data] for c in range(width)]
        self._values = [[cell for cell in cells if not is_missing(cell)] for cells in self._cells]
        self._kinds = [_time_kind(values[:_TIME_SAMPLE]) for values in self._values]

    def _header_index(self, rows: list[list[str]]) -> int | None:
        """The fullest row of plain words before the data begin."""
        filled = [sum(not is_missing(cell) for cell in row) for row in rows]
        usual = Counter(filled).most_common(1)[0][0] if rows else 0
        header = None
        for n, row in enumerate(rows[:_TITLE_ROWS]):
            has_time, has_type = (
                any(map(parse_moment, row)),
                any(map(self._classifier.recognises, row)),
            )
            if has_time and has_type:
                break
            if not (has_time or has_type) and filled[n] >= max(usual / 2, 2):
                header = n if header is None or filled[n] >= filled[header] else header
            elif has_time and header is not None and filled[header] >= usual > 2:
                break
        return header

    def has(self, name: str) -> bool:
        return match_key(name) in map(match_key, self.names)

    def named(self, name: str) -> int:
        found = [c for c, title in enumerate(self.names) if match_key(title) == match_key(name)]
        if not found and name.isdecimal() and 1 <= int(name) <= len(self.names):
            return int(name) - 1
        if not found:
            raise InputError(f"there is no column {name!r}; {suggest(name, self.names)}")
        if len(found) > 1:
            numbers = " or ".join(str(c + 1) for c in found)
            raise InputError(f"several columns are called {name!r}; give its number, {numbers}")
        return found[0]

    def time(self, name: str | None) -> int:
        if name is not None:
            return self.named(name)
        return self._only("time", lambda c: self._kinds[c] not in (None, Kind.DATE))

    def date(self, name: str | None, time: int) -> int | None:
        """The column that completes clock times, if they need one and it exists."""
        if name is not None:
            return self.named(name)
        if self._kinds[time] != Kind.CLOCK or Kind.DATE not in self._kinds:
            return None
        return self._only("date", lambda c: self._kinds[c] == Kind.DATE)

    def aircraft(self, name: str | None) -> int:
        misreads = self._classifier.misreads
        if name is not None:
            if misreads(self._values[self.named(name)]):
                raise InputError(
                    f"the wake categories in column {name!r} belong to another scheme than the "
                    "scenario's classes; name a column of type designators, or give --types"
                )
            return self.named(name)
        found = {
            c: [self._classifier.classify(cell) for cell in self._cells[c]]
            for c, values in enumerate(self._values)
            if 2 * sum(map(self._classifier.recognises, values)) > len(values)
            and not misreads(values)
        }
        extended = [c for c in found if any(map(self._classifier.is_extra, self._values[c]))]
        if len(extended) == 1:  # the column that --types was given for
            return extended[0]
        if found and all(_agree(*pair) for pair in combinations(found.values(), 2)):
            # A designator and a wake category that say the same are no dilemma.
            typed = {c: sum(isinstance(k, int) for k in classes) for c, classes in found.items()}
            return max(found, key=lambda c: (typed[c], -len(set(self._values[c]))))
        return self._only("type", found.__contains__)

    def movement(self) -> int | None:
        """The column that tells arrivals from departures, if there is one."""
        for c, values in enumerate(self._values):
            if 2 * sum(match_key(value) in MOVEMENTS for value in values) > len(values):
                return c
        return None

    def _only(self, what: str, fits: Callable[[int], bool]) -> int:
        found = [c for c in range(len(self.names)) if fits(c)]
        if len(found) == 1:
            return found[0]
        listed = ", ".join(self.names[c] for c in found or range(len(self.names)))
        cause = (
            f"several columns could give the {what}" if found else f"found no {what} column among"
        )
        hint = " (and --types, for classes of your own)" if what == "type" and not found else ""
        raise InputError(f"{cause}: {listed}; name one with --{what}-column{hint}")


def _time_kind(values: list[str]) -> Kind | None:
    moments: list[Moment] = list(filter(None, map(parse_moment, values)))
    if 2 * len(moments) <= len(values):
        return None
    kind = Counter(moment.kind for moment in moments).most_common(1)[0][0]
    # A spreadsheet's dates come with a time of 00:00.
    midnights = all(0 in (moment.day_first % DAY, moment.month_first % DAY) for moment in moments)
    return Kind.DATE if midnights and kind == Kind.LOCAL else kind


def _agree(one: list[int | str], other: list[int | str]) -> bool:
    pairs = [(a, b) for a, b in zip(one, other, strict=True) if {type(a), type(b)} == {int}]
    return sum(a == b for a, b in pairs) >= 0.9 * len(pairs)
