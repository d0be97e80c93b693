import json
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from policysearch import InputError, Scenario, analyze, load_policy, load_scenario, tune
from policysearch.api.jobs import load_study
from policysearch.runways.model.families.linear import LINEAR
from tests.helpers import (
    OPTIMUM,
    ROOT,
    by_policy,
    random_scenario,
    read_json,
    write,
    write_slow_study,
)

pytestmark = pytest.mark.usefixtures("no_report")


def coefficients(result):
    return load_policy(result["best_file"]).document()


def snapshot(folder):
    return {path.name: path.read_bytes() for path in Path(folder).iterdir()}


def test_a_short_study_escapes_the_trap_at_279():
    result = tune(optimizers="annealing", budget=5000, optimum=False)
    assert by_policy(result)["best.json"]["ci95_s"][1] < 272


def test_folded_nearly_reaches_the_optimum():
    result = tune(family="folded", rates=67.5, optimizers="ga", budget=1000)
    assert result["objective"] < 1.012 * OPTIMUM[67.5]


@pytest.mark.usefixtures("short_runs")
def test_annealing_and_ga_find_the_best_split_from_a_fair_coin():
    """On the default budget, as a single short run of annealing misses it one time in five."""
    names = ["annealing", "ga"]
    arguments = {"warm_start": False, "race": False, "optimum": False}
    result = tune(family="split", rates=67.5, optimizers=names, **arguments)
    for name in names:
        assert (
            analyze(policy=Path(result["folder"], f"best-{name}.json"))["mean_wait_s"]
            < 1.005 * 343.67
        )


@pytest.mark.usefixtures("short_runs")
def test_the_exact_oracle_and_the_capacity_objective():
    common = {"rates": 45, "warm_start": False, "optimizers": "ga", "optimum": False}
    assert analyze(policy=tune(oracle="exact", **common)["best_file"])["mean_wait_s"] < 67.49
    assert tune(objective="capacity", **common)["objective"] == pytest.approx(76.831, abs=0.05)


@pytest.mark.parametrize("classes", [2, 4])
def test_other_airports_do_better_than_jll_plus(classes):
    scenario = random_scenario(5, classes, 0.8)
    rows = by_policy(tune(scenario=scenario, budget=1500, optimizers="annealing", optimum=False))
    assert rows["best.json"]["ci95_s"][1] < rows["jll+"]["ci95_s"][0]


def test_the_budget_grows_with_the_classes_that_have_traffic():
    def default_budget(scenario):
        return load_study(None, {"scenario": scenario.document()}).problem().budget

    budgets = [default_budget(random_scenario(1, classes)) for classes in (2, 4, 6)]
    assert budgets[0] < budgets[1] < budgets[2]
    assert default_budget(replace(random_scenario(1, 6), mix=(0, 0.5, 0, 0, 0.5, 0))) == budgets[0]


def test_the_folder(small_study):
    folder = Path(small_study["folder"])
    assert {
        "best-ga.json",
        "best-annealing.json",
        "best-cmaes.json",
        "best-optuna.json",
        "history.csv",
        "report.html",
    } < set(snapshot(folder))
    best, row = read_json(folder / "best.json"), by_policy(small_study)["best.json"]
    assert (best["finished"], best["scores"][0]["ci95_s"]) == (True, row["ci95_s"])
    assert best["made_by"]["optimizer"] == small_study["winner"]
    assert sum(each["evaluations"] for each in small_study["optimizers"].values()) <= 4000
    assert not any(
        b"\x80\x04" in content or b"\x80\x05" in content for content in snapshot(folder).values()
    )
    assert all(json.loads(line) for line in (folder / "journal.jsonl").read_text().splitlines())


def test_its_saved_study_gives_the_same_policy_on_one_worker(small_study):
    again = tune(Path(small_study["folder"], "study.json"), jobs=1, out="again")
    assert coefficients(again) == coefficients(small_study)
    assert again["results"] == small_study["results"]


def test_a_finished_study_is_only_shown_and_a_changed_one_is_refused(small_study):
    folder = small_study["folder"]
    before = snapshot(folder)
    assert tune(rates=60, budget=4000, out=folder, progress=pytest.fail) == small_study
    with pytest.raises(
        InputError, match=r"seed was 1, is now 2; rates was \[60.0\], is now \[61.0\]"
    ):
        tune(rates=61, seed=2, budget=4000, out=folder)
    assert snapshot(folder) == before


def test_someone_elses_results_are_not_overwritten():
    write("best.json", "mine")
    with pytest.raises(InputError, match=r"already has a best\.json"):
        tune(out=".")


def test_a_time_limit_pauses_and_the_same_command_carries_on(small_study):
    paused = tune(rates=60, budget=4000, out="run", time_limit_s=1e-6)
    write("run/report.html", "time limit")
    assert not paused["finished"]
    assert not read_json("run/best.json")["finished"]
    assert by_policy(paused)["best.json"]["stable"]
    assert coefficients(tune(rates=60, budget=4000, out="run")) == coefficients(small_study)
    assert "time limit" not in Path("run/report.html").read_text("utf-8")


