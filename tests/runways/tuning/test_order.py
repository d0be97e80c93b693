"""Comparing and tuning the order of landings, as a user would."""

import copy
import csv
import io
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

import policysearch
from policysearch import InputError, compare, load_policy, load_scenario, replay, simulate, tune
from policysearch.runways.evaluation.results import Comparison
from policysearch.runways.model.dependence import Dependence
from policysearch.runways.report.comparisons import shift_table
from policysearch.runways.report.order import against_look_ahead
from tests.helpers import by_policy, mismatches, with_day, write


@pytest.fixture(scope="module", autouse=True)
def a_full_hindsight():
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr("policysearch.runways.evaluation.hindsight._WORK", 4e9)
        yield


@pytest.fixture(scope="module")
def study(tmp_path_factory):
    return tune(
        scenario="single", rates=34, max_shift=2, budget=9000, out=tmp_path_factory.mktemp("k")
    )


def test_one_runway_agrees_with_a_separate_implementation(study):
    rows, (hindsight,) = by_policy(study), study["hindsight"]
    reference = {"least-delay": 173.0, "replan": 186.2, "best.json": 166.3}
    for name, wait in reference.items():
        ratio = rows[name]["mean_wait_s"] / rows["first-come"]["mean_wait_s"]
        assert ratio == pytest.approx(wait / 239.2, rel=0.025)
    assert study["family"] == "sequence" and hindsight["exact"]
    assert rows["best.json"]["above_hindsight"] == pytest.approx(166.3 / 162.3 - 1, abs=0.01)
    assert hindsight["bound_s"] == hindsight["mean_wait_s"] == pytest.approx(162.3, rel=0.02)
    assert all(row["mean_wait_s"] > hindsight["bound_s"] for row in rows.values())


def test_the_answer_sets_the_rule_against_look_ahead_and_names_the_plan(study):
    assert by_policy(study)["best.json"]["best_baseline"] == "look-ahead"
    assert "look-ahead sees 12. With that foresight, --family plan would" in str(study)
    ahead = by_policy(behind := copy.deepcopy(study))["look-ahead"]
    ahead |= {"mean_wait_s": 200, "ci95_s": [199, 201], "above_hindsight": 0.1}
    for row in behind["results"]:
        row["best_baseline"] = "least-delay"
    (sentence,) = against_look_ahead(behind, behind["results"])
    assert sentence.endswith("% less than look-ahead, which plans for the next 12 aircraft.")


def test_rows_say_who_was_moved(study):
    rows = by_policy(study)
    assert rows["first-come"]["shifts"]["moved"] == rows["first-come"]["overtaking"]["share"] == 0
    shifts, waits = rows["best.json"]["shifts"], rows["best.json"]["by_class"]
    assert list(shifts["shares"]) == ["-2", "-1", "0", "1", "2"]
    assert shifts["moved"] == pytest.approx(1 - shifts["shares"]["0"]) and shifts["moved"] > 0.1
    mix = np.array(study["scenario"]["mix"])
    assert mix @ list(shifts["by_class"].values()) == pytest.approx(0, abs=0.01)
    assert shifts["by_class"]["heavy"] > 0 > shifts["by_class"]["large"]
    assert waits["heavy"]["mean_wait_s"] > waits["large"]["mean_wait_s"]


def test_a_class_too_rare_to_be_sampled_keeps_its_column(study):
    rows = copy.deepcopy([row for row in study["results"] if row["baseline"]])
    rows[-1]["shifts"]["by_class"]["heavy"] = None
    table = shift_table(rows)
    assert table.rows[-1][table.header.index("heavy")] == "–"


def test_the_page_shows_the_order_and_who_pays(study):
    page = Path(study["folder"], "report.html").read_text("utf-8")
    for words in (
        "lines cross where the order changes",
        "Who is moved",
        "waits longest",
        "above hindsight",
    ):
        assert words in page


def test_the_exports_hold_all_that_the_policy_needs(study):
    write("least.json", policysearch.export(study["best_file"], "json"))
    assert policysearch.export("least.json", "python") == policysearch.export(
        study["best_file"], "python"
    )
    text = policysearch.export(study["best_file"], "csv", scenario="single", max_shift=1)
    cells = {tuple(row[:4]): row[4] for row in csv.reader(io.StringIO(text.lstrip("\ufeff")))}
    assert cells["(max shift)", "", "", ""] == "1"
    assert float(cells["(separation)", "heavy", "small", ""]) == 196
    B = load_policy(study["best_file"]).tables["B"]
    assert float(cells["B", "1", "heavy", "small"]) == B[0, 0, 2]


