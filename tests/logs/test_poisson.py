import numpy as np
import pytest

from policysearch.logs.poisson import poisson_check

HOUR = 3600


def test_it_sees_through_the_days_rise_and_fall():
    rng = np.random.default_rng(1)
    counts = rng.poisson(np.tile([5, 30, 40, 25], 100))
    poisson = np.sort(HOUR * (np.repeat(np.arange(400), counts) + rng.random(counts.sum())))
    checks = [poisson_check(times) for times in (poisson, poisson[::3], np.repeat(poisson[::3], 9))]
    assert checks[0]["gap_cv"] == pytest.approx(1, abs=0.06)
    assert [check["verdict"] for check in checks] == [
        f"{words} Poisson" for words in ("consistent with", "more regular than", "burstier than")
    ]


@pytest.mark.parametrize(("opens", "closes", "days"), [(7 + 1 / 3, 9 + 2 / 3, 1), (6.35, 22.65, 7)])
@pytest.mark.parametrize("precision", [1e-3, 60])
def test_part_hours_raise_no_more_false_alarms(opens, closes, days, precision):
    rng, verdicts = np.random.default_rng(2), []
    for _ in range(400):
        count = rng.poisson(45 * (closes - opens) * days)
        hours = rng.uniform(opens, closes, count) + 24 * rng.integers(days, size=count)
        verdicts.append(poisson_check(np.sort(HOUR * hours // precision * precision))["verdict"])
    assert np.mean(["burstier" in verdict for verdict in verdicts]) < 0.05
    assert 0.91 < np.mean(["consistent" in verdict for verdict in verdicts]) < 0.98


def test_the_verdict_fits_the_gaps_too():
    """Bunches at the start of every ten minutes: of random sizes, and then of one size."""
    rng = np.random.default_rng(3)
    counts = rng.poisson(6, 60)
    bunched = np.repeat(600.0 * np.arange(60), counts) + rng.uniform(0, 60, counts.sum())
    check = poisson_check(np.sort(bunched))
    assert check["dispersion_ci95"][0] < 1 < check["dispersion_ci95"][1]
    assert check["gap_cv"] > check["gap_cv_poisson"][1]
    assert check["verdict"] == "burstier than Poisson"
    even = poisson_check(np.sort(np.repeat(600.0 * np.arange(60), 6) + rng.uniform(0, 60, 360)))
    assert (
        even["verdict"]
        == "more regular than Poisson in its counts, but burstier than it in its gaps"
    )
