"""What grows with the size of the job: budgets, the journal, logs, and start-up."""

import gzip
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from functools import partial
from pathlib import Path

import numpy as np

from benchmarks.common import table, timed, with_range
from policysearch import load_scenario
from policysearch.api.logs import read_arrivals
from policysearch.search.journal import Journal, pack, read_records, unpack

BUDGET = 20_000
# A small process in between, as a child's peak memory starts from its parent's.
PROBE = """
import resource, subprocess, sys, time
start = time.perf_counter()
subprocess.run(sys.argv[1:], check=True, capture_output=True)
print(time.perf_counter() - start, resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss)
"""


def command(*arguments: object) -> tuple[float, float]:
    """Seconds and peak megabytes of a policysearch command."""
    probe = [sys.executable, "-c", PROBE, sys.executable, "-m", "policysearch"]
    seconds, peak = subprocess.check_output([*probe, *map(str, arguments)]).split()
    return float(seconds), int(peak) / (2**20 if sys.platform == "darwin" else 2**10)


def search_seconds(folder: Path) -> float:
    return sum(record.get("seconds", 0) for record in read_records(folder / "journal.jsonl"))


def journal_seconds(folder: Path) -> float:
    """The time to encode and write the same records again."""
    records = [each for each in read_records(folder / "journal.jsonl") if "costs" in each]
    arrays = [{key: unpack(record[key]) for key in ("costs", "best")} for record in records]
    with Journal(folder / "copy.jsonl") as journal:
        start = time.perf_counter()
        for record, own in zip(records, arrays, strict=True):
            journal.put(record["key"], record | {key: pack(array) for key, array in own.items()})
        return time.perf_counter() - start


def budget_rows(scratch: Path) -> Iterator[list[object]]:
    for name in ("annealing", "ga", "cmaes", "optuna"):
        folders = {budget: scratch / f"{name}-{budget}" for budget in (BUDGET, 10 * BUDGET)}
        small, large = (
            command("tune", "--optimizer", name, "--budget", budget, "--no-optimum", "--out", out)[
                1
            ]
            for budget, out in folders.items()
        )
        short, long = map(search_seconds, folders.values())
        share = journal_seconds(folders[BUDGET]) / short
        yield [name, f"{long / short:.1f}", f"{large / small:.2f}", f"{large:.0f}", f"{share:.1%}"]


def write_log(path: Path) -> None:
    """A million rows with two columns of times, and flights and registrations to compare."""
    rng, count = np.random.default_rng(1), 10**6
    times = np.datetime64("2020-01-01") + rng.integers(0, 10**8, count).astype("timedelta64[s]")
    planned = times.astype("datetime64[m]") - rng.integers(0, 20, count).astype("timedelta64[m]")
    types = rng.choice(["A320", "73H", "B77W", "ATR 72-600", "C172"], count)
    rows = zip(times, planned, types, *rng.integers(1, 9000, (2, count)), strict=True)
    with path.open("w") as file:
        file.write("from,to,landed,scheduled,type,flight,registration,status\n")
        file.writelines("EGLL,EIDW,{}Z,{}Z,{},ZZ{},ZZ-{},Landed\n".format(*row) for row in rows)


def command_rows(scratch: Path) -> Iterator[list[object]]:
    log, packed = scratch / "log.csv", scratch / "log.csv.gz"
    write_log(log)
    packed.write_bytes(gzip.compress(log.read_bytes(), 1))
    fit = ["fit", "--scenario", "icao", "--time-column", "landed"]
    commands = {
        "`--help`": ["--help"],
        "`analyze`": ["analyze"],
        "`compare --no-optimum`": ["compare", "--no-optimum"],
        "`optimum`": ["optimum"],
        "`capacity --max-wait 240`": ["capacity", "--max-wait", 240],
        "`fit`, a million rows": [*fit, log],
        "the same, gzipped": [*fit, packed],
    }
    for name, arguments in commands.items():
        seconds, megabytes = min(command(*arguments) for _ in range(2))
        yield [name, f"{seconds:.2f}", f"{megabytes:.0f}"]


def parquet() -> None:
    import pyarrow.csv
    import pyarrow.parquet

    with tempfile.TemporaryDirectory() as name:
        text, typed = Path(name, "log.csv"), Path(name, "log.parquet")
        write_log(text)
        pyarrow.parquet.write_table(pyarrow.csv.read_csv(text), typed)
        read = partial(
            read_arrivals, scenario=load_scenario("icao"), options={"time_column": "landed"}
        )
        csv_s, parquet_s = np.transpose(
            [[timed(partial(read, x)) for x in (text, typed)] for _ in range(5)]
        )
    row = [f"{np.median(csv_s):.1f}", f"{np.median(parquet_s):.1f}", with_range(parquet_s / csv_s)]
    table("Reading a million rows; medians of five", ["CSV, s", "Parquet, s", "ratio"], [row])


def scaling() -> None:
    with tempfile.TemporaryDirectory() as name:
        scratch = Path(name)
        table(
            "Whole commands, on `paper`", ["command", "seconds", "peak MB"], command_rows(scratch)
        )
        header = ["optimizer", "× search time", "× peak memory", "peak MB", "journal's share"]
        table(f"A budget of {10 * BUDGET:,} against {BUDGET:,}", header, budget_rows(scratch))
