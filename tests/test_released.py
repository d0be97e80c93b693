"""Files that a release wrote must open in every later one. Never edit tests/released."""

import shutil
from pathlib import Path

import pytest

from policysearch import load_policy, simulate, tune
from tests.helpers import ROOT, read_json


@pytest.fixture(
    autouse=True, params=sorted(ROOT.glob("tests/released/*")), ids=lambda path: path.name
)
def release(request, in_scratch_folder):
    shutil.copytree(request.param, ".", dirs_exist_ok=True)


def test_a_finished_study_shows_its_result_and_its_policy_keeps_its_score():
    stored = read_json("finished/result.json")
    assert tune("study.toml", out="finished")["results"] == stored["results"]
    assert "the tuned policy waits" in Path("finished/report.html").read_text("utf-8")
    waits = simulate("scenario.toml", load_policy("finished/best.json"), arrivals=50_000)
    assert waits.mean() == pytest.approx(stored["objective"], rel=0.01)


def test_a_stopped_study_keeps_its_journal_and_finishes():
    journal = Path("stopped/journal.jsonl").read_bytes()
    result = tune("study.toml", out="stopped")
    assert Path("stopped/journal.jsonl").read_bytes().startswith(journal)
    assert result["objective"] == pytest.approx(
        read_json("finished/result.json")["objective"], rel=0.02
    )
