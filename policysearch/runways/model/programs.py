"""A scenario and a planner's tables, as the dynamic program of planning.py takes them."""

from itertools import combinations
from typing import NamedTuple

import numpy as np

from policysearch.runways.model.planning import Program
from policysearch.runways.model.policy import Tables
from policysearch.runways.model.scenario import Scenario
from policysearch.runways.model.timetable import Timetable
from policysearch.runways.model.weighting import Weighting


class PlannerSettings(NamedTuple):
    program: Program
    price: np.ndarray  # of each class, in the units of the program's weights
    most_labels: int

    @classmethod
    def of(
        cls, scenario: Scenario, tables: Tables, timetable: Timetable | None = None
    ) -> "PlannerSettings":
        weighting = Weighting(*(tables[key] for key in Weighting._fields))
        price = tables["W"] / weight_unit(weighting)
        return cls(program_of(scenario, weighting, timetable), price, most_labels(scenario))


def weight_unit(weighting: Weighting) -> float:
    """Return the weight that a program counts as 1."""
    return float(max(weighting.weights)) or 1.0


def separations_by_move(scenario: Scenario) -> np.ndarray:
    """Return the usual separations [move, later move], where a move is runway * classes + class."""
    return program_of(scenario, scenario.weighting_or_plain, None).separations


def program_of(scenario: Scenario, weighting: Weighting, timetable: Timetable | None) -> Program:
    timetable, is_open = timetable or Timetable.unchanging(scenario.runways), scenario.is_open
    separations = timetable.separations  # [r, q, row, k, j]
    if separations is None:
        separations = scenario.separations[:, :, None]

    def are_alike(r: int, q: int) -> bool:
        order = np.arange(scenario.runways)
        order[[r, q]] = q, r
        same_tables = np.array_equal(separations[order][:, order], separations)
        same_closures = np.array_equal(timetable.opens[order], timetable.opens)
        return same_tables and same_closures and np.array_equal(is_open[order], is_open)

    alike = [pair for pair in combinations(range(scenario.runways), 2) if are_alike(*pair)]
    by_move = separations.transpose(2, 0, 3, 1, 4).reshape(-1, is_open.size, is_open.size)
    has_lags = timetable.lags is not None
    return Program(
        scenario.max_shifts,
        scenario.queue_of,
        max(scenario.sight, scenario.window_size),
        len(scenario.classes),
        by_move.reshape(-1, is_open.size).copy(),
        float(by_move.max()),
        by_move.max(axis=(0, 2)) + (np.inf if _has_independent_runways(scenario) else 0),
        scenario.even_shares.ravel(),
        np.array(alike, int).reshape(-1, 2),
        np.array(weighting.weights, float) / weight_unit(weighting),
        float(weighting.late_weight),
        float(weighting.late_after_s),
        timetable.edges,
        np.ascontiguousarray(timetable.opens if timetable.closing else np.empty((0, 0))),
        timetable.lags if has_lags else np.empty(0),
        timetable.lag_rates if has_lags else np.empty(0),
        timetable.period,
        timetable.period_lag,
    )


def label_ns(scenario: Scenario) -> int:
    """Return about how many nanoseconds it takes to make a label and to judge it."""
    return 70 + 3 * scenario.is_open.size


def most_labels(scenario: Scenario) -> int:
    """Return the labels that a planner keeps in a turn: what it can extend in some 50 µs.

    Independent runways get a quarter of that. Their labels seldom dominate each other, so any
    number fills up, and more gain hardly anything.
    """
    moves = scenario.runways * min(scenario.window_size, len(scenario.classes))
    affordable = 48_000 // (moves * label_ns(scenario))
    return int(np.clip(affordable // (4 if _has_independent_runways(scenario) else 1), 12, 128))


def _has_independent_runways(scenario: Scenario) -> bool:
    return bool(np.isinf(scenario.separations).any())
