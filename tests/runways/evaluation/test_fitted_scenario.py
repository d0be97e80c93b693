from pathlib import Path

import numpy as np
import pandas
import pytest

from policysearch import fit, load_scenario, replay, tune
from policysearch.logs.runway_use import busiest_hour
from tests.helpers import by_policy, write


def test_the_busiest_hour_need_not_be_a_clock_hour():
    assert busiest_hour(np.array([0, 3000, 3500, 3700, 6599, 6600])) == 4


def test_from_a_log_to_a_replay(cli):
    rows = [
        f"2024-01-01 {clock},2024-01-01 09:00,{kind}"
        for clock, kind in [("10:00", "H")] * 3 + [("10:30", "M")]
    ]
    write("log.csv", "\n".join(["landed,planned,wtc", *rows]))
    facts = cli(
        "fit",
        "log.csv",
        "--scenario",
        "paper",
        "--time-column",
        "landed",
        "--out",
        "port.toml",
        "--json",
    )
    fitted = load_scenario("port.toml")
    assert (facts["used"], fitted.mix, fitted.per_hour) == (4, (0.75, 0.25, 0), 4)
    assert fitted.separation_s == load_scenario("paper").separation_s

    replay = ("compare", "--scenario", "port.toml", "--replay", "log.csv")
    row = by_policy(cli(*replay, "--json"))["jll+"]
    # The third of the tied heavies waits.
    assert (row["mean_wait_s"], row["ci95_s"]) == (96 / 4, None)
    faster = by_policy(cli(*replay, "--rate", 120, "--json"))["jll+"]
    assert faster["mean_wait_s"] == (96 + 60) / 4  # the medium now comes 60 s after a heavy
    assert "one sample" in cli(*replay, "--plot", "replay.svg", "--csv", "replay.csv")


BOARD = """day,planned,landed,type,runway
01/02/2024,09:00,10:00,ZZ9,27
01/02/2024,09:00,10:01,A320,27
01/02/2024,09:00,10:02,A320,09
02/02/2024,09:00,10:03,A320,27
03/02/2024,09:00,10:04,A320,27
"""


def test_a_replay_reads_the_log_as_fit_did_even_from_a_tuned_policy(cli, no_report):
    Path("ports").mkdir()
    log, types = write("log.csv", BOARD), write("types.csv", "ZZ9,heavy")
    options = ["--time-column", "landed", "--where", "runway!=9", "--day-first", "--types", types]
    options += ["--to", "2024-02-02", "--out", "ports/port.toml", "--json"]
    fitted = cli("fit", log, "--scenario", "paper", *options)
    assert fitted["counts"] == {"heavy": 1, "medium": 2, "light": 0}
    assert 'types = "../types.csv"' in Path("ports/port.toml").read_text()
    best = tune(scenario="ports/port.toml", optimizers="ga", budget=300, optimum=False)["best_file"]
    for source in (["--scenario", "ports/port.toml"], [best]):
        replayed = cli("compare", *source, "--replay", log, "--json")["replay"]
        assert (replayed["counts"], replayed["left_out"]) == (fitted["counts"], fitted["left_out"])
    assert "Only rows with runway!=9 count" in cli("compare", best, "--replay", log)

    # What is given replaces what is remembered, and another log is not held to it.
    assert replay(log, policies=best, since="2024-02-02")["replay"]["landings"] == 2
    assert replay(log, policies=best, where={"runway": [9, 27]})["replay"]["landings"] == 4
    other = write("other.csv", "at,type\n2025-01-01 10:00,A320\n2025-01-01 10:05,A320")
    assert sum("ignored" in line for line in replay(other, policies=best)["replay"]["assumed"]) == 2


def test_a_column_that_was_turned_down_stays_so():
    log = write("log.csv", "date,time,type\n2024-05-06,07:00,A320\n2024-05-09,07:00,A320")
    fit(log, "icao", date_column="none", out="port.toml")
    assert fit(log, "port.toml")["span_hours"] == 0


def test_what_a_scenario_remembers_is_no_part_of_a_study(no_report):
    keys = {"optimizers": "ga", "budget": 300, "optimum": False, "rates": 20}
    port = load_scenario("paper").document()
    first = tune(scenario=port, **keys)
    assert tune(scenario=port | {"log": {"time_column": "at"}}, **keys) == first


def test_aircraft_without_a_type_queue_too_and_helicopters_do_not():
    kinds = ["B77W", "", "ZZ9", "S92", "B77W"]
    log = write("log.csv", "time,type\n" + "".join(f"2024-05-06 07:00,{k}\n" for k in kinds))
    result = replay(log, "paper")
    row = by_policy(result)["jll"]
    assert (row["arrivals"], row["mean_wait_s"]) == (4, 96 / 2)  # heavies, as is all the log's mix
    assert "2 aircraft without a class get one drawn from the mix." in repr(result)
    assert fit(log, "paper")["arrivals_per_hour"] == 5


def test_a_log_without_types_takes_the_scenarios_mix(cli, paper):
    times = pandas.date_range("2024-05-06", periods=3000, freq="90s")
    result = fit(pandas.DataFrame(index=times).assign(stand=7), "paper", runways=1, out="port.toml")
    port = load_scenario("port.toml")
    assert (result["used"], port.per_hour, port.runways) == (3000, 40, 1)
    assert port.p == pytest.approx(paper.p)
    assert "the mix is the scenario's" in repr(result)
    row = replay(pandas.DataFrame({"landed": times}), port)["results"][0]
    assert all(row["by_class"].values())
