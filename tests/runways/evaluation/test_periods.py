"""Whether a replayed policy was tuned on the same days."""

import pytest

from policysearch import InputError, fit, load_scenario, replay
from tests.helpers import write

SPLIT = {"family": "split", "classes": ["heavy", "medium", "light"], "delta": [1, 0, 0]}


@pytest.fixture
def log():
    times = [f"2024-05-0{day} 07:{minute:02}" for day in (6, 7, 8) for minute in (0, 9, 20)]
    return write("log.csv", "\n".join(["time,type", *(f"{each},A320" for each in times)]))


@pytest.mark.parametrize(
    ("period", "words"),
    [
        ({"since": "2024-05-08"}, "2024-05-06 to 2024-05-07, so it never saw these flights."),
        ({"since": "2024-05-07"}, "and 3 of the 6 flights here are from that time, so"),
        ({"until": "2024-05-07"}, "and all flights here are from that time, so"),
    ],
)
def test_a_replay_says_whether_the_policy_saw_its_days(log, period, words):
    fit(log, "paper", until="2024-05-07", out="port.toml")
    policy = SPLIT | {"scenario": load_scenario("port.toml").document()}
    result = replay(log, "paper", policy, optimum=False, **period)
    assert words in result["replay"]["notes"][0] and words in repr(result)


def test_without_dates_it_stays_a_caution(log):
    undated = write("undated.csv", "time,type\n07:00,A320\n07:09,A320")
    for tuned_on, replayed in ((undated, log), (log, undated)):
        policy = SPLIT | {"scenario": fit(tuned_on, "paper")["scenario"]}
        (note,) = replay(replayed, "paper", policy, optimum=False)["replay"]["notes"]
        assert note.startswith("If policy was tuned on these same days")


def test_a_period_that_is_no_time_is_refused():
    with pytest.raises(InputError, match=r"period.*found 'May'"):
        load_scenario(load_scenario("paper").document() | {"fit": {"period": ["May", "June"]}})
