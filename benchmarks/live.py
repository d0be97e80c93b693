"""The live sequencer: how long a shadow trial and one plan take.

`python -m benchmarks.live LOG SCENARIO ENTRY OUTER` times the trial on a month of your own.
"""

import sys
import tempfile
from collections.abc import Iterator
from functools import partial
from pathlib import Path
from statistics import median

import numpy as np

from benchmarks.common import table, timed
from benchmarks.flown_logs import BUSY, made_up_flights
from benchmarks.scaling import command
from policysearch import Sequencer, replay
from policysearch.runways.model.families.sequence import SEQUENCE
from policysearch.runways.tuning.coordinates import Coordinates


def month(log: object, scenario: str, entry: str, outer: str) -> None:
    with tempfile.TemporaryDirectory() as scratch:
        port, rule = Path(scratch, "port.toml"), Path(scratch, "rule")
        command("fit", log, "--scenario", scenario, "--entry-column", entry, "--out", port)
        command("tune", "--scenario", port, "--out", rule)
        trial = "compare", rule / "best.json", "--replay", log, "--outer-column", outer
        turns = [
            (command("tune", "--out", Path(scratch, str(n)))[0], *command(*trial)) for n in range(3)
        ]
    paper, seconds, peak = np.median(turns, axis=0)
    table(
        "A month's replay with its trial, at four freezes; the median of three",
        ["seconds", "÷ a study of `paper`", "peak MB"],
        [[f"{seconds:.1f}", f"{seconds / paper:.1f}", f"{peak:.0f}"]],
    )


def _growth_rows(scratch: Path) -> Iterator[list[object]]:
    coordinates = Coordinates(SEQUENCE, BUSY)
    rule = coordinates.policy(np.zeros(coordinates.dimension), "rule")
    keys = {"entry_column": "entered", "outer_column": "outer", "freeze_s": 600, "optimum": False}
    logs = [scratch / f"{days}.csv" for days in (1, 14, 140)]  # the first loads the libraries
    for log in logs:
        log.write_text(made_up_flights(int(log.stem)).text())
    _, few, many = (timed(partial(replay, x, BUSY, rule, jobs=1, **keys)) for x in logs)
    yield ["a trial of 14 days, at one freeze on one core", f"{few:.1f} s", f"{many / few:.1f}"]
    for name, policy in (("`sequence`", rule), ("`look-ahead`", "look-ahead")):
        few, many = (_plan_seconds(Sequencer(policy, scenario=BUSY), n) for n in (100, 1000))
        yield [f"`plan` of {name}, with 100 flights", f"{1e3 * few:.1f} ms", f"{many / few:.1f}"]


def _plan_seconds(sequencer: Sequencer, flights: int) -> float:
    rng = np.random.default_rng(1)
    for n, due in enumerate(rng.exponential(120, flights).cumsum()):
        sequencer.update(n, rng.choice(BUSY.classes, p=BUSY.p), due)
    return median(timed(partial(sequencer.plan, 0)) for _ in range(21))


def live() -> None:
    with tempfile.TemporaryDirectory() as scratch:
        (log := Path(scratch, "month.csv")).write_text(made_up_flights(31).text())
        month(log, "icao", "entered", "outer")
        header = ["what", "takes", "× that, with ten times the flights"]
        table("Growth with the flights", header, _growth_rows(Path(scratch)))


if __name__ == "__main__":
    month(*sys.argv[1:])
