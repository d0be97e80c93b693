"""Which sheet is the log, and which holds its departures if they have one of their own."""

from functools import partial
from typing import NamedTuple

from policysearch.errors import InputError
from policysearch.files.cells import NumberedRow
from policysearch.files.rows import OpenSheets, SheetChoice
from policysearch.files.text import match_key
from policysearch.logs.aircraft.class_names import DEPARTURE
from policysearch.logs.aircraft.classifier import Classifier
from policysearch.logs.columns import NO_COLUMN
from policysearch.logs.header import LogSample
from policysearch.logs.settings import LogSettings
from policysearch.logs.time_pairs import kind_of_times
from policysearch.logs.time_titles import kind_of_sheet
from policysearch.logs.vocabulary import CELLS, titled

_USABLE = 2  # the least score of a sheet that could be read as a log


class LogSheets(NamedTuple):
    main: str
    departures: str | None
    setting: str | None  # --departure-sheet, as a scenario remembers it
    is_guess: bool  # whether nobody has named the departures' sheet, or said that there is none
    unread: dict[str, str | None]  # other sheets that could be logs, with their kinds if known


def choose_sheets(
    book: OpenSheets, classifier: Classifier, given: LogSettings, remembered: LogSettings
) -> LogSheets:
    """Return the sheets that are given, else those remembered, else those that are plain."""
    suits = partial(_suitability, classifier, remembered.sheet)
    if not classifier.has_departures:
        main = book.choose(SheetChoice(given.sheet, suits, "with --sheet"))
        return LogSheets(main, None, None, False, {})
    kinds = _usable_sheets(book, classifier)
    named = book.named(given.sheet) if given.sheet and len(book.names) > 1 else None
    setting = _departure_setting(book, named, given, remembered)
    departures = setting if setting in book.names else None
    if departures and named == departures:
        raise InputError(
            f"--sheet and --departure-sheet both name {named!r}; if it holds both kinds, give "
            f"--departure-sheet {NO_COLUMN}"
        )
    found = [name for name, kind in kinds.items() if kind == DEPARTURE and name != named]
    has_others = named or len(found) < len(kinds)
    if setting is None and found and has_others and kinds.get(named or "") != DEPARTURE:
        departures = _only_one(found)
    remedy = "with --sheet"
    if not (departures or setting):
        remedy += ", and any other that holds its departures with --departure-sheet"
    main = book.choose(SheetChoice(given.sheet, suits, remedy), but=departures)
    if departures and not named and kinds.get(main) == DEPARTURE:
        raise InputError(
            f"found no sheet of arrivals beside {departures!r}; name one with --sheet, or to read "
            f"departures alone give their --sheet with --departure-sheet {NO_COLUMN}"
        )
    unread = {name: kind for name, kind in kinds.items() if name not in (main, departures)}
    return LogSheets(main, departures, setting or departures, setting is None, unread)


def check_unread_sheets(sheets: LogSheets, kind: str) -> None:
    """Refuse a sheet of one `kind` alone, if another may hold the other kind."""
    others = [name for name, own in sheets.unread.items() if own != kind]
    if others and sheets.is_guess:
        raise InputError(
            f"sheet {sheets.main!r} has only {kind}s, and the scenario's other movements may be "
            f"in {', '.join(map(repr, others))}; name the arrivals with --sheet and the "
            f"departures with --departure-sheet, or give --departure-sheet {NO_COLUMN}"
        )


def _departure_setting(
    book: OpenSheets, main: str | None, given: LogSettings, remembered: LogSettings
) -> str | None:
    """Return the name of the departures' sheet, or "none", or None if it is to be found."""
    if name := given.departure_sheet:
        if name.lower() == NO_COLUMN and NO_COLUMN not in map(match_key, book.names):
            return NO_COLUMN
        if len(book.names) == 1:
            raise InputError(
                f"--departure-sheet {name}: the log has only one sheet; put the two kinds in one "
                "workbook or zip archive, or leave the option out"
            )
        return book.named(name)
    # What is remembered goes with the scenario's own sheet of arrivals.
    is_as_fitted = remembered.sheet in book.names and main in (None, remembered.sheet)
    if is_as_fitted and remembered.departure_sheet in (*book.names, NO_COLUMN):
        return remembered.departure_sheet
    return None


def _only_one(names: list[str]) -> str:
    if len(names) > 1:
        raise InputError(
            f"several sheets could hold the departures: {', '.join(map(repr, names))}; name one "
            f"with --departure-sheet, or give {NO_COLUMN}"
        )
    return names[0]


def _usable_sheets(book: OpenSheets, classifier: Classifier) -> dict[str, str | None]:
    """Return the sheets that could be logs, each with the kind that its name or titles give."""
    if len(book.names) == 1:
        return {}
    # Of many sheets only the first are looked into, so those with a telling name go first.
    names = sorted(book.names, key=lambda name: kind_of_sheet(name) != DEPARTURE)
    kinds = {}
    for name, head in book.heads(names):
        kind = kind_of_sheet(name)
        if not (sample := _sample(classifier, head)):
            continue
        # A sheet that is called "Departures" is never passed over for its form of times.
        is_called_so = kind == DEPARTURE and _has_types(sample, classifier)
        if is_called_so or _score(classifier, None, name, sample) >= _USABLE:
            kinds[name] = kind or kind_of_times(sample)
    return kinds


def _sample(classifier: Classifier, head: list[NumberedRow]) -> LogSample | None:
    try:
        return LogSample([cells for _, cells in head], classifier.recognises)
    except InputError:
        return None


def _has_types(sample: LogSample, classifier: Classifier) -> bool:
    return any(sample.mostly(c, classifier.recognises) for c in sample.columns)


def _suitability(
    classifier: Classifier, remembered: str | None, name: str, head: list[NumberedRow]
) -> int:
    sample = _sample(classifier, head)
    return _score(classifier, remembered, name, sample) if sample else 0


def _score(classifier: Classifier, remembered: str | None, name: str, sample: LogSample) -> int:
    """Score how likely a sheet is to be the log.

    Times matter most, then a name such as "Arrivals", then types. A sheet with dates alone, or
    only the times at which a feed's pages were fetched, scores 1 at most.
    """
    timed = [sample.titles[c] for c in sample.columns if sample.holds_times(c)]
    if all(titled(title, "record") for title in timed):
        return any(sample.kinds) or any(titled(each, "landing", "time") for each in sample.titles)
    if name == remembered:
        return 9  # the scenario's own sheet beats any other, which scores from 2 to 7
    score = 5 if _has_types(sample, classifier) else 4
    if CELLS["arrival"].occur_in(name):
        score += 2
    if CELLS["departure"].occur_in(name):
        score -= 2
    return score
