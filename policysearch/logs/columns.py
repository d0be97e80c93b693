"""Which columns give a log's times, dates, types, bearings and runways.

One rule serves them all. The cells say what a column could be, and the title chooses between
equals. Where several remain, the user is asked.
"""

import re
from collections.abc import Callable, Container, Mapping
from enum import Enum, IntEnum
from itertools import combinations, product

from policysearch.errors import InputError
from policysearch.files.text import match_key, tidy
from policysearch.files.words import plain_words
from policysearch.files.workbooks import UNSAVED
from policysearch.logs.aircraft.class_names import ARRIVAL, DEPARTURE
from policysearch.logs.aircraft.classifier import Classifier
from policysearch.logs.aircraft.designators import designator_in
from policysearch.logs.header import LogSample
from policysearch.logs.moments import FORMS, MomentKind, parse_moment
from policysearch.logs.time_titles import is_of_kind
from policysearch.logs.vocabulary import (
    CELLS,
    DIRECTIONS,
    MONTHS,
    STATUSES,
    TITLES,
    about_other,
    is_about_departure,
    only_titled,
    titled,
)

NO_COLUMN = "none"
_BESIDE_A_DATE = "landing actual scheduled flag flight_date"  # other words in a date's title
_NEAR_LANDING = "landing", "actual", "scheduled", "estimated"
_ARRIVAL = TITLES["landing"] | TITLES["either_way"] | CELLS["landed"] | CELLS["arrival"]

TimeOf = Enum("TimeOf", "ARRIVAL DEPARTURE EITHER UNKNOWN")


class Evidence(IntEnum):
    """How sure it is that a column is the one looked for."""

    NONE = 0
    POSSIBLE = 1  # worth offering, and never taken
    FALLBACK = 2  # taken if there is no better one
    AGREES = 3  # title and contents both fit


def _choose_column(
    sample: LogSample, what: str, evidence: Mapping[int, Evidence], hint: str = ""
) -> int:
    """Return the one column with the best evidence, or else ask the user to name one."""
    best = max(evidence.values())
    found = [c for c in evidence if evidence[c] == best]
    if len(found) == 1 and best >= Evidence.FALLBACK:
        return found[0]
    cause = f"no column is sure to give the {what}; it may be" if best else f"found no {what} among"
    if best >= Evidence.FALLBACK:
        cause = f"several columns could give the {what}:"
    offered = [c for c in evidence if evidence[c] or not best]
    samples = {sample.name_of(c): tidy(next(iter(sample.values[c]), ""))[:40] for c in offered}
    listed = ", ".join(f"{name} ({value!r})" for name, value in samples.items())
    if any(value.startswith("=") for value in samples.values()):
        hint = f". A value with = is {UNSAVED}"
    raise InputError(f"{cause} {listed}; name one with --{what}-column{hint}")


def time_of(title: str) -> TimeOf:
    """Return what a column's times are of, by its title. "Scheduled time" may be of either."""
    if is_about_departure(title):
        return TimeOf.DEPARTURE
    if (_ARRIVAL.occur_in(title) or titled(title, "entry")) and not titled(title, "record"):
        return TimeOf.ARRIVAL
    words = "time actual scheduled estimated date", "filler direction seconds minutes hours"
    return TimeOf.EITHER if only_titled(title, *words) else TimeOf.UNKNOWN


def _title_rank(title: str) -> int:
    """Rank a title: 2 for the landing's own time, 0 for a plan or a departure, and otherwise 1."""
    if titled(title, "scheduled", "estimated") or is_about_departure(title):
        return 0
    return 2 if titled(title, "landing", "actual") else 1


def _is_landing_with_time(status: str) -> bool:
    return CELLS["landed"].occur_in(status) and parse_moment(status) is not None


def time_column(sample: LogSample, taken: Container[int] = ()) -> int:
    """Return the column of landing times, which is none of those `taken` for something else."""
    kinds, times = sample.kinds, [c for c in sample.columns if sample.holds_times(c)]
    times = [c for c in times if c not in taken]
    rank = {c: _title_rank(sample.titles[c]) for c in times}
    evidence = dict.fromkeys(sample.columns, Evidence.NONE)
    for c in times:
        title = sample.titles[c]
        is_duration = titled(title, "duration") and kinds[c] == MomentKind.CLOCK
        is_bare = not kinds[c] and time_of(title) == TimeOf.UNKNOWN
        is_other = titled(title, "record") or is_duration or is_bare
        if sample.mostly(c, STATUSES.occur_in):  # "Landed 07:05" yields to a title of rank 2
            is_other = 2 in rank.values() or not sample.mostly(c, _is_landing_with_time)
        evidence[c] = Evidence.FALLBACK if is_other else Evidence.AGREES
        if is_about_departure(title):
            evidence[c] = Evidence.POSSIBLE
    unmistakable = [rank[c] for c in times if kinds[c] and evidence[c] == Evidence.AGREES]
    for c in times:  # plain numbers rival those only under a better title
        if not kinds[c] and rank[c] <= max(unmistakable, default=-1):
            evidence[c] = Evidence.POSSIBLE
    hint = "" if any(evidence.values()) else f". Times may be written as {FORMS}"
    return _choose_column(sample, "time", evidence, hint)


