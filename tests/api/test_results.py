import copy
import json
import pickle
import sys
import typing
from dataclasses import replace
from pathlib import Path

import pytest

import policysearch as ps
from policysearch.api.minimizing import MinimizeResult
from policysearch.api.tuning import TuneResult
from policysearch.blackbox.results import Costs
from policysearch.runways.evaluation.results import (
    Capacities,
    CheckedOptimum,
    Comparison,
    Fit,
    Presets,
)
from policysearch.runways.theory.results import Analysis
from policysearch.runways.tuning.results import PolicyResult
from policysearch.studies.results import FinishedSetting, SearchSummary
from tests.helpers import ROOT, mismatches, random_scenario, write
from tests.simulators import BOWL_BOUNDS, bowl

pytestmark = pytest.mark.usefixtures("first_verdict", "no_report")

QUICK = {"optimizers": "ga", "budget": 300, "jobs": 1}


def log():
    return write("log.csv", "time,type\n" + "".join(f"10:{n:02},A320\n" for n in range(0, 60, 3)))


CALLS = {  # what makes a result, its type, a word of its table, and its DataFrame's rows
    "compare": (lambda: ps.compare(rates=[20, 76], optimum=False), Comparison, "unstable", 18),
    "replay": (lambda: ps.replay(log()), Comparison, "one sample", 9),
    "capacity": (lambda: ps.capacity(random_scenario(1), max_wait_s=9), Capacities, "exactly", 7),
    "analyze": (lambda: ps.analyze(rate=76), Analysis, "M/G/1", 1),
    "optimum": (lambda: ps.optimum(random_scenario(1, 1, 0.2)), CheckedOptimum, "confirms", 1),
    "fit": (lambda: ps.fit(log(), "icao"), Fit, "steady traffic", 1),
    "presets": (ps.presets, Presets, "recat-eu", 9),
    "minimize": (lambda: ps.minimize(bowl, BOWL_BOUNDS, **QUICK), MinimizeResult, "seeds", 2),
}


@pytest.mark.parametrize("name", CALLS)
def test_a_result_is_a_dict_of_its_declared_type_that_shows_itself(name):
    call, kind, word, rows = CALLS[name]
    result = call()
    assert mismatches(result, kind) == []
    assert json.loads(json.dumps(result)) == result
    assert repr(pickle.loads(pickle.dumps(result))) == repr(copy.deepcopy(result)) == str(result)
    assert word in repr(result) and word in result._repr_html_()
    assert "{" not in repr(result)
    assert len(ps.to_dataframe(result)) == rows


class FunctionResult(SearchSummary, Costs):
    pass


class PolicySetting(FinishedSetting, Comparison):
    pass


class PolicySweepResult(typing.TypedDict):
    format_version: int
    finished: bool
    settings: list[PolicySetting]


@pytest.mark.parametrize(
    ("keys", "kind"),
    [
        ({"class_weights": {"light": 2}, "rates": 20}, PolicyResult),
        ({"objective": "capacity", "rates": 20, "optimum": False}, PolicyResult),
        ({"sweep": {"repeats": 2}, "rates": 20, "optimum": False}, PolicySweepResult),
        (
            {"simulator": {"function": "tests.simulators:bowl", "bounds": BOWL_BOUNDS}},
            FunctionResult,
        ),
    ],
    ids=["class_weights", "objective", "sweep", "simulator"],
)
def test_every_kind_of_study_keeps_to_its_type(keys, kind):
    result = ps.tune(**QUICK, **keys)
    assert mismatches(json.loads(Path(result["folder"], "result.json").read_text()), kind) == []
    assert result.keys() <= typing.get_type_hints(TuneResult).keys()
    assert repr(result).startswith(("At 20", "The tuned split", "best.json: At", "The best"))


def test_the_check_of_types_can_fail():
    assert sorted(mismatches({"presets": 1, "more": 2}, Presets)) == [
        "result.more",
        "result.presets",
    ]


def test_a_dataframe_has_numbers_in_flat_columns():
    result = ps.compare(rates=76, optimum=False)
    table = ps.to_dataframe(result).set_index("policy")
    row = next(row for row in result["results"] if row["policy"] == "paper-linear")
    found = table.loc["paper-linear"]
    assert [found["ci95_s.low"], found["ci95_s.high"]] == row["ci95_s"]
    assert found["by_class.light.mean_wait_s"] == row["by_class"]["light"]["mean_wait_s"]
    assert table["mean_wait_s"].dtype == float
    assert table["mean_wait_s"].isna()["coin"]
    assert not {"ci95_s", "by_class"} & set(table)


def test_without_pandas_only_the_dataframe_is_missing(monkeypatch):
    monkeypatch.setitem(sys.modules, "pandas", None)
    with pytest.raises(ImportError, match="pip install pandas"):
        ps.to_dataframe(ps.analyze())


def test_names_stay_text_in_a_notebook():
    scenario = replace(ps.load_scenario("paper", 45), name="<script>")
    rule = write("<b>x.json", (ROOT / "artifacts/policies/linear-45.json").read_bytes())
    html = ps.compare(scenario, rule, optimum=False)._repr_html_()
    assert "<table" in html and "&lt;b&gt;x" in html
    assert "<script>" not in html and "<b>" not in html


def test_a_result_that_its_owner_changed_still_prints():
    result = ps.analyze()
    del result["runways"]
    assert (repr(result), result._repr_html_()) == (repr(dict(result)), None)
