"""A policy's decisions over the two loads, as SVG paths: a small panel for each (i, j, k)."""

from itertools import product
from typing import Any, NamedTuple, cast

import numpy as np
from contourpy import contour_generator

from policysearch.evaluation.optimal_policy import advantages
from policysearch.model.policy import Policy
from policysearch.model.rules import State
from policysearch.model.scenario import Scenario
from policysearch.theory.optimum import Optimum

SIZE = 240
"""A panel's side, in SVG units."""
MOST_CLASSES = 6
_OPTIMAL_POINTS = 81
_TIE_S = 0.05  # where both runways are free the choice may not matter


class Panel(NamedTuple):
    last_1: str
    last_2: str
    runway_1: str  # the region in which the policy takes runway I
    optimal: str  # the optimal policy's boundary


def boundaries(
    policy: Policy, scenario: Scenario, typical_wait: float, optimum: Optimum | None
) -> dict[str, Any]:
    """Panels by arriving class, for the most common classes."""
    used = scenario.with_traffic_only()
    policy = policy.for_classes(used.classes)
    shown = sorted(np.argsort(-used.p, kind="stable")[:MOST_CLASSES].tolist())
    low = -10 * round(used.mean_separation / 10) or -used.mean_separation
    high = float(f"{2 * (typical_wait + used.mean_separation):.1g}")
    u1, u2 = np.meshgrid(*[np.linspace(low, high, SIZE + 1)] * 2)
    panels: dict[str, list[Panel]] = {}
    for k, i, j in product(shown, repeat=3):
        first = policy.takes_first(State(u1, i, u2, j, k))
        region = cast(Any, contour_generator(z=first * 1.0, fill_type="OuterOffset").filled(0.5, 2))
        rings = [
            ring
            for points, cuts in zip(*region, strict=True)
            for ring in np.split(points, cuts[1:-1])
        ]
        lines = []
        if optimum:
            saved = advantages(optimum, i, j, k, np.linspace(low, high, _OPTIMAL_POINTS))
            saved = np.ma.masked_where(np.abs(saved) < _TIE_S * (i != j), saved) + 1e-9
            found = cast(Any, contour_generator(z=saved, line_type="Separate").lines(0))
            lines = [line * SIZE / (_OPTIMAL_POINTS - 1) for line in found if len(line) > 4]
        panel = Panel(used.classes[i], used.classes[j], _path(rings, "Z"), _path(lines, ""))
        panels.setdefault(used.classes[k], []).append(panel)
    return {
        "panels": panels,
        "commonest": used.classes[int(used.p.argmax())],
        "size": SIZE,
        "low": low,
        "high": high,
        "zero": round(SIZE * -low / (high - low), 1),
        "left_out": len(used.classes) - len(shown),
        "has_optimum": optimum is not None,
    }


def _path(lines: list[np.ndarray], ending: str) -> str:
    return "".join(
        "M" + " ".join(f"{x:.0f},{SIZE - y:.0f}" for x, y in _simplified(line)) + ending
        for line in lines
    )


def _simplified(line: np.ndarray) -> np.ndarray:
    """Douglas and Peucker's method, which also straightens the grid's staircases."""
    if len(line) < 3:
        return line
    chord, offsets = line[-1] - line[0], line - line[0]
    along = np.clip(offsets @ chord / max(chord @ chord, 1e-12), 0, 1)
    distances = np.hypot(*(offsets - along[:, None] * chord).T)
    far = int(distances.argmax())
    if distances[far] < 1.1:
        return line[[0, -1]]
    return np.vstack([_simplified(line[: far + 1])[:-1], _simplified(line[far:])])
