"""What-ifs: how long five take, and how often an interval covers the true difference.

`python -m benchmarks.what_if LOG SCENARIO ENTRY` times them on a month of your own.
"""

import json
import sys
import tempfile
from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from benchmarks.common import in_processes, table
from benchmarks.flown_logs import BUSY, made_up_flights
from benchmarks.logs import DAY_S, draw_days, log_text
from benchmarks.scaling import command
from policysearch import Scenario, capacity, replay

CHANGES: dict[str, dict[str, Any]] = {
    "two more an hour": {"hours": "07:00-10:00", "add_per_hour": 2},
    "half of a class swapped": {"swap": {"from": "super", "to": "heavy", "share": 0.5}},
    "gaps 2 s shorter": {"separation_add_s": -2},
    "gaps × 1.2": {"hours": "06:00-09:00", "separation_factor": 1.2},
    "an hour's closure": {"hours": "21:00-22:00", "close": True},
}
SLOTS = replace(BUSY, max_shift=0)
POISSON = replace(SLOTS, day=SLOTS.day and replace(SLOTS.day, lateness_s=None))
GROWN, _GROWTH = "growth at a limit", 1.05
_LOGS, _TRUE_DAYS = 200, 8000


def month(log: object, scenario: str, entry: str) -> None:
    by_type = {"swap": {"from": "A388", "to": "B789", "share": 0.5}}
    changes = CHANGES | ({} if scenario == "icao" else {"half of a class swapped": by_type})
    with tempfile.TemporaryDirectory() as scratch:
        words = ["compare", "--replay", log, "--scenario", scenario, "--entry-column", entry]
        for n, change in enumerate(changes.values()):
            (path := Path(scratch, f"{n}.json")).write_text(json.dumps(change))
            words += ["--what-if", path]
        turns = [
            (command("tune", "--out", Path(scratch, str(n)))[0], *command(*words)) for n in range(3)
        ]
    paper, seconds, peak = np.median(turns, axis=0)
    table(
        "A month's replay with five what-ifs; the median of three",
        ["seconds", "÷ a study of `paper`", "peak MB"],
        [[f"{seconds:.1f}", f"{seconds / paper:.1f}", f"{peak:.0f}"]],
    )


def _first_come(b: np.ndarray, due: np.ndarray, classes: np.ndarray, name: str = "") -> float:
    """Return the mean wait on one runway with one of the changes, by a loop of its own."""
    rng, days = np.random.default_rng(2), int(due[-1] // DAY_S) + 1
    if name == "two more an hour":
        more = DAY_S * np.arange(days).repeat(6) + rng.uniform(7 * 3600, 10 * 3600, 6 * days)
        like = rng.choice(classes[np.isin(due % DAY_S // 3600, (7, 8, 9))], len(more))
        order = np.argsort(due := np.append(due, more))
        due, classes = due[order], np.append(classes, like)[order]
    if name == GROWN:
        like = rng.integers(len(due), size=round((_GROWTH - 1) * len(due)))
        hours = 24 * rng.integers(days, size=len(like)) + due[like] % DAY_S // 3600
        order = np.argsort(due := np.append(due, 3600 * (hours + rng.random(len(like)))))
        due, classes = due[order], np.append(classes, classes[like])[order]
    if name == "half of a class swapped":
        classes = np.where((classes == 0) & (rng.random(len(due)) < 0.5), 1, classes)
    gaps = b[np.roll(classes, 1), classes] - 2 * (name == "gaps 2 s shorter")
    # In a slow hour, a second counts for less towards a gap.
    real = 3600.0 * np.arange(24 * (days + 2))
    is_slow = np.isin(np.arange(len(real)) % 24, (6, 7, 8)) & (name == "gaps × 1.2")
    counted = np.append(0, np.where(is_slow, 3000, 3600)[:-1].cumsum())
    slot, slots = -np.inf, []
    for ready, gap in zip(np.interp(due, real, counted).tolist(), gaps.tolist(), strict=True):
        slot = max(ready, slot + gap)
        if name == "an hour's closure" and slot % DAY_S // 3600 == 21:
            slot += 3600 - slot % 3600
        slots.append(slot)
    return float((np.interp(slots, counted, real) - due).mean())


def _traffic(scenario: Scenario, unlike: bool, days: int, seed: int) -> tuple[np.ndarray, ...]:
    """Return due times and classes. Unlike days each lose up to 15% of their flights."""
    (due, classes), rng = draw_days(scenario, days, seed), np.random.default_rng(seed)
    lost = rng.uniform(0, 0.15 * unlike, days + 1)[(due // DAY_S).astype(int)]
    kept = rng.random(len(due)) >= lost
    return due[kept].round(), classes[kept]


def _intervals(scenario: Scenario, unlike: bool, days: int, limit: float, seed: int) -> list[Any]:
    due, classes = _traffic(scenario, unlike, days, seed)
    with tempfile.TemporaryDirectory() as scratch:
        (log := Path(scratch, "log.csv")).write_text(log_text(scenario, due, classes))
        what_ifs = [[change] for change in CHANGES.values()]
        result = replay(log, scenario, what_if=what_ifs, optimum=False, seed=seed, jobs=1)
        grown = capacity(scenario, max_wait_s=limit, log=log, seed=seed, jobs=1)
    changes = [each["results"][0]["change_ci95_s"] for each in result["what_ifs"]]
    return [*changes, grown["results"][0]["growth_ci95"]]


def _coverage_rows() -> Iterator[list[object]]:
    kinds = {"slots": (SLOTS, False), "Poisson": (POISSON, False), "unlike days": (SLOTS, True)}
    for name, kind in kinds.items():
        wait = partial(_first_come, BUSY.b, *_traffic(*kind, _TRUE_DAYS, 0))
        truths = np.append(np.array([wait(change) for change in CHANGES]) - wait(), _GROWTH)
        limit = wait(GROWN)
        for days in (7, 31):
            tasks = [partial(_intervals, *kind, days, limit, seed) for seed in range(1, _LOGS + 1)]
            low, high = np.moveaxis(in_processes(tasks), -1, 0)
            covered = ((low <= truths) & (truths <= high)).mean(axis=0)
            yield [name, days, *(f"{each:.0%}" for each in covered)]


def what_if() -> None:
    with tempfile.TemporaryDirectory() as scratch:
        (log := Path(scratch, "month.csv")).write_text(made_up_flights(31).text())
        month(log, "icao", "entered")


def what_if_coverage() -> None:
    title = f"Intervals of a what-if that cover the true difference, of {_LOGS} logs"
    table(title, ["traffic", "days", *CHANGES, GROWN], _coverage_rows())


if __name__ == "__main__":
    month(*sys.argv[1:])
