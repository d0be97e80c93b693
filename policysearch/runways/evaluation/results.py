"""What evaluations return. A key with "ci95" in its name holds the ends of a 95% interval."""

from typing import Literal, NamedTuple, NotRequired, TypedDict

import numpy as np

from policysearch.logs.results import LogSummary
from policysearch.runways.model.costs import CostsDocument
from policysearch.runways.model.scenario import ScenarioDocument


class Wait(TypedDict):
    mean_wait_s: float
    ci95_s: list[float] | None  # None in a short replay


class Overtaking(TypedDict):
    """An aircraft overtakes if it lands before one that arrived before it."""

    share: float
    share_ci95: list[float] | None
    lead_s: float | None  # mean lead over the latest landing of an earlier arrival, if any
    lead_ci95_s: list[float] | None


class Shifts(TypedDict):
    """The places by which aircraft got their slots later than in order of arrival."""

    moved: float  # the share of aircraft whose shift is not 0
    moved_ci95: list[float] | None
    shares: dict[str, float]  # by shift, from the earliest: "-1", "0", "1"
    by_class: dict[str, float | None]  # mean shifts; None for a class without traffic


AS_FLOWN = "as-flown"
"""The name of the row for the order in which a log's aircraft landed."""


class Saving(TypedDict):
    """What a policy saves against `as-flown`, or in a trial without that against the usual rule.

    It is negative where the policy does worse.
    """

    arrivals: float  # on which this is saved: those of a day, or of the log if it is shorter
    share: float  # of the wait of `as-flown`
    share_ci95: list[float] | None  # None in a short replay, as are the other intervals
    minutes: float
    minutes_ci95: list[float] | None
    fuel_kg: float
    fuel_ci95_kg: list[float] | None
    co2_kg: float
    co2_ci95_kg: list[float] | None
    money: float
    money_ci95: list[float] | None


class Reference(TypedDict):
    """Another policy that a row is set against. Its wait is weighted in a weighted study."""

    policy: str
    verdict: str
    mean_wait_s: float | None
    ci95_s: list[float] | None
    difference_s: float | None  # the row's wait minus this one's, paired
    difference_ci95_s: list[float] | None


class ComparisonRow(TypedDict):
    """One policy at one rate. Except in a replay, only a stable policy has measurements."""

    policy: str
    baseline: bool
    arrivals_per_hour: float
    stable: bool | None  # None in a replay
    verdict: str
    best_baseline: str | None
    mean_wait_s: float | None
    ci95_s: list[float] | None
    difference_s: float | None  # this policy's objective minus the best baseline's
    difference_ci95_s: list[float] | None
    above_optimum: float | None
    above_optimum_ci95: list[float] | None
    p95_wait_s: float | None
    p95_ci95_s: list[float] | None
    by_class: dict[str, Wait | None] | None  # None for a class without traffic
    runway_shares: list[float] | None
    arrivals: int | None
    overtaking: NotRequired[Overtaking | None]  # missing from results that release 0.1 stored
    shifts: NotRequired[Shifts | None]  # these five are missing from earlier releases' results
    above_hindsight: NotRequired[float | None]  # a share of that schedule's wait, on its arrivals
    above_hindsight_ci95: NotRequired[list[float] | None]
    late_share: NotRequired[float | None]  # of the flights, that wait longer than `late_after_s`
    late_share_ci95: NotRequired[list[float] | None]
    weighted: NotRequired[Wait]  # with class weights or a late weight
    start: NotRequired[Reference]  # for a study's policies: the best of its starts
    best_split: NotRequired[Reference]  # for a user's split: the best of the baselines that split
    traffic_factor: NotRequired[float]  # these two in a replay
    longest_wait_s: NotRequired[float]
    by_kind: NotRequired[dict[str, Wait | None] | None]  # if the departures have their own queue
    by_hour: NotRequired[dict[str, Wait | None] | None]  # these three for a day
    saved_aircraft_hours: NotRequired[float | None]  # in a day, against the best baseline
    saved_ci95_aircraft_hours: NotRequired[list[float] | None]
    saving: NotRequired[Saving | None]  # in a replay with entry times; None where none is claimed


def objective_wait(row: ComparisonRow) -> Wait | None:
    """Return the wait that ranks policies: the weighted one, if there is one."""
    if row["mean_wait_s"] is None:
        return None
    return row.get("weighted") or Wait(mean_wait_s=row["mean_wait_s"], ci95_s=row["ci95_s"])


class OptimumAtRate(TypedDict):
    arrivals_per_hour: float
    mean_wait_s: float
    error_s: float


class Hindsight(Wait):
    """The best schedule found for some of the arrivals, with all of them known in advance."""

    arrivals_per_hour: float
    bound_s: float  # no schedule of these arrivals has a lower mean wait
    exact: bool  # whether the schedule is proved to be the best
    arrivals: int
    weighted: NotRequired[bool]  # whether its waits are weighted, and are the least such


