"""Maps of decisions as SVG paths: a small panel for each (i, j, k)."""

from functools import cache
from typing import Any, NamedTuple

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
    region = _contours(first * 1.0).filled(0.5, 2)
    rings = [
        ring for points, cuts in zip(*region, strict=True) for ring in np.split(points, cuts[1:-1])
    ]
    lines = []
    if advantage is not None:
        min_points = 5  # a shorter line is noise around a tie
        lines = [line for line in _contours(advantage + 1e-9).lines(0) if len(line) >= min_points]
    return Panel(decisions.last_1, decisions.last_2, _svg_path(rings, "Z"), _svg_path(lines, ""))


def _contours(heights: np.ndarray) -> Any:
    x, y = _grid(len(heights))
    return contour_generator(x, y, heights, fill_type="OuterOffset", line_type="Separate")


@cache
def _grid(points: int) -> tuple[np.ndarray, ...]:
    """Return a panel's x and y in SVG units. Making them takes as long as a contour does."""
    side = np.linspace(0, SIZE, points)
    return tuple(np.meshgrid(side, side))


def _svg_path(lines: list[np.ndarray], ending: str) -> str:
    return "".join(
        "M" + " ".join(f"{x:z.0f},{SIZE - y:z.0f}" for x, y in _simplified(line).tolist()) + ending
        for line in lines
    )


def _simplified(line: np.ndarray) -> np.ndarray:
    """Return the line with fewer points, by the Douglas-Peucker algorithm."""
    tolerance = 1.1  # SVG units: a little over a step of the grid, so staircases become straight
    if len(line) < 3:
        return line
    chord, offsets = line[-1] - line[0], line - line[0]
    along = (offsets @ chord / max(chord @ chord, 1e-12)).clip(0, 1)
    distances = np.hypot(*(offsets - along[:, None] * chord).T)
    far = int(distances.argmax())
    if distances[far] < tolerance:
        return line[[0, -1]]
    return np.concatenate([_simplified(line[: far + 1])[:-1], _simplified(line[far:])])
