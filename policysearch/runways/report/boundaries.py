"""Maps of decisions as SVG paths: a small panel for each (i, j, k)."""

from typing import Any, NamedTuple, cast

import numpy as np
from contourpy import contour_generator

from policysearch.runways.evaluation.results import DecisionMap, DecisionMaps

SIZE = 240  # a panel's side, in SVG units


class Panel(NamedTuple):
    last_1: str
    last_2: str
    runway_1: str  # the region in which the policy takes runway I
    optimal: str  # the optimal policy's boundary


def boundaries(decisions: DecisionMaps) -> dict[str, object]:
    """Return the template's variables for this section, with the panels by arriving class."""
    panels: dict[str, list[Panel]] = {}
    for each in decisions.maps:
        panels.setdefault(each.arriving, []).append(_panel(each))
    return decisions._asdict() | {
        "panels": panels,
        "size": SIZE,
        "zero": round(SIZE * -decisions.low / (decisions.high - decisions.low), 1),
        "has_optimum": decisions.maps[0].advantage is not None,
    }


def _panel(decisions: DecisionMap) -> Panel:
    first, advantage = decisions.takes_first, decisions.advantage
    region = cast(Any, contour_generator(z=first * 1.0, fill_type="OuterOffset").filled(0.5, 2))
    rings = [
        ring * SIZE / (len(first) - 1)
        for points, cuts in zip(*region, strict=True)
        for ring in np.split(points, cuts[1:-1])
    ]
    lines = []
    if advantage is not None:
        found = cast(Any, contour_generator(z=advantage + 1e-9, line_type="Separate").lines(0))
        min_points = 5  # a shorter line is noise around a tie
        lines = [line * SIZE / (len(advantage) - 1) for line in found if len(line) >= min_points]
    return Panel(decisions.last_1, decisions.last_2, _svg_path(rings, "Z"), _svg_path(lines, ""))


def _svg_path(lines: list[np.ndarray], ending: str) -> str:
    return "".join(
        "M" + " ".join(f"{x:z.0f},{SIZE - y:z.0f}" for x, y in _simplified(line)) + ending
        for line in lines
    )


def _simplified(line: np.ndarray) -> np.ndarray:
    """Return the line with fewer points, by the Douglas-Peucker algorithm."""
    tolerance = 1.1  # SVG units: a little over a step of the grid, so staircases become straight
    if len(line) < 3:
        return line
    chord, offsets = line[-1] - line[0], line - line[0]
    along = np.clip(offsets @ chord / max(chord @ chord, 1e-12), 0, 1)
    distances = np.hypot(*(offsets - along[:, None] * chord).T)
    far = int(distances.argmax())
    if distances[far] < tolerance:
        return line[[0, -1]]
    return np.vstack([_simplified(line[: far + 1])[:-1], _simplified(line[far:])])
