"""An airport and its traffic."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, NotRequired, TypedDict

import numpy as np

from policysearch.errors import InputError
from policysearch.runways.model.cautions import FIT_WARNED, NEGLIGIBLE_WAIT, PACE_IN_RATES, FitNotes
from policysearch.runways.model.changes import TimedChange, TimedChangeDocument
from policysearch.runways.model.classes import check_classes, checked_mix
from policysearch.runways.model.costs import CostsDocument, WaitingCosts
from policysearch.runways.model.day import Day, DayDocument, clock_time
from policysearch.runways.model.departures import (
    KINDS,
    ShiftsByKind,
    checked_departures,
    checked_max_shift,
    flights_word,
)
from policysearch.runways.model.dependence import (
    Dependence,
    DependenceDocument,
    checked_dependence,
    separation_tables,
)
from policysearch.runways.model.runways import (
    NUMERALS,
    Runway,
    RunwayDocument,
    check_count,
    checked_layout,
)
from policysearch.runways.model.separations.checks import checked_separations
from policysearch.runways.model.separations.triangle import shortfalls, worst_breach
from policysearch.runways.model.timetable import Timetable
from policysearch.runways.model.timing import daily_timetable
from policysearch.runways.model.weighting import Weighting
from policysearch.units import DAY, HOUR, HOURS, significant

USUAL_SIGHT, MAX_SIGHT = 12, 32  # aircraft; an arrival manager sees 20 or more
# Far beyond any airport, and still well within the kernel's float32.
MIN_PER_HOUR, MAX_PER_HOUR = 1e-3, 1e6


class ScenarioDocument(TypedDict):
    """The keys of a scenario file."""

    name: str
    classes: list[str]
    mix: list[float]
    separation_s: list[list[float]]
    arrivals_per_hour: float | None
    runways: int | list[RunwayDocument]
    departures: NotRequired[list[str]]
    max_shift: NotRequired[int | dict[str, int]]
    sight: NotRequired[int]
    dependent: NotRequired[list[DependenceDocument]]
    day: NotRequired[DayDocument]
    change: NotRequired[list[TimedChangeDocument]]
    includes: NotRequired[list[str]]
    costs: NotRequired[CostsDocument]
    log: NotRequired[dict[str, Any]]
    fit: NotRequired[FitNotes]


@dataclass(frozen=True)
class Scenario:
    """An airport and its traffic. `p`, `b` and `rate` give it in the paper's notation.

    Args:
        classes: The names of the aircraft classes.
        mix: Each class's share of the arrivals. A day with rates by class sets its own.
        separation_s: The seconds that each follower keeps behind each leader. Rows lead.
        arrivals_per_hour: The rate, which may be left to the function that needs one. With a
            day it is that of the busiest period, and scales the whole day.
        runways: Their number, 1 to 4. A list such as a file has, with each one's `name` and the
            classes that it is `closed_to`, becomes its length and the `layout`.
        name: What results call it.
        log: How `fit` read its log, so that a replay reads one alike.
        day: The daily demand of a loaded scenario. Without one, arrivals are steady and Poisson.
        layout: The runways of a loaded scenario. Without one, every runway takes every class.
        max_shift: The places, 0 to 7, by which an aircraft may move from its order of arrival.
            With `departures` it holds within each queue, and may be a dict with a number for
            "arrivals" and one for "departures".
        dependent: The dependent runways of a loaded scenario. Without any, all are independent.
        costs: The [costs] of a loaded scenario. Without them, the defaults apply.
        fit: What `fit` assumed and warned of, which results then repeat.
        sight: The oldest aircraft without a slot that a planner knows: `max_shift` + 1 to 32.
        weighting: What a study minimizes in place of the plain wait. The study sets it.
        changes: The closures and separations that hold for some hours of a loaded scenario's day.
        includes: Its other [[change]] entries, in words. The other fields already allow for them.
        departures: The classes that wait in a queue of their own. Without any there is one line.

    Example:
        >>> port = Scenario(("heavy", "light"), (0.5, 0.5), ((90, 150), (60, 60)), 60)
        >>> port.mean_separation
        90.0
    """

    classes: tuple[str, ...]
    mix: tuple[float, ...]
    separation_s: tuple[tuple[float, ...], ...]
    arrivals_per_hour: float | None = None
    runways: int = 2
    name: str = field(default="scenario", compare=False)
    log: dict[str, Any] | None = field(default=None, compare=False, repr=False)
    day: Day | None = None
    layout: tuple[Runway, ...] = ()
    max_shift: int | ShiftsByKind = 0
    dependent: tuple[Dependence, ...] = ()
    costs: WaitingCosts | None = field(default=None, compare=False, repr=False)
    fit: FitNotes | None = field(default=None, compare=False, repr=False)
    sight: int = USUAL_SIGHT
    weighting: Weighting | None = field(default=None, repr=False)
    changes: tuple[TimedChange, ...] = field(default=(), repr=False)
    includes: tuple[str, ...] = field(default=(), compare=False, repr=False)
    departures: tuple[str, ...] = ()

    def __post_init__(self) -> None:
        check_classes(self.classes)
        size = len(self.classes)
        object.__setattr__(self, "classes", tuple(self.classes))
        if self.day is not None:
            self._take_from_day(self.day)
        object.__setattr__(self, "mix", checked_mix(self.mix, size))
        object.__setattr__(self, "separation_s", checked_separations(self.separation_s, size))
        self._check_runways()
        self._check_order()
        if not isinstance(self.costs, WaitingCosts | None):
            raise InputError("costs: give them to load_scenario, among the keys of a scenario file")
        if self.changes and not (self.day and isinstance(self.changes[0], TimedChange)):
            raise InputError("changes: give them to load_scenario, among a scenario's keys")
        if self.mean_separation == 0:
            raise InputError("separation_s: the classes with traffic need a separation above 0")
        per_hour = self.arrivals_per_hour
        if per_hour is not None and not MIN_PER_HOUR <= per_hour <= MAX_PER_HOUR:
            raise InputError(
                f"the rate must be positive, from {MIN_PER_HOUR} to {MAX_PER_HOUR:,.0f} "
                f"arrivals an hour; found {per_hour:g}"
            )

    def _take_from_day(self, day: Day) -> None:
        if not isinstance(day, Day):
            raise InputError("day: give it to load_scenario, among the keys of a scenario file")
        if day.by_class:
            object.__setattr__(self, "mix", day.mix)
        if self.arrivals_per_hour is None:
            object.__setattr__(self, "arrivals_per_hour", day.peak)

    def _check_runways(self) -> None:
        layout: Sequence[object] = self.layout
        if isinstance(self.runways, list | tuple):
            layout = self.runways
            object.__setattr__(self, "runways", len(layout))
        check_count(self.runways)
        object.__setattr__(self, "runways", int(self.runways))
        object.__setattr__(self, "layout", checked_layout(layout, self.classes) if layout else ())
        if layout and len(layout) != self.runways:
            raise InputError(
                f"runways: {self.name} lists its {len(layout)}, so it cannot have {self.runways}; "
                "change that list"
            )
        self.check_open(self.p)

    def _check_order(self) -> None:
        departures = checked_departures(self.departures, self.classes)
        object.__setattr__(self, "departures", departures)
        object.__setattr__(self, "max_shift", checked_max_shift(self.max_shift, bool(departures)))
        least = self.widest_shift + 1
        if isinstance(self.sight, bool) or self.sight not in range(least, MAX_SIGHT + 1):
            raise InputError(
                f"sight: must be a whole number of aircraft, from max_shift + 1 = "
                f"{least} to {MAX_SIGHT}; found {self.sight!r}"
            )
        object.__setattr__(self, "sight", int(self.sight))
        dependent = checked_dependence(self.dependent, self.runway_names, len(self.classes))
        object.__setattr__(self, "dependent", dependent)

    @property
    def runway_names(self) -> list[str]:
        return [each.name for each in self.layout] or list(NUMERALS[: self.runways])

    @property
    def costs_or_defaults(self) -> WaitingCosts:
        return self.costs or WaitingCosts.usual(self.classes)

    @property
    def weighting_or_plain(self) -> Weighting:
        plain = Weighting((1.0,) * len(self.classes), 0.0, self.costs_or_defaults.late_after_s)
        return self.weighting or plain

    def weighted(self, class_weights: Sequence[float] | None, late_weight: float) -> "Scenario":
        """Return the scenario with this weighting, in which the mean aircraft's weight is 1."""
        if not (class_weights or late_weight):
            return self
        weighting = self.weighting_or_plain._replace(late_weight=float(late_weight))
        if class_weights:
            scaled = np.array(class_weights) / (self.p @ class_weights)
            weighting = weighting._replace(weights=tuple(scaled.tolist()))
        return replace(self, weighting=weighting)

    @property
    def fit_warnings(self) -> list[str]:
        return [f"{FIT_WARNED}{each}" for each in self.fit["warnings"]] if self.fit else []

    def warnings(self, up_to_per_hour: float = 0) -> list[str]:
        """Return what should stand beside any result on this scenario, at rates up to that."""
        warnings = self.fit_warnings
        if not self.day:
            return warnings
        has_entries = (self.log or {}).get("entry_column", "none") != "none"
        if has_entries and self.day.fitted_peak_per_hour and not self.day.pace:
            warnings.append(PACE_IN_RATES)
        if not self.timetable:  # or the waits are in real seconds
            warnings += self.day.pace_warnings()
        return warnings + self.day.scaling_warnings(up_to_per_hour)

    def is_negligible(self, wait_s: float) -> bool:
        """Return whether a mean wait is so short that no rule could gain anything worth having."""
        return wait_s < NEGLIGIBLE_WAIT * self.mean_separation

    @property
    def is_sequenced(self) -> bool:
        """Whether aircraft may change places or runways are dependent, unlike the paper's model."""
        return self.may_reorder or bool(self.dependent)

    @property
    def may_reorder(self) -> bool:
        """Whether aircraft may change places, within a queue or between two."""
        return self.window_size > 1

    @property
    def max_shifts(self) -> tuple[int, ...]:
        """The `max_shift` of each queue: of the one line, or of the arrivals and the departures."""
        if isinstance(self.max_shift, ShiftsByKind):
            return tuple(self.max_shift)
        return (self.max_shift,) * (len(KINDS) if self.departures else 1)

    @property
    def widest_shift(self) -> int:
        return max(self.max_shifts)

    @property
    def window_size(self) -> int:
        """The aircraft among which a rule chooses: the `max_shift` + 1 oldest of each queue."""
        return sum(places + 1 for places in self.max_shifts)

    @cached_property
    def queue_of(self) -> np.ndarray:
        """The number of each class's queue: 1 for a departure, and otherwise 0."""
        return np.array([int(name in self.departures) for name in self.classes])

    @property
    def queue_shares(self) -> np.ndarray:
        """Each queue's share of the traffic."""
        return np.bincount(self.queue_of, self.p, minlength=len(self.max_shifts))

    @property
    def kinds(self) -> dict[str, np.ndarray]:
        """Whether each class is of a kind, by the kind's name. It is empty for one line."""
        return {kind: self.queue_of == q for q, kind in enumerate(KINDS) if self.departures}

    @property
    def flights(self) -> str:
        """What messages call its traffic."""
        return flights_word(bool(self.departures))

    def in_one_line(self) -> "Scenario":
        """Return the scenario in which all aircraft keep the order of their due times."""
        return replace(self, max_shift=0, departures=())

    @cached_property
    def separations(self) -> np.ndarray:
        """Seconds from class k on runway r to class j on runway q, [r, q, k, j].

        Between independent runways they are -inf, which holds nobody back.
        """
        return separation_tables(self.b, self.runways, self.dependent)

    def separations_with(self, added: np.ndarray) -> np.ndarray:
        """Return the `separations` if these seconds are added to the table."""
        return separation_tables(self.b + added, self.runways, self.dependent)

    @cached_property
    def timetable(self) -> Timetable | None:
        """The timetable of its timed changes, if it has any. It then has the day's pace too."""
        if not (self.day and self.changes):
            return None
        return daily_timetable(self.changes, self.day.pace, self.separations_with)

    def with_timed(self, changes: Sequence[TimedChange]) -> "Scenario":
        """Return it with these timed changes, less the closures of runways that it lacks."""
        own = (x._replace(closed=tuple(r for r in x.closed if r < self.runways)) for x in changes)
        return replace(self, changes=tuple(own))

    def with_least_gaps(self) -> "Scenario":
        """Return it with all that its timed changes take off the table taken off all day."""
        if not (tables := [each.added_s for each in self.changes if each.added_s]):
            return self
        least = np.maximum(self.b + np.minimum(tables, 0).sum(axis=0), 1e-3)
        changes = tuple(each._replace(added_s=None) for each in self.changes)
        return replace(self, separation_s=least.tolist(), changes=changes)

    def check_open(self, traffic: np.ndarray) -> None:
        """Raise InputError if every runway is closed to a class whose `traffic` is above 0."""
        for k in np.flatnonzero((traffic > 0) & ~self.is_open.any(axis=0)):
            raise InputError(
                f"runways: {self.classes[k]!r} has traffic, but every runway is closed to it; "
                "open one"
            )

    @cached_property
    def is_open(self) -> np.ndarray:
        """Whether each runway is open to each class, by [runway, class]."""
        closed = [each.closed_to for each in self.layout] or [()] * self.runways
        return np.array([[name not in own for name in self.classes] for own in closed])

    @property
    def closed(self) -> tuple[tuple[int, ...], ...]:
        """The numbers of the classes that may not use each runway."""
        return tuple(tuple(k for k, may in enumerate(row) if not may) for row in self.is_open)

    @property
    def has_closures(self) -> bool:
        """Whether any runway is closed to a class with traffic."""
        return not self.is_open[:, self.p > 0].all()

    @cached_property
    def even_shares(self) -> np.ndarray:
        """The shares by [runway, class] when each class is split evenly over its open runways."""
        return self.is_open / np.maximum(self.is_open.sum(axis=0), 1)

    def shares(self, delta: np.ndarray) -> np.ndarray:
        """Return a two-runway split's shares by [runway, class]. A closure overrides `delta`."""
        free = self.is_open.sum(axis=0) == 2
        return np.where(free, [delta, 1 - delta][: self.runways], self.even_shares)

    @property
    def p(self) -> np.ndarray:
        return np.array(self.mix) / math.fsum(self.mix)

    @property
    def b(self) -> np.ndarray:
        return np.array(self.separation_s)

    @property
    def per_hour(self) -> float:
        """`arrivals_per_hour`, which raises InputError here if it is not set."""
        if self.arrivals_per_hour is None:
            raise InputError(f"{self.name}: no rate; set arrivals_per_hour, or give --rate")
        return float(self.arrivals_per_hour)

    @property
    def rate(self) -> float:
        """λ, in arrivals a second."""
        return self.per_hour / HOUR

    @property
    def mean_separation(self) -> float:
        """The mean separation between two random arrivals, in seconds: the paper's E B (3.1)."""
        return float(self.p @ self.b @ self.p)

    @property
    def demand(self) -> np.ndarray:
        """Arrivals an hour, [period, class]. Steady traffic has one period."""
        if self.day is None:
            return self.per_hour * self.p[None]
        rates = np.transpose(self.day.per_hour) * (self.per_hour / self.day.peak)
        return rates if self.day.by_class else rates * self.p

    @property
    def work(self) -> np.ndarray:
        """The seconds of separation that each period needs in an hour, without any sorting."""
        demand = self.demand
        work = (demand @ self.b * demand).sum(axis=1) / np.maximum(demand.sum(axis=1), 1e-300)
        return work * self.day.period_paces if self.day else work

    @cached_property
    def flows(self) -> np.ndarray:
        """Shares of all arrivals, [period, class], with one period unless the mix changes."""
        return self.day.flows() if self.day and self.day.by_class else self.p[None]

    @property
    def per_day(self) -> float:
        peaking = self.day.peak / float(self.day.totals.mean()) if self.day else 1.0
        return self.per_hour / peaking * HOURS

    def arrivals_in_days(self, days: int) -> int:
        """Return the number of arrivals in so many days, or 0 for steady traffic."""
        return math.ceil(days * self.per_day) if self.day else 0

    @property
    def peaking(self) -> float:
        """The busiest period's rate over the mean rate, on the clock on which the table holds."""
        if self.day is None:
            return 1.0
        periods = float((1 / self.day.period_paces).sum())
        if self.timetable:
            periods = self.timetable.period / DAY * len(self.day.totals)
        return self.day.peak / float(self.day.totals.sum() / periods)

    def steady(self) -> "Scenario":
        """Return the scenario with steady Poisson arrivals, at its rate and with its mean mix."""
        return replace(self, day=None, changes=()) if self.day else self

    def with_period(self, rates: np.ndarray) -> "Scenario":
        """Return the scenario with steady traffic at these rates by class, a row of `demand`."""
        total = float(rates.sum())
        mix, rate = tuple(rates / total), significant(total, 12)
        return replace(self, day=None, changes=(), mix=mix, arrivals_per_hour=rate)

    def including(self, classes: np.ndarray) -> "Scenario":
        """Return the airport with a share in the mix for each of these classes too.

        The triangle inequality and the closures are checked only for classes with a share, so
        arrivals that are not drawn from the mix need this.
        """
        return self.with_period(self.p + np.isin(range(len(self.classes)), classes))

    def busiest_period(self) -> tuple[str, "Scenario"]:
        """Return the busiest period's times and its steady scenario. `work` settles a tie."""
        demand = self.demand
        totals = demand.sum(axis=1)
        n = int(np.where(totals >= totals.max() * (1 - 1e-9), self.work, -1).argmax())
        times = (clock_time(each * DAY / len(demand)) for each in (n, n + 1))
        pace = self.day.period_paces[n] if self.day else 1
        return " to ".join(times), self.with_period(demand[n]).at_pace(pace)

    def at_pace(self, pace: float) -> "Scenario":
        """Return the scenario with separations that are so many times as long."""
        return replace(self, separation_s=(pace * self.b).round(9).tolist()) if pace != 1 else self

    def at(self, arrivals_per_hour: float) -> "Scenario":
        return replace(self, arrivals_per_hour=float(arrivals_per_hour))

    def with_traffic_only(self) -> "Scenario":
        """Return the same airport without the classes that never arrive."""
        used = np.flatnonzero(self.p)
        classes = tuple(self.classes[k] for k in used)
        layout = (Runway(n, tuple(c for c in closed if c in classes)) for n, closed in self.layout)
        departures = tuple(name for name in self.departures if name in classes)
        return replace(
            self,
            classes=classes,
            departures=departures,
            max_shift=self.max_shift if departures else self.max_shifts[0],
            layout=tuple(layout),
            mix=tuple(self.mix[k] for k in used),
            separation_s=self.b[np.ix_(used, used)].tolist(),
            dependent=tuple(each.for_classes(used) for each in self.dependent),
            day=self.day and self.day.for_classes(used),
            changes=tuple(each.for_classes(used) for each in self.changes),
            costs=self.costs and self.costs.for_classes(used.tolist()),
            weighting=self.weighting and self.weighting.for_classes(used.tolist()),
        )

    @cached_property
    def broken_triangle(self) -> str | None:
        """A sentence on three classes whose separations break the triangle inequality, or None.

        If they do, it is not enough to keep clear of the last aircraft alone.
        """
        used = self.with_traffic_only()
        return worst_breach(used.b, used.classes)

    @cached_property
    def remembered_classes(self) -> tuple[int, ...]:
        """The classes that an aircraft before the last one may hold up, as the table breaks the
        triangle inequality for them. The others need only keep clear of the last aircraft."""
        is_held = shortfalls(self.with_traffic_only().b).any(axis=(0, 1))
        return tuple(np.flatnonzero(self.p)[is_held].tolist())

    def document(self) -> ScenarioDocument:
        runways = [RunwayDocument(name=r.name, closed_to=list(r.closed_to)) for r in self.layout]
        document: ScenarioDocument = {
            "name": self.name,
            "classes": list(self.classes),
            "mix": list(self.mix),
            "separation_s": self.b.tolist(),
            "arrivals_per_hour": self.arrivals_per_hour,
            "runways": runways or self.runways,
        }
        if self.departures:
            document["departures"] = list(self.departures)
        if isinstance(self.max_shift, ShiftsByKind):
            document["max_shift"] = self.max_shift._asdict()
        elif self.max_shift:
            document["max_shift"] = self.max_shift
        if self.sight != USUAL_SIGHT:
            document["sight"] = self.sight
        if self.dependent:
            document["dependent"] = [each.document(self.runway_names) for each in self.dependent]
        if self.day:
            document["day"] = self.day.document(self.classes)
        if self.changes:
            document["change"] = [each.document(self.runway_names) for each in self.changes]
        if self.includes:
            document["includes"] = list(self.includes)
        if self.costs:
            document["costs"] = self.costs.document()
        if self.log:
            document["log"] = self.log.copy()
        if self.fit:
            document["fit"] = self.fit.copy()
        return document


class AnyAirport(Scenario):
    """Stands in for the unknown airport of a rule that chooses between any two runways."""

    @classmethod
    def of(cls, classes: tuple[str, ...]) -> "AnyAirport":
        n = len(classes)
        return cls(classes, (1 / n,) * n, ((1.0,) * n,) * n)
