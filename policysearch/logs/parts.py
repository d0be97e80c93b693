"""Opens a log as its parts: one, or two if arrivals and departures have their own times.

The parts may be two sheets, or the two kinds of row in one. Each has a layout of its own.
"""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from itertools import chain, islice

import numpy as np

from policysearch.errors import InputError, error_context
from policysearch.files.rows import OpenSheets, OpenTable
from policysearch.logs import cleaning
from policysearch.logs.aircraft.class_names import ARRIVAL, DEPARTURE
from policysearch.logs.aircraft.classifier import Classifier
from policysearch.logs.columns import NO_COLUMN
from policysearch.logs.filters import apply_conditions
from policysearch.logs.header import LogSample
from policysearch.logs.layout import Layout, Timing, find_layout, named_columns
from policysearch.logs.part_settings import joint_settings, named_times, settings_for_sheet
from policysearch.logs.settings import LogSettings
from policysearch.logs.sheets import LogSheets, check_unread_sheets, choose_sheets
from policysearch.logs.table import LogTable
from policysearch.logs.time_pairs import (
    check_one_column,
    first_time_column,
    pair_in_one_sheet,
    pair_in_two_sheets,
)
from policysearch.logs.time_titles import OTHER_KIND, is_of_kind, kind_of_sheet
from policysearch.logs.two_times import row_kinds

_HEAD_ROWS = 1000  # enough to find the columns by


@dataclass(frozen=True)
class LogPart:
    """Rows that take their times from one column. The arrays have an entry for each row."""

    sample: LogSample
    layout: Layout
    table: LogTable
    status: np.ndarray
    departing: np.ndarray
    kind: str | None = None  # of all its movements, if the log has two parts
    are_turnarounds: bool = False  # whether a row in both parts is one aircraft's stay

    @property
    def time_title(self) -> str:
        return self.sample.titles[self.layout.time]


