"""Applies a file's [[change]] entries to an airport, and checks them against it."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from policysearch.errors import InputError, error_context, suggest
from policysearch.files.text import match_key
from policysearch.logs.aircraft.classifier import Classifier
from policysearch.logs.sources import LogTypes
from policysearch.runways.model.change_file import ChangeFile, SwapFile
from policysearch.runways.model.changes import MoreTraffic, Swap, TimedChange, When, within
from policysearch.runways.model.departures import kind_named
from policysearch.runways.model.dependence import runway_number
from policysearch.runways.model.per_class import by_class_name
from policysearch.runways.model.runways import NUMERALS, Runway, check_count
from policysearch.runways.model.scenario import MAX_SIGHT, Scenario
from policysearch.runways.model.separations.checks import check_square
from policysearch.units import DAY


class Changes(NamedTuple):
    """Changes by the way in which they are simulated."""

    airport: Scenario  # with those to its runways and separations that hold all day
    traffic: list[tuple[str, MoreTraffic | Swap]]  # each after what messages call its entry
    timed: list[tuple[str, TimedChange]]


class LogNames(NamedTuple):
    """What a log calls things, so that a change can name them too."""

    types: LogTypes | None = None
    runways: Sequence[str] = ()


def resolved(entries: Sequence[ChangeFile], base: Scenario, log: LogNames | None = None) -> Changes:
    """Return the entries in terms of the airport's own classes and runways."""
    labels = [f"change[{n}]" for n in range(len(entries))]
    changes = Changes(base, [], [])
    for key in ("runways", "max_shift"):
        givers = [n for n, entry in enumerate(entries) if getattr(entry, key) is not None]
        if len(givers) > 1:
            raise InputError(
                f"{labels[givers[1]]}: {key}: is given in {labels[givers[0]]} too; keep one, as "
                "the changes of one file are made together"
            )

    def for_each(step: Callable[[Changes, str, ChangeFile, LogNames], Scenario]) -> None:
        nonlocal changes
        for label, entry in zip(labels, entries, strict=True):
            with error_context(label):
                changes = changes._replace(airport=step(changes, label, entry, log or LogNames()))

    for_each(_runways)  # first, as a closure may name a new one
    for_each(_traffic)
    for_each(_closures_and_gaps)
    all_day = [each.separation_factor for each in entries if not each.when.is_timed]
    changes = _stretched(changes, float(np.prod(all_day)))
    _check_times(changes)
    return changes


def _runways(changes: Changes, label: str, entry: ChangeFile, log: LogNames) -> Scenario:
    airport, given = changes.airport, entry.runways
    if (shift := entry.max_shift) is not None:
        shifted = replace(airport, max_shift=shift, sight=MAX_SIGHT)
        airport = replace(shifted, sight=max(airport.sight, shifted.widest_shift + 1))
    if given is None:
        return airport
    count = given if isinstance(given, int) else len(given)
    check_count(count)
    layout = given
    if isinstance(given, int):
        more = map(Runway, NUMERALS[airport.runways : count])
        layout = airport.layout and (*airport.layout[:count], *more)
    kept = (
        x._replace(runways=tuple(r for r in x.runways if r <= count)) for x in airport.dependent
    )
    dependent = tuple(each for each in kept if len(each.runways) > 1)
    changed = replace(airport, runways=count, layout=layout, dependent=dependent, changes=())
    return changed.with_timed(airport.changes)


def _traffic(changes: Changes, label: str, entry: ChangeFile, log: LogNames) -> Scenario:
    classes = changes.airport.classes
    classifier = Classifier(classes, departures=changes.airport.departures)
    types = log.types or LogTypes(classifier, [], np.empty(0, int))
    if entry.add_per_hour or entry.grow != 1:
        own = _classes_of(entry.of_class, classes, types) if entry.of_class else ()
        more = MoreTraffic(entry.when, entry.add_per_hour, entry.grow, own)
        changes.traffic.append((label, more))
    if entry.swap:
        with error_context("swap"):
            changes.traffic.append((label, _swap(entry.when, entry.swap, classes, types)))
    return changes.airport


def _classes_of(name: str, classes: Sequence[str], types: LogTypes) -> tuple[int, ...]:
    """Return the class of this name, all of a kind, or a type's class in each kind."""
    kinds, is_class = types.classifier.kinds, match_key(name) in map(match_key, classes)
    if not is_class and (kind := kind_named(name)):
        if own := tuple(k for k, each in enumerate(kinds) if kind_named(each) == kind):
            return own
        raise InputError(f"class: the scenario has no {kind}")
    k = _class_of("class", name, classes, types)
    counterparts = {k if is_class else types.classifier.counterpart(k, each) for each in kinds}
    return tuple(sorted(each for each in counterparts if each is not None))


def _class_of(key: str, name: str, classes: Sequence[str], types: LogTypes) -> int:
    if match_key(name) in (names := list(map(match_key, classes))):
        return names.index(match_key(name))
    k = types.classifier.classify(name)
    if isinstance(k, int):
        return k
    raise InputError(
        f"{key}: {name!r} is neither a class nor a known type; {suggest(name, classes)}"
    )