class HourOfDay(TypedDict):
    demand_per_hour: float
    coin_capacity_per_hour: float | None  # of this hour's mix; None on dependent runways
    capacity_per_hour: float | None  # the most for any policy; None if it is infinite


class DayAtRate(TypedDict):
    arrivals_per_hour: float
    arrivals_per_day: float
    hours: dict[str, HourOfDay]  # by their beginnings, such as "07:00"


class ReplayedLog(LogSummary):
    note: str
    days: int
    notes: list[str]  # what the replay does not take from the scenario, and what policies saw


class Delays(TypedDict):
    """The mean delay of some of a log's flights, as measured and in the model."""

    arrivals: int
    measured_delay_s: float
    model_delay_s: float
    pace: float | None  # their gaps over the table's, so above 1 is slow; None without a queue


class Flown(Delays):
    """What a log with entry times shows, and how well the model explains its delay."""

    measured_ci95_s: list[float] | None  # over its days; None for too few
    model_ci95_s: list[float] | None
    queue_s: float  # the wait in the flown order; with the scatter it makes the model's delay
    queue_ci95_s: list[float] | None
    scatter_s: float  # the measured delay of the flights that find no queue
    queue_share: float | None  # of the model's delay, unless that is 0
    daily_correlation: float | None  # of the queue and the measured delay; None for too few days
    agrees: bool  # whether the two delays are within a quarter of the measured one
    explained: bool  # whether they agree, and not mostly by the scatter
    by_day: dict[str, Delays]
    by_hour: dict[str, Delays | None]  # by due time; None without traffic
    by_runway: dict[str, Delays]  # these two are empty if the log does not name them
    by_sector: dict[str, Delays]
    runways: int  # in use at once
    landings_by_runway: dict[str, int]
    separation_s: list[list[float]]
    pairs: list[list[int]]  # of queued aircraft, behind each separation
    moved_within: list[float]  # the shares that landed within 0 to 7 places of their due order
    max_shift: int  # the fewest places that cover 95% of them, and at most 7
    entry_column: str | None
    bearing_column: str | None
    runway_column: str | None
    costs: NotRequired[CostsDocument]  # these two in a replay
    limits: NotRequired[list[str]]  # of the savings; empty if none is claimed


class ShadowRow(Wait):
    """One policy's live sequencer in a shadow trial, at one freeze."""

    policy: str
    baseline: bool
    arrivals_per_hour: float
    freeze_s: float
    saving: Saving | None  # None where none is claimed
    place_changes: float  # of a flight before it was frozen, on average
    by_kind: NotRequired[dict[str, Wait | None]]  # if the departures have their own queue


class TrialSummary(TypedDict):
    against: str  # the row that the savings are set against, which needs no estimates
    estimate_error_s: float
    outer_error_s: float | None  # the standard deviation of the estimates at an outer fix
    arrivals: int


class WorstHour(TypedDict):
    """The hour whose mean wait a what-if changes most."""

    hour: str  # in which the flights are due, such as "07:00"
    mean_wait_s: float
    change_s: float
    change_ci95_s: list[float] | None


class WhatIfRow(ComparisonRow):
    """One policy with a what-if's changes. These keys are None unless both sides are stable."""

    against: str | None  # its row without them: its own, or the usual rule's if it had none
    change_s: float | None  # of the mean wait
    change_ci95_s: list[float] | None
    change_minutes: float | None  # these four are of all flights' waiting, in the what-if's `per`
    change_minutes_ci95: list[float] | None
    change_fuel_kg: float | None
    change_fuel_ci95_kg: list[float] | None
    change_co2_kg: float | None
    change_co2_ci95_kg: list[float] | None
    change_money: float | None
    change_money_ci95: list[float] | None
    change_late_share: float | None
    change_late_share_ci95: list[float] | None
    worst_hour: WorstHour | None
    recovery_s: float | None  # if every change has hours or dates
    recovery_ci95_s: list[float] | None
    taken_back_s: float | None  # the usual rule's `change_s`, if that is above 0, less this one
    taken_back_ci95_s: list[float] | None


class WhatIfResult(TypedDict):
    name: str
    changes: list[str]  # in words
    per: Literal["hour", "day", "date", "log"]  # "date" is each of the days that `dates` names
    currency: str
    results: list[WhatIfRow]
    warnings: list[str]


class Comparison(TypedDict):
    scenario: ScenarioDocument
    results: list[ComparisonRow]
    optimum: list[OptimumAtRate]
    hindsight: NotRequired[list[Hindsight]]  # missing from earlier releases' results
    class_weights: NotRequired[list[float]]
    late_weight: NotRequired[float]
    replay: NotRequired[ReplayedLog]
    flown: NotRequired[Flown]
    day: NotRequired[list[DayAtRate]]
    shadow: NotRequired[list[ShadowRow]]
    trial: NotRequired[TrialSummary]
    what_ifs: NotRequired[list[WhatIfResult]]
    warnings: NotRequired[list[str]]


