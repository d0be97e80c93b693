import pickle
import shutil
from pathlib import Path

import numpy as np
import pytest

from policysearch import (
    InputError,
    compare,
    export,
    history,
    load_policy,
    load_scenario,
    simulate,
    tune,
)
from policysearch.api.jobs import load_study
from policysearch.runways.model.families.own import TableSettings, own_family
from policysearch.runways.model.language.rule import Rule
from policysearch.runways.tuning.coordinates import Coordinates
from tests.helpers import ROOT, by_policy, read_json, write

pytestmark = pytest.mark.usefixtures("no_report")
QUICK = {"rates": 60, "optimizers": "ga", "budget": 300, "optimum": False}
MINE = "def mine(s, b, T, w):\n    return w * (s.u + b[s.i, s.k]) + T[s.i, s.k]\n"


def test_the_worked_example_beats_jll_plus_and_outlives_its_file(cli):
    shutil.copytree(ROOT / "studies", "studies")
    result = cli("tune", "studies/own-rule.toml", "--budget", 1000, "--out", "own", "--json")
    rows, bonus = by_policy(result), load_policy("own/best.json").tables["bonus"]
    assert rows["best.json"]["mean_wait_s"] < 0.5 * rows["jll+"]["mean_wait_s"]
    assert result["family"] == "like_with_like.py"
    assert ((bonus >= 0) & (bonus <= 120)).all()
    shutil.rmtree("studies")
    again = by_policy(compare(policies="own/best.json"))["own/best.json"]
    assert again["mean_wait_s"] == pytest.approx(rows["best.json"]["mean_wait_s"], rel=0.01)
    assert "weight[s.i, s.k]" in export("own/best.json", "python")
    tune("own/study.json", out="rerun", jobs=1)
    assert read_json("rerun/best.json")["tables"] == read_json("own/best.json")["tables"]


def test_an_edited_rule_is_another_study_and_may_start_from_the_old_one():
    first = tune(family=write("Mine.py", MINE), **QUICK)
    write("Mine.py", MINE.replace("+ T", "- T"))
    with pytest.raises(InputError, match=r"holds another study \(rules\.Mine\.py"):
        tune(family="Mine.py", out=first["folder"], **QUICK)
    assert tune(family="Mine.py", start=first["best_file"], **QUICK)["folder"] != first["folder"]
    assert history(first["folder"], "history.log")
    with pytest.raises(InputError, match="start: its rule has other tables"):
        tune(family=write("other.py", MINE.replace("T", "U")), start=first["best_file"], **QUICK)


@pytest.mark.usefixtures("short_runs")
def test_a_sweep_sets_a_rule_beside_a_family():
    Path("rules").mkdir()
    write("rules/mine.py", MINE)
    result = tune(sweep={"families": ["score", "rules/mine.py"]}, out="both", jobs=1, **QUICK)
    assert [each["name"] for each in result["settings"]] == ["score-60", "mine.py-60"]
    policy = load_policy("both/best-mine.py-60.json")
    assert policy.rule.source == MINE
    study = load_study(Path("both/study.json"), {"tables": {"T": {"start": 1}}})
    sent, study_sent = pickle.loads(pickle.dumps((policy, study)))  # as to another process
    assert study_sent == study
    np.testing.assert_array_equal(*simulate("paper", [policy, sent]))


@pytest.mark.parametrize(
    ("given", "T", "w"),
    [
        ({}, (-384, 0, 384), (1 / 3000, 1, 3000)),
        ({"start": 2}, (-382, 2, 386), (2 / 3000, 2, 6000)),
        ({"start": 0}, (-384, 0, 384), (-4, 0, 4)),
        ({"range": [0, 8]}, (0, 0, 8), (0, 1, 8)),
        ({"range": [2, 8]}, (2, 5, 8), (2, 5, 8)),
        ({"start": 8, "range": [-1, 8]}, (-1, 8, 8), (-1, 8, 8)),
    ],
)
def test_coordinates_run_from_a_ranges_ends_through_its_start(paper, given, T, w):
    family = own_family(Rule(MINE), dict.fromkeys("Tw", TableSettings.parse(given)))
    coordinates = Coordinates(family, paper)
    points = np.outer([-family.reach, 0, family.reach], np.ones(coordinates.dimension))
    tables = coordinates.population(points).tables
    assert (tuple(tables["T"][:, 1, 2]), tuple(tables["w"])) == (pytest.approx(T), pytest.approx(w))


@pytest.mark.parametrize(
    ("keys", "cause"),
    [
        ({"family": "plain.py"}, r"plain\.py: has no tables to tune; .*`compare`"),
        ({"family": "absent.py"}, r"absent\.py: no such file"),
        ({"family": "pair.py"}, r"pair\.py: chooses between two runways, and paper has 3"),
        ({"family": "score", "tables": {"T": {"start": 1}}}, "tables: is for a rule of your own"),
        ({"tables": {"t": {"start": 1}}}, "'t' is no table to tune; choose from T, w"),
        ({"tables": {"T": {"range": [3, 3]}}}, r"tables\.T: range: 3 is not below 3"),
        ({"tables": {"T": {"start": 4, "range": [0, 3]}}}, "4 is outside the range"),
        ({"family": "../x.py", "rules": {"../x.py": MINE}}, "is no name for a rule"),
        ({"family": "x.py", "rules": {"x.py": "import os"}}, r"x\.py: line 1"),
    ],
)
def test_refusals(keys, cause):
    write("mine.py", MINE)
    write("plain.py", "def plain(s): return s.u")
    write("pair.py", "def pair(s, T): return s.u1 + T < s.u2")
    scenario = load_scenario("paper").document() | {"runways": 3}
    with pytest.raises(InputError, match=cause):
        tune(scenario=scenario, **{"family": "mine.py"} | keys)
    assert not Path("runs").exists()


def test_compare_sends_a_rule_with_tables_to_tune():
    with pytest.raises(InputError, match=r"has tables to tune \(T, w\); run `tune --family mine"):
        compare("paper", write("mine.py", MINE))
