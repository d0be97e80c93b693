import re
from contextlib import nullcontext
from itertools import pairwise
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from policysearch import InputError
from policysearch.runtime.streams import Purpose, generator
from policysearch.search.journal import Journal
from policysearch.search.optimizers import OPTIMIZERS, annealing
from policysearch.search.plan import make_plan
from policysearch.search.protocols import Scores, Space, Start, Traits
from policysearch.search.runner import Search
from tests.helpers import write

SPACE = Space(np.full(5, -2.0), np.full(5, 2.0), (Start(np.zeros(5), 1.0),))


class Oracle:
    def __init__(self, fail_at=None):
        self.calls, self.fail_at = [], fail_at

    def __call__(self, candidates, key, effort):
        if len(self.calls) == self.fail_at:
            raise KeyboardInterrupt
        self.calls.append((key, len(candidates) * effort))
        noise = generator(key).normal(size=5) * 0.1 / effort**0.5
        return Scores(((candidates - 1 - noise) ** 2).sum(axis=1))


def search(oracle, name="journal", optimizers=("annealing", "ga", "optuna"), budget=900, spare=0):
    plan = make_plan(list(optimizers), budget, Traits(5, 1, noisy=True, fast=False))
    with Journal(Path(name)) as journal:
        return Search(SPACE, oracle, plan, 1, journal, spare=spare).run()


@settings(max_examples=300)
@given(
    st.lists(st.sampled_from(list(OPTIMIZERS)), min_size=1, unique=True),
    st.builds(
        Traits,
        st.integers(1, 9000),
        st.integers(1, 60),
        st.booleans(),
        st.booleans(),
        st.just((7, 90)),
    ),
    st.one_of(st.integers(0, 5000), st.integers(0, 10**7)),
)
def test_plans_fit_any_budget_from_the_stated_minimum(optimizers, problem, extra):
    with pytest.raises(InputError, match="needs at least") as refusal:
        make_plan(optimizers, 0, problem)
    budget = int(re.search(r"at least (\d+)", str(refusal.value))[1]) + extra
    plan = make_plan(optimizers, budget, problem)
    stages = [stage for own in plan.stages.values() for stage in own]
    assert all(min(stage[1:]) >= 1 for stage in stages)
    final = plan.selection_effort * (len(optimizers) + problem.starts)
    planned = sum(stage.evaluations for stage in stages) + final
    assert plan.evaluations(problem.starts) == planned <= budget - 7


@pytest.mark.parametrize("budget", [60, 1000, 9000])
def test_the_budget_is_a_limit_and_every_round_has_its_own_stream(budget):
    oracle = Oracle()
    search(oracle, optimizers=["annealing", "ga"], budget=budget)
    keys, spent = zip(*oracle.calls, strict=True)
    assert 0.8 * budget < sum(spent) <= budget
    assert len(set(keys)) == len(keys)
    assert {key[1] for key in keys} == {Purpose.SEARCH, Purpose.SELECT}


def test_resumed_equals_never_stopped_and_repeats_nothing():
    unbroken = Oracle()
    expected, calls = search(unbroken, "unbroken"), []
    for _ in range(len(unbroken.calls) // 7):
        oracle = Oracle(fail_at=7)
        with (
            pytest.raises(KeyboardInterrupt)
            if len(calls) + 7 < len(unbroken.calls)
            else nullcontext()
        ):
            search(oracle)
        calls += oracle.calls
    found = search(last := Oracle())
    np.testing.assert_equal(found.bests, expected.bests)
    assert calls + last.calls == unbroken.calls


@pytest.mark.parametrize("tail", [b"", b"\0\0\0\n", b'{"key":"ga/0/9"'])
def test_a_torn_journal_is_mended(tail):
    expected = search(Oracle())
    content = Path("journal").read_bytes()
    write("journal", content[: len(content) // 2] + tail)
    np.testing.assert_equal(search(Oracle()).bests, expected.bests)
    search(again := Oracle())
    assert again.calls == []


def test_after_an_upgrade_it_goes_on_from_the_saved_best_and_says_so(monkeypatch, caplog):
    arguments = {"optimizers": ["annealing"], "budget": 800}
    with pytest.raises(KeyboardInterrupt):
        search(before := Oracle(fail_at=15), **arguments)
    monkeypatch.setattr(annealing, "_MOVED_GENES", 3)
    with pytest.raises(KeyboardInterrupt):
        search(between := Oracle(fail_at=5), **arguments)
    found = search(after := Oracle(), **arguments)
    keys, spent = zip(*before.calls, *between.calls, *after.calls, strict=True)
    assert "upgrade" in caplog.text
    assert len(set(keys)) == len(keys)
    assert sum(spent) <= 800
    assert np.abs(found.point - 1).max() < 0.2


def test_luck_in_the_search_does_not_win_the_selection():
    def flattering(candidates, key, effort):
        size = (candidates**2).sum(axis=1)
        return Scores(-size if key[1] == Purpose.SEARCH else size)

    np.testing.assert_array_equal(search(flattering).point, SPACE.starts[0].point)


def test_a_round_that_fails_everyone_is_asked_again_on_other_random_numbers():
    asked = []

    def oracle(candidates, key, effort):
        asked.append(candidates.copy())
        return Scores(Oracle()(candidates, key, effort).costs * (np.nan if len(asked) == 3 else 1))

    search(oracle, optimizers=["ga"])
    assert [np.array_equal(*pair) for pair in pairwise(asked[:5])] == [False, False, True, False]


@pytest.mark.parametrize(("spare", "repeated"), [(0, None), (3, None), (4, 4), (50, 4)])
def test_a_selection_that_fails_everyone_is_repeated_within_the_spare(spare, repeated):
    def oracle(candidates, key, effort):
        unlucky = key in ((1, Purpose.SELECT), (1, Purpose.SELECT, 0, 1))
        return Scores(Oracle()(candidates, key, effort).costs * (np.nan if unlucky else 1))

    with nullcontext() if repeated else pytest.raises(InputError, match="The search is kept"):
        found = search(oracle, optimizers=["ga"], spare=spare)
        assert (found.winner, found.repeated) == ("ga", repeated)


def test_a_journal_from_a_later_release_is_refused_and_kept():
    content = '{"key":"journal","format_version":2}\n'
    with pytest.raises(InputError, match="upgrade"):
        search(Oracle(), write("journal", content))
    assert Path("journal").read_text() == content
