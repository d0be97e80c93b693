"""The paper's formulas for one scenario, gathered as `analyze` reports them."""

import math

import numpy as np

from policysearch.errors import InputError
from policysearch.model.day import HOUR
from policysearch.model.families import SPLIT
from policysearch.model.policy import Policy
from policysearch.model.scenario import Scenario
from policysearch.theory.capacity import airport_capacity
from policysearch.theory.results import Analysis, RunwayAnalysis, SplitAnalysis
from policysearch.theory.runway import Runway, require_triangle
from policysearch.theory.splits import (
    best_split,
    highest_capacity_split,
    runways_under,
    split_capacity,
    split_wait,
)


def analysis(scenario: Scenario, policy: Policy) -> Analysis:
    require_triangle(scenario, "the exact formula")
    if policy.rule is not SPLIT.rule:
        raise InputError(f"{policy.name}: only a split has an exact formula; use `compare`")
    delta = policy.tables["delta"]
    runways = runways_under(scenario, delta)[: scenario.runways]
    document: Analysis = {
        "scenario": scenario.document(),
        "policy": policy.name,
        "arrivals_per_hour": scenario.per_hour,
        **_split(scenario, delta),
        "traffic_intensity": max(runway.intensity for runway in runways if runway),
        "runways": [_runway(runway) if runway else None for runway in runways],
        "airport_capacity_per_hour": _finite(airport_capacity(scenario)),
    }
    if scenario.runways == 2:
        document["best_split"] = _split(scenario, best_split(scenario))
        document["highest_capacity_split"] = _split(scenario, highest_capacity_split(scenario))
    return document


def _split(scenario: Scenario, delta: np.ndarray) -> SplitAnalysis:
    wait = _finite(split_wait(scenario, delta))
    return {
        "delta": delta.tolist(),
        "stable": wait is not None,
        "mean_wait_s": wait,
        "capacity_per_hour": _finite(split_capacity(scenario, delta)),
    }


def _runway(runway: Runway) -> RunwayAnalysis:
    exact, approximate = runway.mean_wait(), runway.mg1_wait()
    covariance = runway.covariance if abs(runway.covariance) > 1e-9 else 0.0
    return {
        "arrivals_per_hour": float(runway.rate * HOUR),
        "traffic_intensity": float(runway.intensity),
        "mean_service_s": runway.mean_service,
        "service_covariance_s2": covariance,
        "mean_wait_s": _finite(exact),
        "md1_bounds_s": [_finite(bound) for bound in runway.md1_bounds()],
        "mg1_wait_s": _finite(approximate),
        "mg1_bounds_s": [_finite(bound) for bound in runway.mg1_bounds()],
        "mg1_bias_s": _finite(approximate - exact),
        # Theorem 4.3
        "mg1_in_heavy_traffic": {-1: "too high", 0: "close", 1: "too low"}[
            int(np.sign(covariance))
        ],
    }


def _finite(number: float) -> float | None:
    return float(number) if math.isfinite(number) else None
