"""The nearest values that meet linear constraints, within the ranges and on their steps."""

import math
from collections.abc import Sequence
from contextlib import suppress
from typing import Any

import numpy as np
from scipy.optimize import Bounds, LinearConstraint, milp, nnls

from policysearch.blackbox.constraints import LinearConstraints
from policysearch.blackbox.parameters import Range
from policysearch.process_settings import ignored_warnings


class Projection:
    """Works on arrays with a value for each of the constraints' elements, which is 0 if absent."""

    def __init__(self, constraints: LinearConstraints, ranges: Sequence[Range]) -> None:
        _, self._factors, self._bounds, self._is_equation, _ = constraints
        self._low, high = (
            np.array([(each.low, each.high) for each in ranges], float).reshape(-1, 2).T
        )
        self._steps = np.array([each.step or each.integer for each in ranges], float)
        self._high = np.where(self._steps > 0, [each.value(1) for each in ranges], high)
        is_log = np.array([each.log for each in ranges], bool)
        self._widths = np.where(is_log, 0, self._high - self._low)
        self._log_widths = np.log(np.where(is_log, self._high, 1) / np.where(is_log, self._low, 1))
        self._solutions: dict[bytes, np.ndarray | None] = {}

    def broken(self, values: np.ndarray, exactly: bool = False) -> np.ndarray:
        """Return which rows the values break: by more than rounding, or `exactly` by anything."""
        size = np.abs(self._factors) @ (np.abs(values) + 1e-5 * self._units(values))
        slack = (size + np.abs(self._bounds)) * (1e-13 * self._is_equation if exactly else 1e-11)
        return self._factors @ values > self._bounds + slack

    def _units(self, values: np.ndarray) -> np.ndarray:
        """Return by how much each value changes over its whole range, at its present rate."""
        return values * self._log_widths + self._widths

    def nearest(self, values: np.ndarray, present: np.ndarray) -> np.ndarray | None:
        """Return the nearest values that meet every row, or None if there are none."""
        if (found := self._rounded_in_turn(values, present)) is not None:
            return found
        # Each solution depends on its key alone, or a resumed study might get another.
        has_steps, middles = present & (self._steps > 0), (self._low + self._high) / 2 * present
        if (solution := self._solved_once(middles, present)) is None:
            return None
        nearer = self._solved_once(np.where(has_steps, values, middles), present)
        solution = solution if nearer is None else nearer
        reals = present & ~has_steps & (self._high > self._low)
        found = self._least_move(np.where(reals, values, solution), reals)
        return solution if self.broken(found).any() else found

    def _solved_once(self, values: np.ndarray, present: np.ndarray) -> np.ndarray | None:
        if (key := present.tobytes() + values.tobytes()) not in self._solutions:
            self._solutions[key] = self.solved(values, present)
        return self._solutions[key]

    def _rounded_in_turn(self, values: np.ndarray, present: np.ndarray) -> np.ndarray | None:
        """Project, round one value to its steps, project the rest, and so on. It may fail."""
        movable = present & (self._high > self._low)
        while True:
            values = self._least_move(values, movable)
            rounded = self._on_steps(values, present)
            off_steps = movable & (np.abs(rounded - values) > 1e-6 * self._steps)
            if not off_steps.any():
                if self.broken(rounded, exactly=True).any():  # by the hair that rounding added
                    rounded = self._least_move(rounded, movable & (self._steps == 0))
                return None if self.broken(rounded).any() else rounded
            first = off_steps.argmax()
            values[first], movable[first] = rounded[first], False

    def _on_steps(self, values: np.ndarray, present: np.ndarray) -> np.ndarray:
        steps = np.round((values - self._low) / np.where(self._steps > 0, self._steps, 1))
        return np.where(present & (self._steps > 0), self._low + steps * self._steps, values)

    def _least_move(self, values: np.ndarray, movable: np.ndarray) -> np.ndarray:
        """Move the values a little inside each inequality, so that no rounding puts them outside.

        If there is no room for that, they move onto it.
        """
        inside = self._solve_with_margin(values, movable, 1e-10)
        is_exact = not self.broken(inside, exactly=True)[~self._is_equation].any()
        return inside if is_exact else self._solve_with_margin(values, movable, 0)

    def _solve_with_margin(
        self, values: np.ndarray, movable: np.ndarray, margin: float
    ) -> np.ndarray:
        """Solve the least-distance problem by non-negative least squares (Lawson and Hanson).

        If it has no solution, the values stay as they are.
        """
        units, own, moved = self._units(values)[movable], values[movable], values.copy()
        low, high, rows = self._low[movable], self._high[movable], self._factors[:, movable] * units
        lengths = np.linalg.norm(rows, axis=1)
        used = lengths > 0
        if not used.any():
            return moved
        rows, down, up = rows[used] / lengths[used, None], (low - own) / units, (high - own) / units
        room = (self._bounds - self._factors @ values)[used] / lengths[used]
        most_room = room - np.minimum(rows * down, rows * up).sum(axis=1)
        room -= margin * (~self._is_equation[used] & (most_room > 100 * margin))
        # Each column says that a sum of the moves is at least its last entry.
        identity = np.eye(len(own))
        sums = np.concatenate([-rows, identity, -identity])
        matrix = np.concatenate([sums.T, np.concatenate([-room, down, -up])[None]])
        wanted = np.append(0 * own, 1)
        with suppress(RuntimeError):
            residual = matrix @ nnls(matrix, wanted)[0] - wanted
            if residual[-1] < -1e-9:
                own = own - units * residual[:-1] / residual[-1]
                hair = 1e-12 * units  # within which a value is at the end of its range
                moved[movable] = np.where(
                    own < low + hair, low, np.where(own > high - hair, high, own)
                )
        return moved

    def solved(
        self, values: np.ndarray, present: np.ndarray, rows: np.ndarray | slice = slice(None)
    ) -> np.ndarray | None:
        """Return the values that meet these rows with the least sum of moves.

        It is an integer program and slow, but finds some if there are any.
        """
        count, widths = len(values), np.maximum(self._high - self._low, 1e-300)
        if not count:
            return values if (self._bounds[rows] >= 0).all() else None
        steps = np.where(self._steps > 0, self._steps, widths) * present
        low, most = self._low * present, np.divide(widths, steps, np.zeros(count), where=present)
        now = np.divide(values - low, steps, np.zeros(count), where=present)
        identity = np.eye(count)
        factors = self._factors[rows] * steps
        sizes = np.where(np.abs(factors).any(axis=1), np.abs(factors).max(axis=1), 1)
        # The variables are each value's steps above its low end, and then the size of each move.
        matrix = np.block(
            [[factors / sizes[:, None], 0 * factors], [identity, -identity], [-identity, -identity]]
        )
        limits = [*(self._bounds[rows] - self._factors[rows] @ low) / sizes, *now, *-now]
        # HiGHS's presolve can call an equation that is given as two rows infeasible, and this
        # heuristic takes most of a small program's time. SciPy passes it on, with a warning.
        options: Any = {"mip_rel_gap": 0.1, "presolve": False}
        options["mip_heuristic_run_feasibility_jump"] = False
        with ignored_warnings("Unrecognized options"):
            found = milp(
                np.append(np.zeros(count), 1 / most.clip(1)),
                integrality=np.append(self._steps > 0, np.zeros(count)),
                bounds=Bounds(0, np.append(most.round(), np.full(count, math.inf))),
                constraints=LinearConstraint(matrix, ub=limits),
                options=options,
            ).x
        if found is None:
            return None
        values = self._on_steps(low + steps * found[:count], present)
        return self._least_move(values, present & (self._steps == 0) & (self._high > self._low))