def _swap(when: When, given: SwapFile, classes: Sequence[str], types: LogTypes) -> Swap:
    is_class = match_key(given.before) in map(match_key, classes)
    code = None if is_class else types.code_of(given.before)
    if not is_class and code is None and len(types.codes):
        remedy = suggest(given.before.upper(), [*classes, *types.commonest()])
        raise InputError(f"from: no flight of the log is of the type {given.before!r}; {remedy}")
    before = _class_of("from", given.before, classes, types)
    if not is_class and code is None:
        raise InputError(
            f"from: this traffic has classes and no types, so {given.before!r} cannot be told from "
            f"the rest of {classes[before]!r}; give that class, with the share that it has in it"
        )
    after = _class_of("to", given.after, classes, types)
    if match_key(given.after) not in map(match_key, classes):  # a type keeps the kind of movement
        kind = types.classifier.kinds[before]
        if (of_that_kind := types.classifier.counterpart(after, kind)) is None:
            raise InputError(f"to: the scenario has no class for {kind}s of {given.after!r}")
        after = of_that_kind
    if after == before:
        raise InputError(
            f"{given.before!r} and {given.after!r} are both of the class {classes[after]!r}, so "
            "nothing would change; a scenario such as recat-eu has finer classes"
        )
    return Swap(when, before, code, after, given.share)


def _closures_and_gaps(changes: Changes, label: str, entry: ChangeFile, log: LogNames) -> Scenario:
    airport, when = changes.airport, entry.when
    added = _table(entry.separation_add_s, airport.classes)
    closed = sorted({r for given in entry.close for r in _closed(given, airport, log.runways)})
    if when.is_timed:
        table = tuple(map(tuple, added.tolist())) if added.any() else None
        timed = TimedChange(when, entry.separation_factor, table, tuple(closed))
        if timed != TimedChange(when):
            changes.timed.append((label, timed))
        return airport
    _check_gaps(airport, added)
    if not closed:
        return replace(airport, separation_s=(airport.b + added).tolist())
    _check_ends(airport, np.isin(range(airport.runways), closed)[None])
    layout = list(airport.layout or map(Runway, airport.runway_names))
    for r in closed:
        layout[r] = Runway(layout[r].name, airport.classes)
    return replace(airport, separation_s=(airport.b + added).tolist(), layout=tuple(layout))


def _table(given: Any, classes: Sequence[str]) -> np.ndarray:
    """Return the seconds to add, by [leader, follower]. A pair that is not named gets none."""
    key = "separation_add_s"
    if isinstance(given, dict):
        rows = by_class_name(key, given, classes, dict[str, float]())
        given = [by_class_name(key, row, classes, 0.0) for row in rows]
    elif isinstance(given, list):
        check_square(key, given, len(classes))
    return np.broadcast_to(np.array(given, float), (len(classes), len(classes)))


def _closed(given: bool | int | str, airport: Scenario, in_log: Sequence[str]) -> range:
    """Return the runways that an entry of `close` names, counted from 0."""
    if isinstance(given, bool):
        return range(airport.runways * given)
    names = airport.runway_names
    if match_key(str(given)) in set(map(match_key, in_log)) - set(map(match_key, names)):
        if len(in_log) != airport.runways:
            numbers = f", or a number from 1 to {airport.runways}" if airport.runways > 1 else ""
            raise InputError(
                f"close: the model has only the {airport.runways} of the log's {len(in_log)} "
                f"runways in use at any one time, and does not know when that is {given!r}; give "
                f"true to stop all landings{numbers}"
            )
        names, given = list(in_log), str(given)  # the runways of a log's model are all alike
    number = runway_number(given, names, "close")
    return range(number - 1, number)


def _stretched(changes: Changes, factor: float) -> Changes:
    """Return the changes with every gap of the airport so many times as long."""
    if factor == 1:
        return changes

    def longer(seconds: Any) -> Any:
        if isinstance(seconds, tuple):
            return tuple(map(longer, seconds))
        return seconds * factor if isinstance(seconds, int | float) else seconds

    airport = changes.airport
    airport = replace(
        airport,
        separation_s=longer(airport.separation_s),
        dependent=tuple(x._replace(separation_s=longer(x.separation_s)) for x in airport.dependent),
        changes=tuple(x._replace(added_s=longer(x.added_s)) for x in airport.changes),
    )
    timed = [(label, x._replace(added_s=longer(x.added_s))) for label, x in changes.timed]
    return Changes(airport, changes.traffic, timed)


def _check_times(changes: Changes) -> None:
    """Refuse timed changes that together never let a class land, or make a gap negative."""
    airport = changes.airport
    timed = [*airport.changes, *(change for _, change in changes.timed)]
    is_closed = np.zeros((DAY // 60, airport.runways), bool)  # in each minute of every day
    for change in timed:
        if not change.when.dates:
            is_closed[:, list(change.closed)] |= change.when.shares(len(is_closed))[:, None] > 0
    _check_ends(airport, is_closed)
    adding = [each for each in timed if each.added_s]
    days = [day for each in adding for day in each.when.dates] or [0]
    spans = [each.when.spans(min(days) - 2, max(days) + 2) for each in adding]
    edges = np.concatenate([[], *spans], axis=None)
    for holds in {tuple(row) for row in np.transpose([within(own, edges) for own in spans])}:
        _check_gaps(airport, np.tensordot(holds, [each.added_s for each in adding], 1))


def _check_ends(airport: Scenario, is_closed: np.ndarray) -> None:
    """Refuse closures by [time, runway] that leave a class no time to land."""
    can_land = airport.is_open[~is_closed.all(axis=0)].any(axis=0)
    for k in np.flatnonzero(airport.is_open.any(axis=0) & ~can_land):
        who = airport.classes[k] if can_land.any() else "aircraft"
        raise InputError(
            f"close: the closure never ends, so no {who} could ever land; give the hours in which "
            'it holds, such as hours = "21:00-22:00"'
        )


def _check_gaps(airport: Scenario, added: np.ndarray) -> None:
    for k, j in np.argwhere(airport.b + added < 0):
        raise InputError(
            f"separation_add_s: {airport.classes[j]!r} keeps only {airport.b[k, j]:.4g} s behind "
            f"{airport.classes[k]!r}, so {-added[k, j]:.4g} s cannot be taken off"
        )
