"""A log with entry times: how long its study takes, and how that grows with the log."""

import logging
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from functools import partial
from pathlib import Path
from statistics import median

import policysearch
from benchmarks.common import cold_study, table, timed
from benchmarks.flown_logs import BUSY, Flying, made_up_flights

_FIT_AND_REPLAY = """
import resource, sys, time, policysearch
def run(log):
    port = policysearch.fit(log, "icao", entry_column="entered")["scenario"]
    policysearch.replay(log, port)
run(sys.argv[1])  # compiles and imports
start = time.perf_counter()
run(sys.argv[2])
print(time.perf_counter() - start, resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024)
"""


def flown(log: str | None = None, scenario: str = "icao", entry_column: str = "entered") -> None:
    """Time a month's fit, study and replay. Without a log, it is a made-up one."""
    logging.getLogger("policysearch").setLevel(logging.ERROR)
    with tempfile.TemporaryDirectory() as folder:
        log = log or _write(Path(folder), 31)

        def whole() -> None:
            port = policysearch.fit(log, scenario, entry_column=entry_column)["scenario"]
            with tempfile.TemporaryDirectory() as out:
                policysearch.replay(
                    log, port, policysearch.tune(scenario=port, out=out)["best_file"]
                )

        whole(), cold_study(scenario="paper")  # compiles
        pairs = [(timed(whole), cold_study(scenario="paper")[1]) for _ in range(3)]
    own, paper = map(median, zip(*pairs, strict=True))
    header = ["fit, study and replay, s", "a study of `paper`, s", "ratio"]
    table(
        "A month's log; the median of three",
        header,
        [[f"{own:.1f}", f"{paper:.1f}", f"{own / paper:.1f}"]],
    )


def flown_scaling() -> None:
    def rows(folder: Path) -> Iterator[list[str]]:
        first, times = _write(folder, 7), []
        for days in (39, 390):
            command = [sys.executable, "-c", _FIT_AND_REPLAY, first, log := _write(folder, days)]
            seconds, megabytes = map(
                float, subprocess.check_output(command, stderr=subprocess.DEVNULL).split()
            )
            count, ratio = (
                Path(log).read_text().count("\n") - 1,
                f"{seconds / times[-1]:.1f}" if times else "–",
            )
            times.append(seconds)
            yield [f"{count:,}", f"{seconds:.1f}", ratio, f"{megabytes:.0f}"]

    with tempfile.TemporaryDirectory() as folder:
        header = ["rows", "seconds", "÷ the row above", "peak memory, MB"]
        table("`fit` and a replay, compiled already", header, rows(Path(folder)))


def false_savings() -> None:
    """Replay a tuned rule on logs that it flew itself, where the true saving is none."""

    def row(rule: str, log: Path, scatter_s: float) -> list[str]:
        log.write_text(Flying(BUSY, rule, scatter_s=scatter_s).flights(28).text())
        result = policysearch.replay(log, BUSY, rule, entry_column="entered", optimum=False)
        check, saving = result["flown"], result["results"][0]["saving"]
        delays = (f"{check[key]:.0f}" for key in ("measured_delay_s", "model_delay_s"))
        return [f"{scatter_s:g}", *delays, "{:+.1%} to {:+.1%}".format(*saving["share_ci95"])]

    with tempfile.TemporaryDirectory() as folder:
        rule = policysearch.tune(scenario=BUSY, out=folder)["best_file"]
        header = ["mean scatter, s", "measured delay, s", "modelled, s", "saving found"]
        rows = map(partial(row, rule, Path(folder, "log.csv")), (0, 30, 60, 90, 120))
        table("A tuned rule on four weeks that it flew itself", header, rows)


def _write(folder: Path, days: int) -> str:
    (path := folder / f"{days}.csv").write_text(made_up_flights(days).text())
    return str(path)


if __name__ == "__main__":
    flown(*sys.argv[1:])