def test_a_policy_serves_more_than_first_come_and_runs_with_other_limits(study, cli, monkeypatch):
    monkeypatch.setattr("policysearch.runways.evaluation.practical_capacity._MIN_LENGTH", 2**12)
    found = by_policy(cli("capacity", study["best_file"], "--max-wait", 120, "--json"))
    gain = found[study["best_file"]]["capacity_per_hour"] - found["first-come"]["capacity_per_hour"]
    exact = policysearch.capacity("single", max_wait_s=120, max_shift=0)["results"][0]
    assert gain > 1 and exact["exact"]
    assert found["first-come"]["capacity_per_hour"] == pytest.approx(
        exact["capacity_per_hour"], 0.01
    )
    one, two = (simulate(study["scenario"], study["best_file"], max_shift=k).mean() for k in (1, 2))
    assert one > two
    own, usual = compare(None, study["best_file"], max_shift=0, optimum=False)["results"]
    assert own["mean_wait_s"] == pytest.approx(usual["mean_wait_s"], rel=1e-4)


def test_dependent_runways_agree_with_a_separate_implementation():
    result = compare("close-pair", max_shift=1)
    assert mismatches(result, Comparison) == []
    waits = {name: row["mean_wait_s"] for name, row in by_policy(result).items()}
    assert list(waits) == ["first-come", "least-delay", "replan", "look-ahead"]
    assert waits["least-delay"] / waits["first-come"] == pytest.approx(249.6 / 638.0, rel=0.04)
    assert result["hindsight"][0]["mean_wait_s"] == pytest.approx(176.6, rel=0.05)


def test_nobody_overtakes_on_dependent_runways_in_order_and_a_released_policy_runs_there(paper):
    pair = replace(paper, dependent=[Dependence((1, 2), 0.0)]).at(60)
    rows = compare(pair, shorter_wait, optimum=False)["results"]
    assert [row["overtaking"]["share"] for row in rows] == [0] * 5
    assert rows[0]["mean_wait_s"] == pytest.approx(rows[1]["mean_wait_s"], rel=0.05)


def shorter_wait(s, b):
    return s.u1 + b[s.i, s.k] <= s.u2 + b[s.j, s.k]


@pytest.mark.usefixtures("short_runs")
def test_a_rate_that_only_another_order_can_serve():
    rows = by_policy(compare("single", rates=41.2, optimum=False))
    assert rows["first-come"]["verdict"] == "unstable" and rows["least-delay"]["stable"]
    with pytest.raises(InputError, match=r"capacity is at most 47\.56"):
        compare("single", rates=48)


@pytest.mark.usefixtures("short_runs")
def test_a_days_hours_and_classes_stay_with_their_aircraft():
    rates = {"heavy": [40] * 3 + [0] * 21, "large": [0] * 12 + [8] * 12}
    day = with_day("single", rates, mix=None)
    moved, kept = (compare(day, max_shift=k, optimum=False)["results"][0] for k in (7, 0))
    for key in ("by_class", "by_hour"):
        for name, wait in kept[key].items():
            expected = wait and pytest.approx(wait["mean_wait_s"], rel=0.05)
            assert (moved[key][name] and moved[key][name]["mean_wait_s"]) == expected


@pytest.mark.usefixtures("short_runs")
def test_a_day_on_dependent_runways_states_no_capacity_of_independent_ones():
    day = load_scenario(
        load_scenario("hub").document() | {"dependent": {"runways": [1, 2], "separation_s": 50}}
    )
    result = compare(day, rates=50, optimum=False, plot="day.svg")
    hours = result["day"][0]["hours"].values()
    assert {hour["coin_capacity_per_hour"] for hour in hours} == {None}
    assert max(hour["capacity_per_hour"] for hour in hours) == pytest.approx(3600 / 50)
    assert "coin" not in Path("day.svg").read_text("utf-8")


def test_a_replay_gives_the_exact_best_schedule(cli):
    """Behind the heavy, the others wait 156 and 224 s. Before it, 0 and 68, and it waits 130."""
    write("log.csv", "time,type\n07:00:00,heavy\n07:00:01,large\n07:00:02,large\n")
    flags = "compare", "--replay", "log.csv", "--scenario", "single", "--max-shift"
    result = cli(*flags, 2, "--json")
    (hindsight,), rows = result["hindsight"], by_policy(result)
    assert hindsight["exact"] and hindsight["mean_wait_s"] == hindsight["bound_s"] == 198 / 3
    assert rows["replan"]["above_hindsight"] == 0
    assert rows["first-come"]["above_hindsight"] == pytest.approx(380 / 198 - 1)
    assert rows["replan"]["shifts"]["by_class"] == {"heavy": 2, "large": -1, "small": None}
    assert cli(*flags, 0, "--json")["hindsight"][0]["mean_wait_s"] == 380 / 3
    assert cli(*flags, 2, "--no-optimum", "--json")["hindsight"] == []