def is_entry_title(title: str) -> bool:
    return titled(title, "entry") and not titled(title, "scheduled", "estimated", "record")


def is_fix_title(title: str) -> bool:
    return titled(title, "entry", "outer") and not titled(title, "landing")


def way_in_column(sample: LogSample, what: str, entry: int) -> int | None:
    """Return the column of each flight's "bearing" or "runway", or None if the log has none.

    Of several, it is the one whose title shares a word with the entry's: C40_BRG for C40_TIME.
    """
    entry_words, evidence = set(plain_words(sample.titles[entry]).split()), {}
    for c, title in enumerate(sample.titles):
        is_other = titled(title, "time", "duration", "scheduled") or is_about_departure(title)
        if titled(title, what) and not (is_other or sample.kinds[c]):
            is_alike = entry_words & set(plain_words(title).split())
            evidence[c] = Evidence.AGREES if is_alike else Evidence.FALLBACK
    if what == "runway" and not evidence:
        evidence = {c: Evidence.FALLBACK for c in sample.columns if _holds_runways(sample, c)}
    return _choose_column(sample, what, evidence, f", or give {NO_COLUMN}") if evidence else None


def bearing_beside(sample: LogSample, time: int) -> int | None:
    """Return the first column of bearings whose title shares a word with that of these times."""
    words = set(plain_words(sample.titles[time]).split())
    for c, title in enumerate(sample.titles):
        if (
            titled(title, "bearing")
            and not sample.kinds[c]
            and words & set(plain_words(title).split())
        ):
            return c
    return None


def _holds_runways(sample: LogSample, c: int) -> bool:
    """Return whether the cells are a few names such as 27L or RWY 09, not all bare numbers."""
    runway = re.compile(r"(?i)\s*(r[a-z]+ ?)?([012]?\d|3[0-6]) ?[LCR]?\s*").fullmatch
    is_named = any(runway(text) and not text.strip().isdecimal() for text in sample.counts[c])
    is_free = len(sample.counts[c]) <= 12 and not about_other(sample.titles[c], "")
    return is_named and is_free and sample.mostly(c, runway, 0.9)


def _may_be_date_part(text: str) -> bool:
    return any(map(str.isdigit, text)) or any(names.make_up(text) for names in MONTHS)


def date_columns(sample: LogSample, time: int, departs: bool = False) -> list[int]:
    """Return the columns that give clock times a date: a date, its parts, or a dated time.

    `departs` means that the times are those of departures.
    """
    kinds = sample.kinds
    if kinds[time] in (MomentKind.LOCAL, MomentKind.ZONED):
        return []

    def is_other_end(title: str) -> bool:
        return is_of_kind(title, ARRIVAL) if departs else is_about_departure(title)

    evidence = dict.fromkeys(sample.columns, Evidence.NONE)
    for c, title in enumerate(sample.titles):
        if kinds[c] == MomentKind.DATE:
            is_other = titled(title, "record") or is_other_end(title)
            evidence[c] = Evidence.FALLBACK if is_other else Evidence.AGREES
    numbered = [c for c in sample.columns if c != time and sample.mostly(c, _may_be_date_part)]
    parts = _date_parts(sample, numbered, is_other_end)
    if parts and kinds[parts[-1]] is None and Evidence.AGREES not in evidence.values():
        return parts
    if departs and (own := [c for c in evidence if evidence[c] and _departs(sample, c)]):
        evidence = {c: evidence[c] for c in own}
    if any(evidence.values()):
        weekdays = [c for c in evidence if evidence[c] and sample.mostly(c, str.isalpha)]
        if len(weekdays) < sum(map(bool, evidence.values())):
            evidence |= dict.fromkeys(weekdays, Evidence.NONE)
        return [_choose_column(sample, "date", evidence)]
    dated = [c for c in sample.columns if kinds[c] in (MomentKind.LOCAL, MomentKind.ZONED)]
    near = [c for c in dated if titled(sample.titles[c], *_NEAR_LANDING)]
    if departs:
        near = [c for c in dated if _departs(sample, c)] + near
        near.sort(key=lambda c: is_other_end(sample.titles[c]))
    by_title = [c for c in numbered if only_titled(sample.titles[c], "date", _BESIDE_A_DATE)]
    return (by_title or [c for c in near if not titled(sample.titles[c], "record")])[:1]


def _departs(sample: LogSample, c: int) -> bool:
    return is_of_kind(sample.titles[c], DEPARTURE)


