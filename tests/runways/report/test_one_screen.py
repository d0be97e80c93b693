"""What the commands print without --details, and the next steps that they suggest."""

import re
import shlex
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from benchmarks.flown_logs import BUSY, Flying
from policysearch import compare, fit, load_scenario, replay
from policysearch.runways.report.reading import date_range
from tests.helpers import write

pytestmark = pytest.mark.usefixtures("short_runs")
ENTRY = "--entry-column", "entered"


@pytest.fixture
def log():
    return write("my log.csv", Flying(scatter_s=30).flights(8).text())


def suggested(printed):
    return [shlex.split(x) for x in re.findall(r": policysearch (.*)$", printed, re.MULTILINE)]


def test_fit_and_a_replay_fill_one_screen_and_details_has_the_tables(cli, log):
    for command in ("fit", log), ("compare", "--no-optimum", "--replay", log):
        arguments = *command, "--scenario", "icao", *ENTRY
        brief, whole = cli(*arguments), cli(*arguments, "--details")
        assert len(brief.splitlines()) <= 45 < len(whole.splitlines())
        assert brief.splitlines()[0] == whole.splitlines()[0]
        assert "entry 'entered'" in brief and "as they were read" in brief
        assert "Separations flown" in whole and "Separations flown" not in brief
        assert "--details" in brief and "--details" not in whole


def test_a_result_prints_one_screen_and_formats_its_details():
    result = compare("paper", rates=45, optimum=False)
    assert "By class" in f"{result:details}" and "By class" not in f"{result}"
    assert "has 3 classes, 2 runways and steady traffic" in repr(result)


def test_the_steps_from_a_log_run_as_printed_and_lead_to_unseen_days(cli, log, no_report):
    period = "--to", "2024-05-08"
    printed = cli("compare", "--replay", log, "--scenario", "icao", *ENTRY, *period, "--no-optimum")
    (to_fit,) = suggested(printed)
    to_tune, to_replay = suggested(cli(*to_fit))
    assert to_replay[-2:] == ["--from", "2024-05-09"]
    cli(*to_tune, "--budget", 300, "--no-optimum")
    printed = cli(*to_replay, "--no-optimum")
    assert "never saw these flights" in printed
    to_trial, to_capacity, to_export = suggested(printed)
    assert "In the shadow trial" in cli(*to_trial, "--freeze", 600, "--no-optimum", "--jobs", 1)
    rows = cli(*to_capacity, "--json")["results"]
    assert not rows[0]["baseline"] and rows[0]["growth"] >= 1
    assert "Wrote rule.py" in cli(*to_export)


@pytest.mark.parametrize("rate", [60, 72])
def test_the_suggested_limit_allows_at_least_todays_traffic(cli, no_report, rate):
    printed = cli("tune", "--rate", rate, "--budget", 300, "--optimizer", "ga", "--no-optimum")
    assert cli(*suggested(printed)[0], "--json")["results"][0]["capacity_per_hour"] >= rate


def test_a_runway_without_shifts_is_given_some_to_tune(cli):
    printed = cli("compare", "--scenario", "single", "--max-shift", 0, "--rate", 33, "--no-optimum")
    assert suggested(printed) == [
        ["tune", "--scenario", "single", "--max-shift", "3", "--rate", "33"]
    ]


def test_no_command_is_suggested_for_what_only_python_can_name():
    assert compare("paper", rates=60, optimum=False).steps
    assert not compare(load_scenario("paper"), rates=60, optimum=False).steps


def test_a_failed_check_names_the_runway_and_the_sector_that_the_model_misses(cli):
    flights = Flying(scatter_s=400).flights(8)
    # Many flights from the south-west to 27R are held far out, where no runway explains it.
    is_held = (flights.runway == "27R") & (abs(flights.bearing - 225) < 15)
    is_held &= np.arange(len(is_held)) % 3 > 0
    log = write("held.csv", flights._replace(entered=flights.entered - 1500 * is_held).text())
    flown = fit(log, "icao", entry_column="entered")["flown"]
    assert not flown["explained"]
    for key in ("by_runway", "by_sector"):
        groups = flown[key].values()
        counts = [each["arrivals"] for each in groups]
        assert sum(counts) == flown["arrivals"]
        for delay in ("measured_delay_s", "model_delay_s"):
            mean = np.average([each[delay] for each in groups], weights=counts)
            assert mean == pytest.approx(flown[delay])
    assert list(flown["by_sector"]) == ["030–060°", "120–150°", "210–240°", "300–330°"]
    printed = cli("compare", "--replay", log, "--scenario", "icao", *ENTRY, "--no-optimum")
    rows = printed.partition("Where the check fails")[2].splitlines()[3:9]
    assert [row.split()[0] for row in rows] == ["runway"] * 2 + ["sector"] * 2 + ["hour"] * 2
    assert rows[1].startswith("runway 27R") and rows[3].startswith("sector 210–240°")
    assert not suggested(printed)


def test_a_check_that_passes_has_no_such_table(log):
    assert "check fails" not in repr(replay(log, replace(BUSY, day=None), entry_column="entered"))


def test_fit_keeps_the_airports_name_and_a_log_gives_its_code(log):
    fit(log, "icao", out="port.toml", entry_column="entered", airport_name='"Ex" & ample')
    assert load_scenario("port.toml").document()["fit"]["airport"] == '"Ex" & ample'
    rows = [f"2024-05-06 07:0{n},XB{'ABC'[n]},XAA" for n in range(3)]
    result = fit(write("two.csv", "\n".join(["landed,from,to", *rows])), "icao")
    assert result["airport"] == "XAA" and Path("port.toml").exists()
    assert result["period"] == ["2024-05-06T07:00:00", "2024-05-06T07:02:00"]


@pytest.mark.parametrize(
    ("last", "words"),
    [
        ("2019-03-16", "16 March 2019"),
        ("2019-03-31", "16 to 31 March 2019"),
        ("2019-04-02", "16 March to 2 April 2019"),
        ("2020-03-20", "16 March 2019 to 20 March 2020"),
    ],
)
def test_dates_in_words(last, words):
    assert date_range(["2019-03-16T05:00:00", f"{last}T22:00:00"]) == words
