"""Fits and replays of logs with arrivals and departures."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from policysearch import Scenario, fit, load_scenario, replay
from policysearch.api.logs import read_arrivals
from policysearch.logs.landings import Landings
from policysearch.runways.evaluation.changed_flights import with_traffic
from policysearch.runways.evaluation.flight_runs import FlightRuns
from policysearch.runways.evaluation.log_model import LogModel
from policysearch.runways.evaluation.recording import drawn_classes
from policysearch.runways.model.change_file import ChangeFile
from policysearch.runways.model.changed_airport import resolved
from tests.helpers import write, write_workbook

MIXED = load_scenario("mixed-mode")


def log_of(*rows):
    """Return a log of rows such as "DEP,A320", ten minutes apart."""
    times = pd.date_range("2024-05-16 08:00", periods=len(rows), freq="10min")
    lines = [f"{time},{row}" for time, row in zip(times, rows, strict=True)]
    return write("log.csv", "\n".join(["time,phase,type", *lines]))


def airport(classes, departures):
    size = len(classes)
    return Scenario(classes, [1 / size] * size, [[60] * size] * size, 10, departures=departures)


@pytest.mark.parametrize(
    ("classes", "departures", "expected"),
    [
        ("arr dep", "dep", "arr arr dep dep"),
        ("departure arrival", "departure", "arrival arrival departure departure"),
        ("H M H-out M-out", "H-out M-out", "H M H-out M-out"),
        ("HA MA HD MD", "HD MD", "HA MA HD MD"),
        ("inH inM heavy medium", "heavy medium", "inH inM heavy medium"),
        ("heavy medium heavy-dep medium-dep", "heavy-dep medium-dep", None),
        ("heavy medium go", "go", "heavy medium go go"),
        ("in dep_heavy dep_medium", "dep_heavy dep_medium", "in in dep_heavy dep_medium"),
    ],
)
@pytest.mark.parametrize("types", [("B77W", "A320"), ("H", "M")])
def test_the_scenarios_list_decides_which_classes_depart(classes, departures, expected, types):
    scenario = airport(classes.split(), departures.split())
    path = log_of(*(f"{phase},{each}" for phase in ("ARR", "DEP") for each in types))
    log = read_arrivals(path, scenario, {})
    assert [scenario.classes[k] for k in log.classes] == (expected or classes).split()


def test_classes_of_ones_own_are_matched_across_the_kinds():
    scenario = airport(["wide", "slim", "wide-out", "slim-out"], ["wide-out", "slim-out"])
    table = write("types.csv", "B77W,wide\nA320,slim-out")
    log = read_arrivals(log_of("DEP,B77W", "ARR,A320", "DEP,slim"), scenario, {"types": table})
    assert log.classes.tolist() == [2, 1, 3]


def test_a_kind_with_one_class_needs_no_type():
    result = fit(log_of("ARR,", "DEP,QQQQ", "DEP,"), airport(["arr", "dep"], ["dep"]))
    assert (result["counts"], result["left_out"]) == ({"arr": 1, "dep": 2}, {})


@pytest.mark.parametrize("scenario", ["mixed-mode", "faa-mixed"])
@pytest.mark.parametrize(
    ("arrival", "mix"),
    [("B77W", [0.25, 0, 0, 0.15, 0.45, 0.15]), ("", [0.05, 0.15, 0.05, 0.15, 0.45, 0.15])],
)
def test_an_aircraft_without_a_type_keeps_its_kind(scenario, arrival, mix):
    path = log_of(*[f"ARR,{arrival}", "DEP,", "DEP,", "DEP,"] * 10)
    result = fit(path, scenario, out="port.toml")
    assert result["movements"] == {"arrivals": 10, "departures": 30}
    assert result["mix"] == pytest.approx(mix) == load_scenario("port.toml").p
    landings = Landings.of(read_arrivals(path, load_scenario(scenario), {}))
    drawn = drawn_classes(landings, result["mix"], (1,))
    assert (drawn >= 3).tolist() == [False, True, True, True] * 10


def test_a_log_that_tells_no_kinds_has_the_scenarios_mix():
    result = fit(write("log.csv", "time\n2024-05-16 08:00\n2024-05-16 08:10"), MIXED)
    assert result["mix"] == pytest.approx(MIXED.p) and "movements" not in result


def test_a_day_without_types_keeps_each_kinds_hours():
    times = pd.date_range("2024-05-16", periods=144, freq="10min")
    frame = pd.DataFrame({"time": times, "phase": np.where(times.hour < 6, "DEP", "ARR")})
    fit(frame, "faa-mixed", out="port.toml")
    departures = load_scenario("port.toml").demand[:, 3:].sum(axis=1)
    assert departures == pytest.approx([6] * 6 + [0] * 18, abs=0.01)


def test_the_fitted_file_keeps_the_queues_and_says_movements():
    base = replace(MIXED, max_shift={"arrivals": 1, "departures": 3})
    result = fit(log_of("ARR,A320", "DEP,A320", "DEP,B77W"), base, out="port.toml")
    fitted = load_scenario("port.toml")
    assert (fitted.departures, fitted.max_shifts) == (MIXED.departures, (1, 3))
    assert "3 movements, 1 arrival and 2 departures, give" in repr(result)
    assert "movements an hour" in repr(result) and "arrivals an hour" not in repr(result)


def test_a_replay_reads_the_log_as_the_fit_did():
    arrivals = [["t1", "t2", "type"], ["07:00", "08:00", "A320"], ["07:10", "08:10", "A320"]]
    departures = [["ac", "flight", "t3", "t4"], ["B77W", "ZZ2", "07:05", "08:25"]]
    departures.append(["B77W", "ZZ4", "07:15", "08:35"])
    path = write_workbook("log.xlsx", A=arrivals, B=departures, C=departures)
    options = {"sheet": "A", "departure_sheet": "B", "departure_time_column": "t4"}
    fit(path, "faa-mixed", out="port.toml", time_column="t2", **options)
    result = replay(path, "port.toml", optimum=False, schedule="slots.csv")
    assert result["replay"]["movements"] == {"arrivals": 2, "departures": 2}
    last = pd.read_csv("slots.csv").iloc[2]
    assert list(last[["row", "flight", "class", "due"]]) == [
        1,
        "ZZ2",
        "heavy-departure",
        "08:25:00",
    ]


def test_another_time_column_is_paired_anew():
    path = write("log.csv", "STA,ATA,STD,ATD\n07:00,07:10,,\n,,07:30,07:55")
    fitted = fit(path, "faa-mixed", time_column="ATA")["scenario"]
    for option in ({"time_column": "STA"}, {"departure_time_column": "STD"}):
        log = read_arrivals(path, load_scenario(fitted), option)
        assert (log.settings.time_column, log.settings.departure_time_column) == ("STA", "STD")


def test_a_type_is_swapped_in_both_kinds():
    log = read_arrivals(log_of("ARR,B77W", "DEP,B77W", "DEP,A333"), MIXED, {})
    model = LogModel.of(log, MIXED, False, None, (1,))
    change = ChangeFile.parse({"swap": {"from": "B77W", "to": "A320"}})
    traffic = resolved([change], MIXED, model.names).traffic
    (run,) = with_traffic(FlightRuns.of_log(model), traffic, (1,), 1).runs
    assert run.classes.tolist() == [1, 4, 3]
