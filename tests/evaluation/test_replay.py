import pytest

from policysearch import Scenario, replay
from tests.helpers import by_policy, write


def test_a_burst_waits_as_worked_out_by_hand():
    """41 at once on two runways: they wait 0, 0, 100, 100, ..., 1900, 1900, 2000 s."""
    log = write("log.csv", "time,type\n" + "2024-05-06 07:00,H\n" * 41)
    scenario = Scenario(("heavy", "light"), (0.5, 0.5), ((100, 100), (100, 100)))
    rows = by_policy(replay(log, scenario))
    row = rows["jll"]
    assert row["mean_wait_s"] == pytest.approx(100 * (2 * sum(range(20)) + 20) / 41)
    assert row["p95_wait_s"] == 1900
    assert row["by_class"] == {
        "heavy": {"mean_wait_s": row["mean_wait_s"], "ci95_s": None},
        "light": None,
    }
    assert row["runway_shares"] == pytest.approx([21 / 41, 20 / 41])
    gap = rows["coin"]["mean_wait_s"] - row["mean_wait_s"]
    assert gap > 0 and rows["coin"]["difference_s"] == pytest.approx(gap)