@dataclass(frozen=True)
class PartOpener:
    """Opens the parts of a log. `remembered` serves where `given` is silent."""

    book: OpenSheets
    classifier: Classifier
    given: LogSettings
    remembered: LogSettings
    outer_column: str | None

    def parts(self) -> tuple[list[LogPart], LogSettings]:
        """Return the parts, the arrivals' first, and how they are read."""
        sheets = choose_sheets(self.book, self.classifier, self.given, self.remembered)
        if sheets.departures:
            parts = self._two_sheets(sheets.main, sheets.departures, sheets.is_guess)
        else:
            parts = self._one_sheet(sheets)
        settings = joint_settings([each.layout for each in parts], self.given, self.remembered)
        settings.sheet = sheets.main if len(self.book.names) > 1 else None
        settings.departure_sheet = sheets.setting
        place = len(parts[0].layout.assumed)  # before what is said of the rows
        parts[0].table.assumed[place:place] = self._sheet_sentences(sheets)
        return parts, settings

    def _sheet_sentences(self, sheets: LogSheets) -> list[str]:
        sentences = []
        if sheets.departures:
            sentences.append(
                f"The arrivals are in sheet {sheets.main!r}, and the departures in "
                f"{sheets.departures!r}."
            )
        elif len(self.book.names) > 1 and not self.given.sheet:
            sentences.append(f"Of several sheets, {sheets.main!r} is the log.")
        if sheets.unread:
            sentences.append(f"These sheets are not read: {', '.join(map(repr, sheets.unread))}.")
        return sentences

    def _one_sheet(self, sheets: LogSheets) -> list[LogPart]:
        sample, opened = self._sampled(self.book.open(sheets.main))
        timings = self._timings(sample) if self.classifier.has_departures else [None]
        layouts = [self._layout(sample, timing) for timing in timings]
        table = _loaded(opened, sample, layouts)
        if len(layouts) == 2:
            parts = _split(sample, table, *layouts)
        else:
            parts = [self._whole(sample, layouts[0], table, sheets.main)]
        kinds = {each for part in parts for each in np.unique(part.departing[part.table.kept])}
        if len(kinds) == 1:
            check_unread_sheets(sheets, DEPARTURE if kinds.pop() else ARRIVAL)
        return parts

    def _timings(self, sample: LogSample) -> Sequence[Timing]:
        """Return how each kind is timed in a sheet, or how both are if one column does that."""
        named = named_times(sample, sample, self.given, self.remembered)
        direction = self.given.direction_column or self.remembered.direction_column or ""
        all_arrive = direction.lower() == NO_COLUMN and named.departure is None
        if named.is_one_column or all_arrive:
            time = first_time_column(sample) if named.time is None else named.time
            return [Timing(time, None, named.time is None, is_for_all=named.is_one_column)]
        if named.all_depart and named.departure is not None:
            return [Timing(named.departure, DEPARTURE, is_guess=False)]
        pair = pair_in_one_sheet(sample, named.time, named.departure)
        if pair.arrivals != pair.departures:
            return named.timings(pair)
        is_guess = named.time is None and named.departure is None
        if named.time is None and named.departure is not None:
            return [Timing(pair.departures, DEPARTURE, is_guess)]
        return [Timing(pair.arrivals, None, is_guess, is_for_all=named.departure is not None)]

    def _layout(self, sample: LogSample, timing: Timing | None) -> Layout:
        settings = self.given, self.remembered
        return find_layout(sample, self.classifier, *settings, self.outer_column, timing)

    def _whole(self, sample: LogSample, layout: Layout, table: LogTable, sheet: str) -> LogPart:
        """Return a sheet in which one column times every row."""
        markers, settings, time = layout.markers, layout.settings, table.columns[layout.time]
        status = cleaning.row_statuses(table, markers, time)
        is_named, has_both = bool(settings.direction_column), self.classifier.has_departures
        is_titled = layout.kind == DEPARTURE or is_of_kind(time.title, DEPARTURE)
        is_of_departures = is_titled or kind_of_sheet(sheet) == DEPARTURE
        is_told = is_named or markers.directions
        if (
            has_both
            and is_of_departures
            and not (is_told or cleaning.find_home(table, markers, True))
        ):
            shown_by = repr(time.title) if is_titled else f"sheet {sheet!r}"
            table.assumed.append(f"All rows are departures, going by {shown_by}.")
            departing = np.ones(len(status), bool)
            return LogPart(sample, _settled(layout), table, status, departing, DEPARTURE)
        departing = cleaning.departures(table, markers, status, is_named, has_both)
        if layout.kind == DEPARTURE and (count := (table.kept & ~departing).sum()):
            raise InputError(
                f"{count:,} of the rows are arrivals; name their times with --time-column, which "
                f"may be {time.title!r} too"
            )
        all_arrive = is_named and not markers.directions
        if has_both and not (settings.departure_time_column or all_arrive):
            check_one_column(sample, layout.time, bool(departing[table.kept].any()))
        return LogPart(sample, layout, table, status, departing)

    def _two_sheets(self, main: str, departures: str, is_guess: bool) -> list[LogPart]:
        names, samples = (main, departures), []
        for name in names:
            with error_context(f"sheet {name!r}"):
                samples.append(self._sampled(self.book.open(name))[0])
        named = named_times(samples[0], samples[1], self.given, self.remembered)
        pair = pair_in_two_sheets(samples[0], samples[1], named.time, named.departure)
        parts = []
        for name, timing in zip(names, named.timings(pair), strict=True):
            with error_context(f"sheet {name!r}"):
                parts.append(self._sheet_of_kind(name, timing, samples))
        if is_guess and (count := parts[0].table.left_out[DEPARTURE]):
            raise InputError(
                f"sheet {main!r} has {count:,} departures of its own, and {departures!r} may "
                f"repeat them; name the one to read with --departure-sheet, or give {NO_COLUMN}"
            )
        return parts

    def _sheet_of_kind(self, name: str, timing: Timing, samples: list[LogSample]) -> LogPart:
        """Return a sheet of one kind, without any rows that it marks as the other."""
        assert timing.kind
        sample, opened = self._sampled(self.book.open(name))
        given, unused = settings_for_sheet(self.given, samples, timing.kind)
        remembered, forgone = settings_for_sheet(self.remembered, samples, timing.kind)
        layout = find_layout(sample, self.classifier, given, remembered, self.outer_column, timing)
        table, markers = _loaded(opened, sample, [layout]), layout.markers
        table.warnings += [
            f"Sheet {name!r} has no column for --where {condition}, so all its rows count."
            for condition in dict.fromkeys(unused + forgone)
        ]
        departs = timing.kind == DEPARTURE
        if markers.directions:
            is_other = cleaning.marked_departures(table, markers) != departs
            table.leave_out(is_other, OTHER_KIND[timing.kind])
        elif not (departs or layout.settings.direction_column):
            home = cleaning.find_home(table, markers, False)
            if home and home.leaving[table.kept].any():
                table.assumed.append(home.sentence)
                table.leave_out(home.leaving, DEPARTURE)
        return _part(sample, _settled(layout), table, timing.kind)

    def _sampled(self, opened: OpenTable) -> tuple[LogSample, OpenTable]:
        """Return a sample of a sheet, and the sheet from its first row of data."""
        head = list(islice(opened.rows, _HEAD_ROWS))
        sample = LogSample([cells for _, cells in head], self.classifier.recognises)
        entry = self.given.entry_column, self.remembered.entry_column
        if self.classifier.has_departures and named_columns(sample, *entry):
            raise InputError(
                "entry times measure the delay of arrivals alone, and the scenario's classes "
                "include departures; give a --scenario without them, or --entry-column none"
            )
        rest = () if opened.rest_by_column else opened.rows
        return sample, opened._replace(rows=chain(head[sample.first_row :], rest))


