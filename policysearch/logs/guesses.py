"""Warnings about columns whose meaning is a guess, or that are not read and may matter.

Each names the column, and the option that overrules the guess.
"""

import re
from collections import Counter
from collections.abc import Iterator

from policysearch.files.text import is_missing, tidy
from policysearch.logs.aircraft.class_names import ARRIVAL, DEPARTURE
from policysearch.logs.cleaning import FlightStatus, status_of
from policysearch.logs.columns import TimeOf, is_entry_title, time_of
from policysearch.logs.contents import Content
from policysearch.logs.doubts import Reading
from policysearch.logs.table import listed
from policysearch.logs.time_titles import OTHER_KIND, is_of_kind, kinds_in
from policysearch.logs.vocabulary import (
    CELLS,
    STATUSES,
    about_other,
    only_titled,
    parse_flag,
    titled,
)


def guesses(reading: Reading) -> list[str]:
    """Return a warning for each column that may have been misread or missed."""
    checks = _time, _far_ends, _unread_columns, _directions, _statuses, _unused_entries
    return [warning for check in checks for warning in check(reading)]


def _names(reading: Reading, columns: list[int]) -> str:
    most = 8
    names = ", ".join(repr(reading.sample.name_of(c)) for c in columns[:most])
    return names if len(columns) <= most else f"{names} and {len(columns) - most:,} more"


def _other_times(reading: Reading) -> list[int]:
    sample, layout = reading.sample, reading.layout
    own = layout.time, *layout.dates, *(layout.entries or ())
    return [c for c in sample.columns if c not in own and sample.holds_times(c)]


def _time(reading: Reading) -> Iterator[str]:
    layout, markers, title = reading.layout, reading.layout.markers, reading.time_title
    meaning, others = time_of(title), _other_times(reading)
    if meaning == TimeOf.DEPARTURE and not reading.with_departures:
        yield (
            f"By its title, {title!r} is the time of departure, yet it is read as that of landing. "
            "If the log has the landing's own time, give that as --time-column."
        )
    if not layout.time_is_guess or reading.sample.contents[layout.time] == Content.STATUSES:
        return
    if reading.with_departures and kinds_in(title):
        return
    # A row that names both ends of its flight may give the time at either.
    has_both_ends = markers.origins and markers.destinations
    is_settled = markers.directions or markers.departure_times or layout.entries or reading.kind
    is_open = meaning == TimeOf.EITHER and has_both_ends and not is_settled
    if meaning == TimeOf.UNKNOWN or is_open:
        rivals = f" The log also has times in {_names(reading, others)}." if others else ""
        event, other = ("take-off", "end") if reading.kind == DEPARTURE else ("landing", "start")
        yield (
            f"{title!r} is taken for the time of {event}, though its title does not say so. If it "
            f"is that of a flight's {other} or of a message, the result is wrong.{rivals} Name the "
            f"right column with {reading.time_option}."
        )


def _far_ends(reading: Reading) -> Iterator[str]:
    """Warn if one kind's column times the other kind too, and so perhaps at the far airport."""
    layout, markers, title = reading.layout, reading.layout.markers, reading.time_title
    if reading.kind or layout.settings.departure_time_column or not reading.with_departures:
        return
    for kind, rows in ((DEPARTURE, reading.departing), (ARRIVAL, ~reading.departing)):
        if not is_of_kind(title, OTHER_KIND[kind]):
            continue
        count = int((rows & reading.table.kept).sum())
        if count and markers.origins and markers.destinations:
            yield (
                f"{count:,} {kind}s take their time from {title!r}, which by its title is that at "
                "the other airport. If it is that at this one, give --departure-time-column none."
            )
        elif not count and reading.table.left_out["no time"] and rows.any():
            yield untimed_kind(kind, title)


def untimed_kind(kind: str, title: str) -> str:
    return (
        f"No {kind} has a time in {title!r}, so none counts. Name each kind's column with "
        "--time-column and --departure-time-column."
    )


