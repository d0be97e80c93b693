"""What `fit` assumed and warned of, on its way to every result; and traffic too light to tune."""

import html
import re
import shlex
from functools import partial
from pathlib import Path

import numpy as np
import pytest

from benchmarks.logs import draw_days, log_text
from policysearch import analyze, capacity, compare, fit, load_scenario, replay, tune
from policysearch.runways.tuning.study import PolicyStudy
from tests.helpers import ROOT, write

pytestmark = pytest.mark.usefixtures("first_verdict")
SPACED, RUNWAYS = "controllers have already spaced", "The airport has 2 runways, as faa does."


@pytest.fixture
def landings():
    """Two days at a quiet airport, whose landings are at least two minutes apart."""
    port = load_scenario("hub").at(24)
    times, classes = draw_days(port, 2, seed=1)
    spacing = 120 * np.arange(len(times))
    return write(
        "log.csv", log_text(port, np.maximum.accumulate(times - spacing) + spacing, classes)
    )


def test_the_notes_reach_every_result_and_tune_says_at_once_that_no_rule_matters(landings, caplog):
    fitted = fit(landings, "faa", out="port.toml")
    assert RUNWAYS in repr(fitted) and SPACED in fitted["warnings"][0]
    assert load_scenario("port.toml").fit == fitted["scenario"]["fit"]
    said = []
    study = tune(scenario="port.toml", out="run", progress=lambda *_: said.append(caplog.text))
    assert re.search("No rule matters.*--rate.*--runways", said[0])
    assert study["budget"] == 1500
    assert repr(study).startswith("No rule matters over a day with a peak of ")
    assert not re.search(r"\d\.\d{3}", repr(study))
    replayed = replay(landings, policies="run/best.json", report="replay.html")
    assert repr(replayed).count(SPACED) == 1
    pages = (html.unescape(Path(x).read_text("utf-8")) for x in ("run/report.html", "replay.html"))
    others = compare("port.toml", optimum=False), analyze("port.toml")
    for text in (*pages, *map(repr, (study, replayed, *others))):
        assert SPACED in text and RUNWAYS in text


def test_a_steady_scenarios_notes_reach_its_capacities(landings):
    fitted = fit(landings, "faa", steady=True, runways=1)
    assert "give --runways" not in repr(fitted)
    assert SPACED in capacity(fitted["scenario"], max_wait_s=60)["warnings"][0]


def test_edited_notes_make_no_other_study():
    keys = load_scenario("paper").document()
    scenarios = keys, keys | {"fit": {"assumed": "x"}}
    one, other = (PolicyStudy.load(None, {"scenario": each}, {}) for each in scenarios)
    assert one.identity(one.document(Path())) == other.identity(other.document(Path()))


@pytest.mark.parametrize("scenario", ["paper", "close-pair"])
def test_the_rate_that_a_quiet_study_suggests_is_one_at_which_rules_matter(
    cli, no_report, scenario
):
    quiet = "--scenario", scenario, "--rate", 2, "--budget", 400, "--no-optimum"
    command = cli("tune", *quiet, "--out", "quiet").splitlines()[-2].partition(": policysearch ")[2]
    assert cli(*shlex.split(command), "--no-optimum").startswith("At ")


def test_a_log_has_one_peak_in_all_that_is_printed():
    log = ROOT / "artifacts/made-up-log.csv.gz"
    fitted = fit(log, "faa", until="2024-05-07")
    results = (
        fitted,
        *(run(fitted["scenario"], optimum=False) for run in (compare, partial(replay, log))),
    )
    peaks = re.findall(r"(?:peak of|peak, arrivals an hour|busiest.*?) +([\d.]+)", repr(results))
    assert len(peaks) > 3 and set(peaks) == {f"{fitted['scenario']['arrivals_per_hour']:.3g}"}