def _loaded(opened: OpenTable, sample: LogSample, layouts: Iterable[Layout]) -> LogTable:
    """Return the columns that the layouts need, and of the rows those that --where keeps."""
    first, *others = layouts
    columns = first.columns().union(*(each.columns() for each in others))
    later = opened.rest_by_column() if opened.rest_by_column else ()
    table = LogTable(opened.rows, sample.titles, columns, later)
    table.assumed += first.assumed
    apply_conditions(table, first.conditions)
    return table


def _split(
    sample: LogSample, table: LogTable, arrivals: Layout, departures: Layout
) -> list[LogPart]:
    """Return the two kinds of row in a sheet that has a column of times for each."""
    kinds = row_kinds(table, arrivals, departures)
    if not kinds.by_markers:
        arrivals, departures = _settled(arrivals), _settled(departures)
    if kinds.are_turnarounds:  # their destination is the departure's, and their origin is not
        arrivals = replace(arrivals, markers=replace(arrivals.markers, destinations=[]))
        departures = replace(departures, markers=replace(departures.markers, origins=[]))
        arrivals = arrivals.dated_by_schedule()
    own = table.split_off(kinds.departing, staying=kinds.arriving)
    own.assumed += departures.assumed
    parts = _part(sample, arrivals, table, ARRIVAL), _part(sample, departures, own, DEPARTURE)
    return [replace(part, are_turnarounds=kinds.are_turnarounds) for part in parts]


def _part(sample: LogSample, layout: Layout, table: LogTable, kind: str) -> LogPart:
    status = cleaning.row_statuses(table, layout.markers, table.columns[layout.time])
    return LogPart(sample, layout, table, status, table.kept & (kind == DEPARTURE), kind)


def _settled(layout: Layout) -> Layout:
    """Return the layout without its guesses at the rows' kinds, which are known otherwise."""
    markers = layout.markers
    unused = markers.origins + markers.destinations
    guessed = [c for c in markers.guessed if c not in unused]
    return replace(layout, markers=replace(markers, unclear_directions=[], guessed=guessed))
