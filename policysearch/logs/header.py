"""Finds a log's header, and keeps its first rows as a sample of each column."""

from collections import Counter
from collections.abc import Callable
from functools import cached_property

from policysearch.errors import InputError, suggest
from policysearch.files.text import is_missing, match_key, tidy
from policysearch.logs.contents import Content, content_of, most_fit
from policysearch.logs.moments import PLAIN_NUMBER, MomentKind, parse_moment
from policysearch.logs.numbers import hhmm_evidence, plain_numbers
from policysearch.logs.vocabulary import STATUSES, TITLES, about_other, only_titled, titled


class LogSample:
    """A log's titles and first rows, by column. Without a header, the titles are 1, 2, ...

    `first_row` indexes the first row of data. `values` are the `cells` that are not missing.
    `kinds` has each column's kind of times, or None for other text and for plain numbers.
    """

    def __init__(self, rows: list[list[str]], is_type: Callable[[str], bool]) -> None:
        header = _header_index(rows, is_type)
        self.first_row = 0 if header is None else header + 1
        data = rows[self.first_row :]
        if not data:
            raise InputError("the log has no rows of data")
        titles = [] if header is None else [tidy(cell) for cell in rows[header]]
        width = max(len(titles), Counter(map(len, data)).most_common(1)[0][0])
        titles += [""] * (width - len(titles))
        self.titles = [title or str(number) for number, title in enumerate(titles, start=1)]
        self.cells = [["".join(row[c : c + 1]) for row in data] for c in range(width)]
        self.values = [[cell for cell in cells if not is_missing(cell)] for cells in self.cells]
        self.counts = list(map(Counter, self.values))
        self.kinds = list(map(_time_kind, self.values))
        self.columns = range(width)

    @cached_property
    def contents(self) -> list[Content]:
        return [content_of(self.values[c], self.kinds[c] is not None) for c in self.columns]

    def mostly(self, column: int, fits: Callable[[str], object], share: float = 0.5) -> bool:
        """Return whether more than this share of a column's values fit."""
        return most_fit(self.counts[column], fits, share)

    def holds_times(self, column: int) -> bool:
        """Return whether a column holds times. Plain numbers must be like HHMM, or be so titled."""
        if self.kinds[column] is not None:
            return self.kinds[column] != MomentKind.DATE
        title, is_flags = self.titles[column], self.mostly(column, lambda t: len(t.strip()) == 1)
        if is_flags or not self.mostly(column, PLAIN_NUMBER.fullmatch):
            return False
        words = "landing actual scheduled estimated time departure", "filler seconds minutes hours"
        if only_titled(title, *words):
            return True
        # A word for time in the title lets fewer numbers suffice.
        evidence = hhmm_evidence(plain_numbers(self.values[column])) + titled(title, "time")
        return evidence >= 2 and not about_other(title, "departure")

    def has(self, name: str) -> bool:
        return match_key(name) in map(match_key, self.titles)

    def named(self, name: str) -> int:
        """Return the index of the column with this title, or with this number counting from 1."""
        found = [c for c in self.columns if match_key(self.titles[c]) == match_key(name)]
        if not found and name.isdecimal() and int(name) - 1 in self.columns:
            return int(name) - 1
        if not found:
            raise InputError(f"there is no column {name!r}; {suggest(name, self.titles)}")
        if len(found) > 1:
            numbers = " or ".join(str(c + 1) for c in found)
            raise InputError(f"several columns are called {name!r}; give its number, {numbers}")
        return found[0]

    def name_of(self, column: int) -> str:
        """Return a name that `named` accepts: the title, or the number if the title is shared."""
        keys = list(map(match_key, self.titles))
        return self.titles[column] if keys.count(keys[column]) == 1 else str(column + 1)


def _time_kind(values: list[str]) -> MomentKind | None:
    values = values[:100]  # enough to tell, and parsing each is slow
    moments = list(filter(None, map(parse_moment, values)))
    if 2 * len(moments) <= sum(not STATUSES.make_up(value) for value in values):
        return None
    kind = Counter(moment.kind for moment in moments).most_common(1)[0][0]
    # A spreadsheet's dates come with a time of 00:00.
    midnights = kind != MomentKind.CLOCK and not any(moment.seconds > 0 for moment in moments)
    return MomentKind.DATE if midnights else kind


def _header_index(rows: list[list[str]], is_type: Callable[[str], bool]) -> int | None:
    """Return the index of the header, or None if there is none.

    Of the rows of words above the data, it is the fullest, and then that with most known titles.
    """
    filled = [sum(not is_missing(cell) for cell in row) for row in rows]
    usual = Counter(filled).most_common(1)[0][0] if rows else 0
    best, header = (0, 0), None
    for n, row in enumerate(rows[:50]):  # more than any title block above a header
        has_time, has_type = any(map(parse_moment, row)), any(map(is_type, row))
        known = sum(titled(cell, *TITLES) for cell in row)
        has_number = any(map(PLAIN_NUMBER.fullmatch, row))
        if has_time and has_type:
            break
        mostly_titles = 2 * known >= max(filled[n], 4)  # among which "M" or "2024" is one too
        if has_time or ((has_type or has_number) and not mostly_titles):
            is_sure = usual > 2 or best[1] == usual or n > (header or 0) + 4
            if header is not None and filled[header] >= usual and is_sure:
                break  # before that, it may be a line such as "Exported, 2024-04-01 09:00"
        elif filled[n] >= max(usual / 2, min(usual, 2)) and (score := (filled[n], known)) >= best:
            best, header = score, n
    return header
