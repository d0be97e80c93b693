"""Days: what tuning for one gains and costs, and how well `fit` finds one again."""

import logging
import tempfile
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

import numpy as np

from benchmarks.common import cold_study, table
from benchmarks.logs import draw_days, log_text
from benchmarks.quality import best_row, wait
from policysearch import Scenario, compare, fit, load_scenario, simulate, tune

TOTALS = [
    2,
    1,
    1,
    2,
    8,
    30,
    55,
    100,
    70,
    45,
    50,
    85,
    60,
    45,
    75,
    60,
    45,
    50,
    70,
    100,
    65,
    35,
    20,
    8,
]
MIXES = {
    "one": [(0.2, 0.7, 0.1)] * 24,
    "changing": [(0.8, 0.15, 0.05)] * 9 + [(0.1, 0.8, 0.1)] * 15,
}
LOGS = 20


def banked(mix: str, peak: float, lateness_s: float | None = None) -> Scenario:
    faa = load_scenario("faa").document()
    rates = dict(zip(faa["classes"], (np.transpose(MIXES[mix]) * TOTALS).tolist(), strict=True))
    day = {"per_hour": rates, "lateness_s": lateness_s}
    return load_scenario(faa | {"mix": None, "day": day}, peak)


def study_rows(folder: Path) -> Iterator[list[object]]:
    tune(scenario="hub", family="folded", budget=400, out=folder / "compiling")
    steady_s = cold_study(scenario="paper", family="folded")[1]
    for mix, peak, lateness in [(m, p, None) for p in (75, 100) for m in MIXES] + [
        ("changing", 100, 600)
    ]:
        day = banked(mix, peak, lateness)
        result, seconds = cold_study(scenario=day, family="folded")
        steady = tune(scenario=day.steady(), rates=72, family="folded", out=folder / mix)
        rows = {row["policy"]: row for row in compare(day, steady["best_file"])["results"]}
        yield [
            *(mix, peak, lateness or "Poisson", wait(rows["jll+"])),
            *(wait(rows[steady["best_file"]]), wait(best_row(result))),
            f"{seconds / steady_s:.2f}",
        ]


def fit_rows(folder: Path) -> Iterator[list[object]]:
    hub = load_scenario("hub")
    flat = load_scenario(hub.document() | {"day": {"per_hour": [52] * 24}}, 52)
    cases = {"`hub`": hub, "`hub`, Poisson": replace(hub, day=replace(hub.day, lateness_s=None))}
    for name, scenario in (cases | {"steady 52 an hour": flat}).items():
        for count in (1, 7, 30, 365):
            found = []
            for seed in range(LOGS):
                text = log_text(scenario, *draw_days(scenario, count, seed))
                (log := folder / "log.csv").write_text(text)
                found.append(load_scenario(fit(log, hub)["scenario"]))
            peaks, waits = [each.per_hour for each in found], list(map(jll_plus_wait, found))
            errors = np.array(waits) / jll_plus_wait(scenario) - 1
            latenesses = [np.inf if (s := each.day.lateness_s) is None else s for each in found]
            lateness = np.quantile(latenesses, 0.5, method="lower")
            yield [
                *(name, count, f"{np.median(peaks):.1f} ({min(peaks):.0f} to {max(peaks):.0f})"),
                "Poisson" if lateness == np.inf else f"{lateness:.0f}",
                f"{errors.mean():+.1%}",
                f"{errors.std():.1%}",
            ]


def jll_plus_wait(scenario: Scenario) -> float:
    return float(simulate(scenario, "jll+", arrivals=2**16).mean())


def days() -> None:
    logging.getLogger("policysearch").setLevel(logging.ERROR)
    with tempfile.TemporaryDirectory() as folder:
        header = ["mix", "peak", "lateness, s", "jll+", "tuned on steady 72", "tuned on the day"]
        title = "Default `folded` studies on a banked day: mean waits in seconds"
        table(title, [*header, "× the time of `paper`"], study_rows(Path(folder)))
        header = ["traffic", "days", "peak (range)", "lateness, s", "wait's bias", "its scatter"]
        table(f"`fit` on {LOGS} made-up logs of each kind", header, fit_rows(Path(folder)))