def _date_parts(
    sample: LogSample, columns: list[int], is_other_end: Callable[[str], bool]
) -> list[int]:
    """Return the columns of year, month and day, or of month and day, or none.

    Their titles say nothing else, or all say the same else, as in OPS_YY, OPS_MM and OPS_DD.
    """
    groups: dict[str, dict[str, int]] = {"": {}}
    for c, part in product(columns, ("year", "month", "day")):
        title = sample.titles[c]
        minutes = part == "month" and sample.mostly(c, lambda n: n.isdecimal() and int(n[:9]) > 12)
        if titled(title, part) and not (minutes or titled(title, "record")):
            plain = only_titled(title, part, _BESIDE_A_DATE)
            rest = "" if plain else TITLES[part].removed_from(title)
            groups.setdefault(rest, {}).setdefault(part, c)
    for rest in sorted(groups, key=is_other_end):
        if {"month", "day"} <= groups[rest].keys():
            found = groups[""] | groups[rest]
            return [found[part] for part in ("year", "month", "day") if part in found]
    return []


def type_column(sample: LogSample, classifier: Classifier, kind: str | None = None) -> int | None:
    """Return the column of aircraft types, or None if the log has none.

    For one `kind` of movement, a column that is titled for that kind comes first.
    """
    evidence = {c: _type_evidence(sample, classifier, c) for c in sample.columns}
    own = [c for c in evidence if kind and is_of_kind(sample.titles[c], kind)]
    if any(evidence[c] == Evidence.AGREES for c in own):
        evidence |= {c: Evidence.NONE for c in evidence if c not in own}
    least = Evidence.POSSIBLE if classifier.needs_types else Evidence.FALLBACK
    if max(evidence.values()) < least:
        return None
    if Evidence.POSSIBLE in evidence.values():  # an empty column is no better than that
        evidence |= {c: Evidence.NONE for c in sample.columns if not sample.values[c]}
    best = max(*evidence.values(), Evidence.FALLBACK)
    usable = [c for c in sample.columns if evidence[c] >= Evidence.FALLBACK]
    extended = [c for c in usable if any(map(classifier.is_extra, set(sample.values[c])))]
    if len(extended) == 1:  # the column that --types was given for
        return extended[0]
    classes = {c: list(map(classifier.classify, sample.cells[c])) for c in usable}
    rivals = [c for c in usable if evidence[c] == best]
    if rivals and all(_agree(classes[a], classes[b]) for a, b in combinations(rivals, 2)):
        # A designator and a wake category that say the same are no dilemma.
        alike = [c for c in usable if _agree(classes[c], classes[rivals[0]])]
        typed = {c: sum(isinstance(k, int) for k in classes[c]) for c in alike}
        return max(alike, key=lambda c: (typed[c], -len(set(sample.values[c]))))
    hint = f", with --types for classes or types of your own, or give --type-column {NO_COLUMN}"
    return _choose_column(sample, "type", evidence, "" if rivals else hint)


def _type_evidence(sample: LogSample, classifier: Classifier, c: int) -> Evidence:
    title, words = sample.titles[c], set(map(match_key, sample.values[c]))
    announced = titled(title, "wake") or only_titled(title, "type", "code")
    if not words:  # they may come further down
        return Evidence.FALLBACK if announced else Evidence.NONE
    named = sample.mostly(c, lambda text: len(text.strip()) > 3 and designator_in(text))
    other = titled(title, "not_type", "origin", "destination", "carrier", "duration", "flight")
    # Under a title that announces types a quarter suffice, as the rest may be rare ones.
    known = sample.mostly(c, classifier.recognises, 0.25 if announced else 0.5)
    if not known or classifier.misreads(words):
        movements = sample.mostly(c, DIRECTIONS.make_up)
        return Evidence(named or (announced and not movements and not words <= {"a", "d"}))
    if titled(title, "wake") or (named and titled(title, "type")):
        return Evidence.AGREES
    if sample.mostly(c, lambda text: match_key(text) == "j"):  # IATA's code for a scheduled flight
        return Evidence(not other)
    if words <= {"a", "d"}:  # arrivals and departures, as likely as not
        return Evidence(not other and (len(words) == 1 or titled(title, "type")))
    if named or (titled(title, "type") and not titled(title, "not_type")):
        return Evidence.AGREES if titled(title, "type") else Evidence.FALLBACK
    if other:
        plain = {"h", "m"} <= words or all(len(word) > 3 for word in words)  # not a gate's letter
        return Evidence.FALLBACK if plain else Evidence.NONE
    codes = all(word.isdecimal() and designator_in(word) for word in words)  # or stands
    return Evidence.POSSIBLE if codes else Evidence.FALLBACK


def _agree(one: list[int | str], other: list[int | str]) -> bool:
    """Return whether two columns give the same classes, where both give one."""
    pairs = [(a, b) for a, b in zip(one, other, strict=True) if {type(a), type(b)} == {int}]
    return sum(a == b for a, b in pairs) >= 0.9 * len(pairs)  # real logs differ on a few rows