def test_a_study_keeps_a_start_that_it_cannot_beat():
    saved = ROOT / "artifacts/policies/linear-45.json"
    result = tune(rates=45, start=saved, optimizers="ga", budget=400, warm_start=False)
    assert result["objective"] < 1.002 * read_json(saved)["scores"][0]["mean_wait_s"]


def test_a_start_outside_the_space_is_reported(paper, caplog):
    policy = LINEAR.policy("", paper.classes, {"A": -np.ones((3, 3, 3)), "B": np.zeros((3, 3, 3))})
    load_study(None, {"start": [policy.document()]}).problem()
    assert "outside the search space" in caplog.text


def test_several_rates_count_alike(workers):
    def costs(rates):
        problem = load_study(None, {"rates": rates}).problem()
        return problem.oracle(workers)(np.random.default_rng(1).normal(size=(3, 54)), (1,), 1).costs

    np.testing.assert_allclose(costs([45, 72]) ** 2, costs([45]) * costs([72]))


def test_class_weights_move_waiting_to_the_cheap_classes(small_study):
    result = tune(rates=60, budget=2000, optimizers="annealing", class_weights={"Light": 30})
    weighted, plain = (by_policy(each)["best.json"] for each in (result, small_study))
    assert (
        weighted["by_class"]["light"]["mean_wait_s"]
        < 0.8 * plain["by_class"]["light"]["mean_wait_s"]
    )
    waits = [wait["mean_wait_s"] for wait in weighted["by_class"].values()]
    assert result["objective"] == pytest.approx(np.average(waits, weights=[0.7, 0.2, 3]), rel=0.002)


def test_a_weighted_study_is_judged_by_its_objective(cli):
    write(
        "study.toml", "rates = 60\nbudget = 1500\noptimizers = 'ga'\nclass_weights = {light = 30}"
    )
    headline = cli("tune", "study.toml", "--out", "run").splitlines()[0]
    rows = by_policy(read_json("run/result.json"))
    waits = {name: row["weighted"]["mean_wait_s"] for name, row in rows.items()}
    rival = min((name for name in rows if rows[name]["baseline"]), key=waits.get)
    best = rows["best.json"]
    assert best["mean_wait_s"] > rows[rival]["mean_wait_s"]  # so the plain waits would mislead
    assert best["best_baseline"] == rival
    assert best["difference_s"] == pytest.approx(waits["best.json"] - waits[rival])
    assert f"{1 - waits['best.json'] / waits[rival]:.1%} less than the best baseline" in headline
    assert "optimum" not in headline
    assert read_json("run/best.json")["scores"][0]["weighted"] == best["weighted"]


@pytest.mark.usefixtures("short_runs")
def test_several_rates_are_scored_by_their_geometric_mean():
    result = tune(rates=[30, 60], budget=400, optimizers="ga", optimum=False)
    low, high = (row["mean_wait_s"] for row in result["results"] if row["policy"] == "best.json")
    assert result["objective"] == pytest.approx((low * high) ** 0.5)


def test_a_simulator_on_another_drive_keeps_its_whole_path(monkeypatch):
    def across_drives(path, start):
        raise ValueError("path is on mount 'D:', start on mount 'C:'")

    study = load_study(write_slow_study(), {})
    with monkeypatch.context() as patch:
        patch.setattr("os.path.relpath", across_drives)
        document = study.document(Path("run"))
    assert document["simulator"]["function"] == f"{Path('model.py').resolve().as_posix()}:cost"


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ({"rates": 80}, "no policy can serve 80"),
        ({"rates": 77, "family": "split"}, "no split policy can serve"),
        ({"rates": float("nan")}, "finite"),
        ({"budget": 0}, "needs at least"),
        ({"optimizers": "anealing"}, "did you mean 'annealing'"),
        ({"famly": "split"}, "did you mean 'family'"),
        ({"oracle": "exact", "family": "linear"}, "for the family 'split'"),
        ({"class_weights": {"huge": 2}}, "'huge' is not a class"),
        ({"start": ROOT / "artifacts/policies/split-45.json"}, "cannot start a linear study"),
        ({"scenario": Scenario(("a",), (1,), ((60,),), 30, runways=1)}, "nothing to tune"),
        ({"scenario": Scenario(("a",), (1,), ((60,),))}, "give --rate"),
        ({"scenario": load_scenario("faa-mixed"), "optimum": True}, "triangle"),
        ({"jobs": 0}, "jobs"),
    ],
)
def test_bad_studies_are_refused_before_any_file_is_written(arguments, cause):
    with pytest.raises(InputError, match=cause):
        tune(**arguments)
    assert not list(Path().iterdir())


def test_a_study_file_as_people_type_it():
    Path("work").mkdir()
    write("work/port.json", load_scenario("faa").document())
    text = 'Scenario = " .\\\\port.json"\r\nRATES = "67,5"\r\nfamily = "Folded "\r\n'
    typed = load_study(write("work/study.toml", text.encode("utf-16")), {"seed": 4})
    clean = {
        "scenario": "faa",
        "rates": [67.5],
        "family": "folded",
        "seed": 4,
    }
    assert typed.model_dump() == load_study(None, clean).model_dump()


@pytest.mark.parametrize("path", sorted(ROOT.glob("studies/**/*.toml")), ids=lambda path: path.stem)
def test_shipped_studies_are_valid(path):
    assert load_study(path, {}).optimizers
