"""Rebuilds this folder: section 6 of the paper, with tuned policies and the optimum beside it.

Run it with `make artifacts`. The paper's studies are those in studies/paper. It also writes a study
of the order of landings into order/, and the made-up logs that the manual uses.
"""

import gzip
import shutil
import tempfile
from dataclasses import replace
from pathlib import Path

from benchmarks.flown_logs import made_up_flights
from benchmarks.logs import draw_days, log_text
from policysearch import analyze, capacity, compare, load_policy, load_scenario, tune
from policysearch.files.writing import csv_text, write_file
from policysearch.runways.evaluation.habits import habits
from policysearch.runways.evaluation.results import Comparison
from policysearch.runways.model.families.split import SPLIT
from policysearch.runways.report.comparison_csv import comparison_csv
from policysearch.runways.report.plots import traffic_plot
from policysearch.runways.report.rush import order_plot

HERE = Path(__file__).parent
FAMILIES = ("linear", "folded", "split")
TUNED_RATES = (45, 52.2, 59.76, 67.5, 72, 75)
PAPER = load_scenario("paper")
PRINTED_ULTCAP = SPLIT.policy("printed", PAPER.classes, {"delta": [0.6965, 0, 0]})
PRINTED_TABLE_1 = {  # rate: the heavies' delta, its wait, and the wait of ultcap
    45: (0.7085, 66.506, 66.594),
    52.2: (0.705, 99.877, 100.015),
    59.76: (0.70, 165.325, 165.528),
    67.5: (0.70, 342.216, 342.782),
}
# Each figure's rates, and the baselines that it leaves out, as the paper's do.
FIGURES = {
    "figure-6.1": ((45, 52.2, 59.76, 67.5), set()),
    "figure-6.2": ((67.5, 70, 72, 73, 74, 75), {"best-split", "jll"}),
}


def policy_file(name: str) -> Path:
    return HERE / "policies" / f"{name}.json"


def tune_policies() -> None:
    policy_file("").parent.mkdir(exist_ok=True)
    with tempfile.TemporaryDirectory() as scratch:
        for study in sorted((HERE.parent / "studies/paper").glob("*.toml")):
            print(f"tuning {study.name}", flush=True)
            folder = Path(scratch, study.stem)
            result = tune(study, out=folder)
            files = {each["name"]: each["best_file"] for each in result.get("settings", [])}
            for name, file in (files or {"split-capacity": "best.json"}).items():
                shutil.copyfile(folder / file, policy_file(name))


def table_1() -> str:
    rows: list[list[object]] = [
        [
            *("arrivals_per_hour", "printed_delta", "printed_wait_s", "computed_wait_s"),
            *("printed_ultcap_wait_s", "computed_ultcap_wait_s", "tuned_delta", "tuned_wait_s"),
        ]
    ]
    for rate, (delta, wait, ultcap_wait) in PRINTED_TABLE_1.items():
        printed = SPLIT.policy("printed", PAPER.classes, {"delta": [delta, 0, 0]})
        tuned = load_policy(policy_file(f"split-{rate}"))
        ours = [
            round(analyze(PAPER, each, rate=rate)["mean_wait_s"], 4)
            for each in (printed, PRINTED_ULTCAP, tuned)
        ]
        shares = " ".join(f"{share:.4g}" for share in tuned.tables["delta"])
        rows.append([rate, delta, wait, ours[0], ultcap_wait, ours[1], shares, ours[2]])
    return csv_text(rows)


def capacities() -> str:
    policies = {
        "coin": (75, "coin"),
        "ultcap as printed": (76.74, PRINTED_ULTCAP),
        "tuned split": (None, policy_file("split-capacity")),
    }
    rows = [
        [name, printed, round(analyze(PAPER, policy)["capacity_per_hour"], 3)]
        for name, (printed, policy) in policies.items()
    ]
    limit = ["any policy", None, round(analyze(PAPER)["airport_capacity_per_hour"], 3)]
    return csv_text([["policy", "printed_per_hour", "computed_per_hour"], *rows, limit])


def comparison_at(rate: float) -> Comparison:
    """With the policies that were tuned for the nearest rate, under their family's name."""
    nearest = min(TUNED_RATES, key=lambda tuned: abs(tuned - rate))
    names = {str(policy_file(f"{family}-{nearest}")): f"tuned {family}" for family in FAMILIES}
    result = compare(PAPER, list(names), rates=rate, optimum=True)
    for row in result["results"]:
        row["policy"] = names.get(row["policy"], row["policy"])
    return result


def figures() -> None:
    at = {rate: comparison_at(rate) for rate in {r for rates, _ in FIGURES.values() for r in rates}}
    for name, (rates, left_out) in FIGURES.items():
        data = {
            key: [each for rate in rates for each in at[rate][key]]
            for key in ("results", "optimum")
        }
        write_file(HERE / f"{name}.csv", comparison_csv({"scenario": PAPER.document(), **data}))
        hidden = {*left_out, "paper-linear-as-printed"}
        drawn = [row for row in data["results"] if row["policy"] not in hidden]
        write_file(HERE / f"{name}.png", traffic_plot(data | {"results": drawn}).render("png"))


def order_study() -> None:
    """Keep the default study of `single`: its rule, its page, and the README's picture."""
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(tune(scenario="single", out=Path(scratch, "order"))["folder"])
        for name in ("best.json", "study.json", "report.html"):
            write_file(HERE / "order" / name, (folder / name).read_bytes())
    found = habits(load_scenario("single"), load_policy(HERE / "order/best.json"), (1,))
    write_file(HERE / "order/busy-spell.png", order_plot(found, ["I"]).render("png"))


def envelope() -> None:
    """Draw the envelope of the default study of `mixed-mode`."""
    with tempfile.TemporaryDirectory() as scratch:
        best = tune(scenario="mixed-mode", out=Path(scratch, "run"))["best_file"]
        tuned = replace(load_policy(best), name="tuned")
    plot = HERE / "departures/envelope.png"
    capacity("mixed-mode", tuned, max_wait_s=600, envelope=True, plot=plot)


def made_up_log() -> bytes:
    """Two weeks at the preset `hub`."""
    hub = load_scenario("hub")
    return gzip.compress(log_text(hub, *draw_days(hub, 14, seed=1)).encode(), mtime=0)


if __name__ == "__main__":
    write_file(HERE / "made-up-log.csv.gz", made_up_log())
    flights = made_up_flights(28).text().encode()
    write_file(HERE / "made-up-flights.csv.gz", gzip.compress(flights, mtime=0))
    order_study()
    envelope()
    tune_policies()
    write_file(HERE / "table-1.csv", table_1())
    write_file(HERE / "capacities.csv", capacities())
    figures()