def is_weighted(comparison: Comparison) -> bool:
    return "class_weights" in comparison or "late_weight" in comparison


class Schedule(NamedTuple):
    """Every flight's slot in a replay, under one policy. Arrays are in order of due time."""

    policy: str
    traffic_factor: float
    classes: np.ndarray
    due_s: np.ndarray  # from the first flight's
    waits: np.ndarray
    runways: np.ndarray | None  # counted from 0; None for a flown order on several
    shifts: np.ndarray
    what_if: str | None = None  # with one, the flights are those of its first draw, and have:
    numbers: np.ndarray | None = None  # their places in the log, or -1 for an added one
    clock: np.ndarray | None = None  # their due times on the log's clock


class DayCheck(TypedDict):
    """The model's wait beside that of the log's own arrivals."""

    policy: str
    held_out: bool  # whether the model was fitted to other days than it is checked on
    fitted_days: int
    checked_days: int
    model_wait_s: float
    model_ci95_s: list[float] | None
    log_wait_s: float
    log_ci95_s: list[float] | None  # over its days; None for too few


class Fit(LogSummary):
    days: int
    design_hour: float  # the busiest hour of the average day
    arrivals_per_day: float | None  # these two are None for steady traffic
    check: DayCheck | None
    scenario: ScenarioDocument
    flown: NotRequired[Flown]


class CapacityRow(TypedDict):
    policy: str
    baseline: bool
    capacity_per_hour: float
    ci95_per_hour: list[float] | None  # None for a short log, as are the other intervals
    exact: bool
    best_baseline: str
    gain_per_hour: float
    gain_ci95_per_hour: list[float] | None
    growth: NotRequired[float]  # these three for a day or a log: the capacity over its peak
    growth_ci95: NotRequired[list[float] | None]
    arrivals_per_day: NotRequired[float]
    arrivals: NotRequired[float]  # in the whole of a log


class EnvelopePoint(TypedDict):
    """The most traffic of one mix at which neither kind's mean wait passes the limit."""

    arrivals_per_hour: float
    arrivals_ci95_per_hour: list[float] | None
    departures_per_hour: float
    departures_ci95_per_hour: list[float] | None
    exact: bool


class Envelope(TypedDict):
    policy: str
    baseline: bool
    points: list[EnvelopePoint]  # from arrivals alone to departures alone


class Capacities(TypedDict):
    scenario: ScenarioDocument
    max_wait_s: float
    results: list[CapacityRow]
    envelope: NotRequired[list[Envelope]]
    replay: NotRequired[ReplayedLog]
    warnings: NotRequired[list[str]]


def add_warnings(result: Comparison | Capacities, warnings: list[str]) -> None:
    """Add those that the result does not have yet. It gets the key even if there are none."""
    result["warnings"] = list(dict.fromkeys([*result.get("warnings", []), *warnings]))


class GridSummary(TypedDict):
    step_s: float
    reach_s: float
    points: int


class CheckedOptimum(OptimumAtRate):
    scenario: ScenarioDocument
    simulated_wait_s: float
    simulated_ci95_s: list[float]
    confirmed: bool
    grid: GridSummary
    period: NotRequired[str]  # of a day, whose traffic is taken as steady


class DecisionMap(NamedTuple):
    """The decisions for one arriving class and two last classes, as arrays [u2, u1]."""

    arriving: str
    last_1: str
    last_2: str
    takes_first: np.ndarray
    advantage: np.ndarray | None  # the seconds that runway I saves the optimal policy


class DecisionMaps(NamedTuple):
    maps: list[DecisionMap]
    low: float  # both loads run from here
    high: float  # to here
    commonest: str
    classes_left_out: int


class Habit(NamedTuple):
    """Where one class goes in one situation. Lists are shares of those aircraft."""

    arriving: str
    when: str
    how_often: float  # the share of the class that meets the situation
    behind: list[float]  # by the class of the aircraft ahead
    runways: list[float]
    ranks: list[float]  # by the runway's rank, from the least load up
    extra_wait_s: float  # mean wait minus the least that an open runway offered


class Rush(NamedTuple):
    """Consecutive aircraft in a busy spell. Times are seconds after the first arrives."""

    times: np.ndarray
    classes: np.ndarray
    landings: list[tuple[np.ndarray, np.ndarray]]  # times and runways: the policy's, then usual's
    shifts: np.ndarray | None = None  # under the policy, where the order may change


class Habits(NamedTuple):
    """What a policy does, beside the usual rule. Each pair has the policy's figure first."""

    classes: list[str]  # those with traffic
    usual: str
    behind: list[np.ndarray]  # shares of each class's landings, [class, class of the one ahead]
    separation_s: list[float]  # the mean that a landing needs behind the one ahead
    rows: list[Habit]  # none where the order may change
    rush: Rush
    has_departures: bool


class Preset(ScenarioDocument):
    description: str


class Presets(TypedDict):
    presets: list[Preset]
