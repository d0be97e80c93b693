"""The words of an answer agree with its intervals."""

import copy

import numpy as np
import pytest

from benchmarks.flown_logs import BUSY, Flying
from policysearch import compare, replay
from policysearch.runways.evaluation.savings import saving
from policysearch.runways.report.answers import comparison_answers
from policysearch.runways.simulation.tally import Tally
from tests.helpers import by_policy, with_day, write

pytestmark = pytest.mark.usefixtures("first_verdict")


@pytest.fixture(scope="module")
def flown(tmp_path_factory):
    log = write(tmp_path_factory.mktemp("flown") / "log.csv", Flying().flights(5).text())
    return replay(log, BUSY, entry_column="entered", optimum=False)


def with_saving(flown, **keys):
    result = copy.deepcopy(dict(flown))
    for row in result["results"][:-1]:
        row["saving"] |= {"minutes": 50, "minutes_ci95": [40, 60]} | keys
    return comparison_answers(result)[1]


@pytest.mark.parametrize(
    ("share", "ends", "words"),
    [
        (0.1, [0.08, 0.12], "saves 10.0 ± 2.0%"),
        (0.1, [-0.02, 0.22], "no clear saving or loss"),
        (-0.1, [-0.22, 0.02], "no clear saving or loss"),
        (-0.1, [-0.12, -0.08], "queues 10.0% longer"),
    ],
)
def test_a_saving_or_a_loss_is_stated_only_if_its_interval_shows_it(flown, share, ends, words):
    assert words in with_saving(flown, share=share, share_ci95=ends)


@pytest.mark.parametrize(
    ("fuel", "ends", "words"),
    [
        (900, [800, 1000], "900 ± 100 kg of fuel"),
        (900, [-100, 1900], "no clear saving of fuel"),
        (-900, [-1900, 100], "no clear saving of fuel"),
        (-900, [-1000, -800], "burns more fuel"),
    ],
)
def test_so_is_fuel(flown, fuel, ends, words):
    keys = {"share": 0.1, "share_ci95": [0.08, 0.12], "fuel_kg": fuel, "fuel_ci95_kg": ends}
    sentence = with_saving(flown, **keys)
    assert words in sentence and sentence.count("fuel") == 1


def test_a_share_and_its_minutes_agree_on_whether_anything_is_saved():
    """A tenth is saved on each day, but one day has nearly all of the queueing."""

    def tally(waits):
        days = np.zeros((4, 6))
        return Tally.empty(BUSY)._replace(class_waits=days + waits, class_counts=days + 100)

    waits = np.array([1, 1, 1, 1, 1, 50]) * 1000.0
    found = saving(tally(waits), tally(0.9 * waits), BUSY.costs_or_defaults, 400)
    assert found["share"] == pytest.approx(0.1) and found["minutes_ci95"][0] < 0
    assert np.divide(found["share_ci95"], found["minutes_ci95"]) == pytest.approx(
        [found["share"] / found["minutes"]] * 2
    )


def test_a_gain_on_the_usual_rule_is_stated_only_if_it_is_clear():
    result = copy.deepcopy(dict(compare("paper", optimum=False)))
    assert "less than jll+" in comparison_answers(result)[1]
    usual = by_policy(result)["jll+"]
    usual["difference_ci95_s"] = [-1, 2 * usual["difference_s"] + 1]
    assert len(comparison_answers(result)) == 1


def test_a_day_says_by_how_much_a_rate_scales_it():
    day = with_day("single", [10] * 23 + [20], max_shift=0)
    assert "scaled" not in repr(compare(day, optimum=False))
    assert comparison_answers(compare(day, rates=[25, 30], optimum=False))[-1] == (
        "The day's traffic is scaled by 1.25 and 1.5, so that its peak has 25 and 30 an hour in "
        "place of 20."
    )
