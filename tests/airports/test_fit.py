import numpy as np
import pytest

from policysearch import load_scenario
from policysearch.airports.fit import busiest_hour, poisson_check
from tests.helpers import by_policy, write


def test_the_busiest_hour_need_not_be_a_clock_hour():
    assert busiest_hour(np.array([0, 3000, 3500, 3700, 6599, 6600])) == 4


def test_the_poisson_check_sees_through_the_days_rise_and_fall():
    rng = np.random.default_rng(1)
    counts = rng.poisson(np.tile([5, 30, 40, 25], 100))
    poisson = np.sort(3600 * (np.repeat(np.arange(400), counts) + rng.random(counts.sum())))
    checks = [
        poisson_check(times) for times in (poisson, poisson[::3], np.repeat(poisson[::3] + 0, 9))
    ]
    assert checks[0]["verdict"] == "consistent with Poisson"
    assert checks[0]["gap_cv"] == pytest.approx(1, abs=0.06)
    assert [check["verdict"] for check in checks[1:]] == [
        "more regular than Poisson",
        "burstier than Poisson",
    ]


def test_from_a_log_to_a_replay(cli):
    rows = [
        f"2024-01-01 {clock},2024-01-01 09:00,{kind}"
        for clock, kind in [("10:00", "H")] * 3 + [("10:30", "M")]
    ]
    write("log.csv", "\n".join(["landed,planned,wtc", *rows]))
    facts = cli(
        "fit",
        "log.csv",
        "--scenario",
        "paper",
        "--time-column",
        "landed",
        "--out",
        "port.toml",
        "--json",
    )
    fitted = load_scenario("port.toml")
    assert (facts["used"], fitted.mix, fitted.per_hour) == (4, (0.75, 0.25, 0), 4)
    assert fitted.separation_s == load_scenario("paper").separation_s

    replay = ("compare", "--scenario", "port.toml", "--replay", "log.csv")
    row = by_policy(cli(*replay, "--json"))["jll+"]
    assert (row["mean_wait_s"], row["ci95_s"]) == (
        96 / 4,
        None,
    )  # the third of the tied heavies waits
    faster = by_policy(cli(*replay, "--rate", 120, "--json"))["jll+"]
    assert faster["mean_wait_s"] == (96 + 60) / 4  # the medium now comes 60 s after a heavy
    assert "one sample" in cli(*replay, "--plot", "replay.svg", "--csv", "replay.csv")
