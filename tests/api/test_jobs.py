"""A study file is read by the job that it is for, and a run folder holds only one job."""

import pytest

from policysearch import InputError, tune
from policysearch.api.jobs import load_study
from policysearch.blackbox.study import FunctionStudy
from policysearch.runways.tuning.study import PolicyStudy
from tests.helpers import write
from tests.simulators import BOWL_BOUNDS

pytestmark = pytest.mark.usefixtures("first_verdict")

SIMULATOR = {"function": "tests.simulators:bowl", "bounds": BOWL_BOUNDS}


@pytest.mark.parametrize(
    ("file", "flags", "kind"),
    [
        ({}, {}, PolicyStudy),
        ({"simulator": None, "rates": 45}, {}, PolicyStudy),
        ({"Simulator": SIMULATOR, "scenario": None}, {"rates": None}, FunctionStudy),
        ({"seed": 3}, {"simulator": SIMULATOR}, FunctionStudy),
    ],
)
def test_the_keys_of_file_and_flags_tell_the_job(file, flags, kind):
    assert type(load_study(write("study.json", file), flags)) is kind


@pytest.mark.parametrize(
    ("keys", "cause"),
    [
        ({"simulater": SIMULATOR}, "did you mean 'simulator'"),
        ({"simulator": SIMULATOR, "budjet": 9}, "did you mean 'budget'"),
        ({"simulator": SIMULATOR, "rates": 45}, "rates: is for runway policies"),
        ({"simulator": SIMULATOR, "sweep": {"rates": 45}}, "sweep: unknown key 'rates'"),
        ({"simulator": SIMULATOR, "start": {"x": 1}}, "start: the key 'parameters' is missing"),
        ({"start": {"parameters": {"x": 1}}}, "start: the key 'format_version' is missing"),
    ],
)
def test_a_key_of_the_other_job_or_of_neither_is_named(keys, cause):
    with pytest.raises(InputError, match=cause):
        load_study(write("study.json", keys), {})


@pytest.mark.usefixtures("no_report", "no_workers")
@pytest.mark.parametrize("order", [1, -1])
def test_the_folder_of_one_job_is_refused_to_the_other(order):
    first, second = [{"simulator": SIMULATOR}, {"rates": 20, "optimum": False}][::order]
    tune(optimizers="ga", budget=100, out="run", **first)
    with pytest.raises(InputError, match="run: holds another study"):
        tune(optimizers="ga", budget=200, out="run", **second)
