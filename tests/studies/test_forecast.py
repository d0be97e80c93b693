from math import inf
from types import SimpleNamespace

import pytest

from policysearch import tune
from policysearch.studies import forecast


def notes(monkeypatch, caplog, done_at, deadline=inf):
    """Reports progress once a second, and returns each note with its time."""
    clock = SimpleNamespace(now=0)
    monkeypatch.setattr(forecast, "time", SimpleNamespace(monotonic=lambda: clock.now))
    tell, found = forecast.Forecast("Do less.", deadline), []
    for clock.now in range(1, 50):
        tell(min(done_at(clock.now), 1))
        found += [(clock.now, message) for message in caplog.messages[len(found) :]]
    return found


@pytest.mark.parametrize(
    ("done_at", "words"),
    [
        (lambda t: t / 608, "up to 10 minutes more. Do less."),
        (lambda t: t / 10_800, "up to 3 hours more"),
        (lambda t: 0.5 + t / 1216, "up to 10 minutes more"),  # half was in the journal
    ],
)
def test_a_long_search_is_forecast_once_within_seconds(monkeypatch, caplog, done_at, words):
    ((at, message),) = notes(monkeypatch, caplog, done_at)
    assert at == 8 and words in message


@pytest.mark.parametrize(
    ("done_at", "deadline"),
    [(lambda t: t / 55, inf), (lambda t: max(t - 9.9, 0) / 30, inf), (lambda t: t / 600, 50)],
    ids=["short", "slow to compile", "with a time limit"],
)
def test_one_that_ends_within_a_minute_is_not(monkeypatch, caplog, done_at, deadline):
    assert not notes(monkeypatch, caplog, done_at, deadline)


@pytest.mark.parametrize(
    ("keys", "remedy"),
    [({}, "a smaller --budget than 2,000"), ({"sweep": {"repeats": 2}}, "fewer repeats")],
)
def test_a_study_and_a_sweep_name_what_would_shorten_them(
    monkeypatch, caplog, no_report, short_runs, keys, remedy
):
    for name in ("_LONG_S", "_NEARLY_DONE_S", "_MEASURING_S", "_WARMING_UP_S"):
        monkeypatch.setattr(forecast, name, 0)
    tune(rates=45, optimizers="ga", budget=2000, warm_start=False, optimum=False, jobs=1, **keys)
    (note,) = [each for each in caplog.messages if "At this pace" in each]
    assert remedy in note