def _unread_columns(reading: Reading) -> Iterator[str]:
    """Name the columns that are not read in a log whose titles say little. Few values go first."""
    sample, markers = reading.sample, reading.layout.markers
    unknown = [c for c in sample.columns if not about_other(sample.titles[c], "")]
    if time_of(reading.time_title) != TimeOf.UNKNOWN or 2 * len(unknown) <= len(sample.titles):
        return
    read = reading.layout.columns() - {*markers.possible_statuses, *markers.ids}
    unread = [
        c
        for c in unknown
        if c not in read and (len(set(sample.cells[c])) > 1 or not sample.values[c])
    ]
    if unread := sorted(unread, key=lambda c: len(sample.counts[c]) or len(sample.cells[c])):
        yield (
            f"Most titles are not known, and the cells do not show what is in "
            f"{_names(reading, unread)}. If they hold dates, types, statuses, directions, flights "
            "or ways in, name them with --date-column and the like, or use --where."
        )


def _directions(reading: Reading) -> Iterator[str]:
    table, markers = reading.table, reading.layout.markers
    for c in set(markers.unclear_directions) - reading.layout.conditions.keys():
        yield (
            f"{table.quoted_titles([c])} has {listed(table.columns[c].counts(table.kept))}, and "
            "all count as arrivals. If some are departures, leave them out with --where; if none "
            "is, give --direction-column none."
        )
    shown_by = markers.directions or markers.origins + markers.destinations
    if shown_by and set(shown_by) <= set(markers.guessed) and reading.departing.any():
        yield (
            f"{reading.departing.sum():,} of the rows count as departures, by a guess at the "
            f"meaning of {table.quoted_titles(shown_by)}. If that is wrong, name the destination "
            "with --airport-column, or give another --direction-column, or none."
        )
    undecided = int((table.kept & (reading.status == FlightStatus.UNDECIDED)).sum())
    departed = reading.status == FlightStatus.DEPARTED
    is_by_status = not markers.directions and (departed == reading.departing).all()
    if undecided and departed.any() and is_by_status and not reading.kind:
        yield (
            f"{table.quoted_titles(markers.statuses or markers.possible_statuses)} has statuses of "
            f"departures, so the {undecided:,} rows that are still open may be departures too. "
            "They count as landings. Name a --direction-column, or none if all flights arrive."
        )


def _statuses(reading: Reading) -> Iterator[str]:
    """Warn of a column of statuses in which an unknown word may mean "cancelled"."""
    table, layout = reading.table, reading.layout
    if table.left_out["cancelled"] or layout.conditions.keys() & layout.markers.statuses:
        return
    other = ["origin", "destination", "code_share", "carrier", "not_status"]
    if reading.kind != DEPARTURE:
        other.append("departure")
    words = {
        column.title: column.keys(_status_word).counts(table.kept)
        for column in table.select(c for c in layout.markers.statuses if c != layout.time)
        if layout.settings.status_column or not titled(column.title, *other)
    }
    with_known = [title for title in words if any(map(STATUSES.occur_in, words[title]))]
    if with_known and reading.has_actual_times:
        return  # a flight with an actual time has landed, whatever else is said of it
    known = STATUSES | CELLS["under_way"]
    for title, counts in words.items():
        unknown = Counter({w: n for w, n in counts.items() if w and not known.occur_in(w)})
        if only_titled(title, "remark") or titled(title, "note"):
            is_meant = 2 * counts[""] < counts.total() and not titled(title, "note")
        elif titled(title, "status"):
            is_meant = title in with_known or not with_known or only_titled(title, "status", "kind")
        else:
            is_meant = not titled(title, "type")  # such as "Scheduled" and "Charter"
        is_meant = is_meant or bool(layout.settings.status_column)
        is_flag = status_of(title) > FlightStatus.LANDED and None not in map(parse_flag, unknown)
        if is_meant and unknown and len(counts) > 1 and not is_flag:
            yield (
                f"{title!r} has statuses that are not known, such as {listed(unknown)}, "
                "and all count as landings. Leave out cancelled flights with "
                f"--where '{title}!=VALUE', or name another --status-column, or none."
            )


def _status_word(text: str) -> str:
    """Return a status without its clock time. A status that is a number stays one."""
    return "" if is_missing(text) else tidy(re.sub(r"\d+([:./-]\d+)+", "", text))


def _unused_entries(reading: Reading) -> Iterator[str]:
    sample, time = reading.sample, reading.layout.time
    found = [c for c in (time, *_other_times(reading)) if is_entry_title(sample.titles[c])]
    if found and not (reading.layout.settings.entry_column or reading.with_departures):
        landing = " and the landings as --time-column" if found[0] == time else ""
        yield (
            f"{sample.name_of(found[0])!r} looks like the time at which flights enter the terminal "
            f"area. To measure the log's own delay and separations, give it as --entry-column"
            f"{landing}."
        )