def test_hindsight_serves_the_papers_model_and_lies_below_its_optimum():
    result = compare("paper", rates=55)
    (hindsight,), (optimum,) = result["hindsight"], result["optimum"]
    assert hindsight["bound_s"] <= hindsight["mean_wait_s"] < optimum["mean_wait_s"]
    assert all(row["above_hindsight"] > row["above_optimum"] for row in result["results"])


@pytest.mark.usefixtures("short_runs")
def test_a_gap_to_hindsight_that_may_be_wider_is_marked():
    def marked(result):
        lines = str(result).split("± is a")[0].splitlines()
        return [line.split()[0] for line in lines if "≥" in line]

    assert marked(compare("single", rates=40.3, max_shift=2)) == ["first-come"]
    four = load_scenario(load_scenario("single", 90).document() | {"runways": 4}, max_shift=1)
    result = compare(four, sight=5)
    assert len(marked(result)) == 4 and not result["hindsight"][0]["exact"]
    assert "most promising partial schedules" in result["warnings"][0]
    assert all(row["above_hindsight_ci95"][0] > 0 for row in result["results"])


@pytest.mark.usefixtures("short_runs")
def test_what_would_take_minutes_is_left_out_or_refused(monkeypatch):
    monkeypatch.setattr("policysearch.runways.evaluation.hindsight._WORK", 1)
    scenario = load_scenario("single", 20)
    result = compare(scenario)
    assert result["hindsight"] == [] and "hindsight is left out" in result["warnings"][0]
    with pytest.raises(InputError, match="would take minutes"):
        compare(scenario, optimum=True)


@pytest.mark.usefixtures("no_report")
def test_a_sweep_of_a_users_rule_with_every_optimizer():
    write("mine.py", "def mine(s, T):\n    return s.later + s.delay + T[s.i, s.k] - s.shift")
    study = 'scenario = "single"\nmax_shift = 1\nrates = 34\nbudget = 2500\nfamily = "mine.py"\n'
    (setting,) = tune(write("study.toml", study + "[sweep]\nrepeats = 1"), optimum=False, jobs=1)[
        "settings"
    ]
    assert setting["scenario"]["max_shift"] == 1 and len(setting["optimizers"]) == 4
    rows = by_policy(setting)
    assert rows["best.json"]["ci95_s"][1] < rows["least-delay"]["ci95_s"][0]


@pytest.mark.usefixtures("no_report")
@pytest.mark.usefixtures("short_runs")
def test_a_study_resumes_and_gives_one_policy_on_any_number_of_jobs():
    keys = {"scenario": "close-pair", "rates": 60, "max_shift": 1, "budget": 1500, "optimum": False}
    assert not tune(**keys, out="a", time_limit_s=1e-3, jobs=1)["finished"]
    policies = (
        load_policy(tune(**keys, out=out, jobs=jobs)["best_file"])
        for out, jobs in (("a", 1), ("b", 2))
    )
    np.testing.assert_equal(*(each.tables for each in policies))
    with pytest.raises(InputError, match="scenario"):
        tune(**keys | {"max_shift": 2}, out="a")


@pytest.mark.parametrize(
    ("function", "keys", "cause"),
    [
        ("tune", {"scenario": "single", "max_shift": 0}, "set max_shift, as with --max-shift 3"),
        ("tune", {"scenario": "single", "family": "linear"}, "use the family `sequence`"),
        ("tune", {"scenario": "close-pair", "oracle": "exact"}, "assumes independent runways"),
        (
            "tune",
            {"scenario": "single", "objective": "capacity"},
            "'capacity' assumes that aircraft",
        ),
        ("analyze", {"scenario": "single"}, "assumes that aircraft keep their order"),
        ("analyze", {"scenario": "close-pair", "max_shift": 0}, "assumes independent runways"),
        ("optimum", {"scenario": "paper", "max_shift": 1}, "give --max-shift 0"),
        ("optimum", {"scenario": "close-pair"}, "assumes independent runways"),
        ("simulate", {"scenario": "close-pair", "policies": "best-split"}, "is no baseline"),
    ],
)
def test_what_does_not_hold_is_refused_with_the_reason(function, keys, cause):
    with pytest.raises(InputError, match=cause):
        getattr(policysearch, function)(**keys)
    assert not list(Path().iterdir())


def test_fit_keeps_the_order_and_the_dependence():
    write("log.csv", "time,type\n2024-05-06 07:02,B77W\n2024-05-06 07:05,A320\n")
    base = load_scenario("close-pair", sight=9).document() | {"costs": {"late_after_s": 600}}
    policysearch.fit("log.csv", base, out="port.toml", max_shift=2)
    fitted = load_scenario("port.toml")
    assert (fitted.sight, fitted.costs.late_after_s) == (9, 600)
    assert (fitted.max_shift, fitted.dependent) == (2, load_scenario("close-pair").dependent)
    assert replay("log.csv", "port.toml")["results"][0]["policy"] == "first-come"
