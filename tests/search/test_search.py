from collections import Counter
from contextlib import suppress
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from policysearch import InputError
from policysearch.runtime.deadline import Deadline
from policysearch.runtime.streams import Purpose, generator
from policysearch.search import evaluator
from policysearch.search.adaptation import Adaptation
from policysearch.search.evaluator import Evaluator
from policysearch.search.history import rounds
from policysearch.search.journal import Journal
from policysearch.search.optimizers import (
    DEFAULT_OPTIMIZERS,
    annealing,
    main_optimizers,
    optimizer_named,
)
from policysearch.search.oracle import Scores
from policysearch.search.plan import least_budget
from policysearch.search.search import Search
from policysearch.search.selection import Selection
from policysearch.search.settings import CHEAP, COSTLY, Traits
from policysearch.search.space import Space, Start
from policysearch.search.surrogate import Surrogate
from tests.helpers import write

ALL, QUICK = list(DEFAULT_OPTIMIZERS), ["annealing", "ga"]
SLOW, FAST = (Traits(5, 1, noisy=True, settings=each) for each in (COSTLY, CHEAP))


class Oracle:
    def __init__(self, fail_at=None, cost=lambda x: (x**2).sum(axis=-1)):
        self.calls, self.fail_at, self.cost = [], fail_at, cost

    def __call__(self, candidates, key, replications):
        if len(self.calls) == self.fail_at:
            raise KeyboardInterrupt
        self.calls.append((key, len(candidates) * replications))
        noise = generator(key).normal(size=(replications, candidates.shape[1])) * 0.1
        samples = self.cost(candidates[:, None] - 1 - noise)
        return Scores(samples.mean(axis=1), samples=samples)

    @property
    def spent(self):
        return sum(spent for _, spent in self.calls)


def space_of(traits, **discrete):
    edge = np.full(traits.dimension, 2.0)
    starts = tuple(Start(edge * n / 100, 1.0) for n in range(traits.starts))
    return Space(-edge, edge, starts, **discrete)


def teams(portfolios):
    return [{name: optimizer_named(name) for name in names} for names in portfolios]


def search(
    oracle, name="journal", portfolios=(QUICK,), budget=900, traits=SLOW, threads=1, **options
):
    space, seed = options.pop("space", space_of(traits)), options.pop("seed", 1)
    with Journal(Path(name)) as journal:
        scoring = Evaluator(oracle, journal, Deadline(), threads)
        return Search(space, traits, teams(portfolios), seed, journal, scoring, **options).run(
            [budget]
        )


@settings(max_examples=40)
@given(
    st.sampled_from([[QUICK], [["ga"]], [["annealing"], ["ga"]], [ALL]]),
    st.tuples(
        st.integers(1, 12), st.integers(1, 9), st.booleans(), st.sampled_from([COSTLY, CHEAP])
    ),
    st.one_of(st.integers(0, 30), st.integers(0, 700)),
    st.booleans(),
)
def test_any_budget_from_the_stated_minimum_is_a_limit(portfolios, traits, extra, with_choice):
    Path("journal").unlink(missing_ok=True)
    traits = Traits(*traits)
    with_choice = with_choice and traits.settings is COSTLY
    discrete = {"values": {0: np.linspace(-1.5, 1.5, 4)}, "choices": (0,)} if with_choice else {}
    traits = traits._replace(combinations=4 if with_choice else 1)
    budget, oracle = least_budget(teams(portfolios), traits) + extra, Oracle()
    found = search(
        oracle, "journal", portfolios, budget, traits, space=space_of(traits, **discrete)
    )
    assert found.spent == oracle.spent <= budget
    planned = sum(len(main_optimizers(names)) for names in portfolios)
    assert with_choice or len(found.bests) >= planned


@pytest.mark.parametrize("traits", [SLOW, FAST])
@pytest.mark.parametrize("budget", [300, 4000])
def test_the_budget_is_used_and_every_round_has_its_own_stream(budget, traits):
    search(oracle := Oracle(), budget=budget, traits=traits)
    keys = [key for key, _ in oracle.calls]
    assert 0.85 * budget < oracle.spent <= budget
    assert len(set(keys)) == len(keys)
    assert {key[1] for key in keys} == {Purpose.SEARCH, Purpose.SELECT}


@pytest.mark.parametrize("traits", [SLOW, FAST])
def test_resumed_equals_never_stopped_and_repeats_nothing(traits):
    arguments = {"portfolios": [ALL], "budget": 500, "traits": traits}
    expected, calls, found = search(unbroken := Oracle(), "unbroken", **arguments), [], None
    while found is None:
        with suppress(KeyboardInterrupt):
            found = search(oracle := Oracle(fail_at=11), **arguments)
        calls += oracle.calls
    np.testing.assert_equal(found.bests, expected.bests)
    assert calls == unbroken.calls


def test_rounds_that_are_scored_side_by_side_give_the_same_result():
    one, three = (search(Oracle(), str(n), [ALL], 3000, FAST, threads=n) for n in (1, 3))
    np.testing.assert_equal(one.bests, three.bests)


def test_an_optimizer_that_is_kept_apart_has_an_equal_share_and_no_help():
    search(Oracle(), "apart", [[name] for name in ALL[:3]], 1500)
    spent = {each.optimizer: each.evaluations for each in rounds(Path("apart"))}
    assert max(spent.values()) < 1.05 * min(spent.values())
    search(Oracle(), "other", [["annealing"], ["ga"], ["optuna-cmaes"]], 1500)
    own = [[x.best for x in rounds(Path(n)) if x.optimizer == "ga"] for n in ("apart", "other")]
    np.testing.assert_array_equal(*own)


def test_the_budget_moves_to_the_optimizer_that_leads(monkeypatch):
    monkeypatch.setattr(annealing.Annealing, "tell", lambda self, costs: None)
    rough = Oracle(cost=lambda x: np.abs(x).sum(axis=-1))
    found = search(rough, budget=20_000, traits=FAST._replace(dimension=60))
    spent = Counter()
    for each in rounds(Path("journal")):
        spent[each.optimizer] = each.evaluations
    assert spent["ga"] > 2.5 * spent["annealing"]
    assert np.abs(found.bests["annealing"] - 1).mean() < 0.5  # it was given the incumbent's point


@pytest.mark.parametrize("may_stop", [False, True])
def test_only_a_default_study_stops_when_search_has_stopped_paying(may_stop):
    oracle = Oracle(cost=lambda x: 100 + (x**2).sum(axis=-1))
    found = search(oracle, budget=20_000, traits=FAST._replace(negligible=1e-3), may_stop=may_stop)
    assert (oracle.spent < 14_000) == may_stop
    assert found.finished and np.abs(found.point - 1).max() < 0.1


@pytest.mark.parametrize("tail", [b"", b"\0\0\0\n", b'{"key":"0/0/ga/0/9"'])
def test_a_torn_journal_is_mended(tail):
    expected = search(Oracle())
    content = Path("journal").read_bytes()
    write("journal", content[: len(content) // 2] + tail)
    np.testing.assert_equal(search(Oracle()).bests, expected.bests)
    search(again := Oracle())
    assert again.calls == []


def test_after_an_upgrade_it_goes_on_from_the_saved_best_and_says_so(monkeypatch, caplog):
    arguments = {"portfolios": [["annealing"]], "budget": 800}
    with pytest.raises(KeyboardInterrupt):
        search(before := Oracle(fail_at=15), **arguments)
    monkeypatch.setattr(annealing, "_MOVED_COORDINATES", 3)
    with pytest.raises(KeyboardInterrupt):
        search(between := Oracle(fail_at=5), **arguments)
    found = search(after := Oracle(), **arguments)
    keys, spent = zip(*before.calls, *between.calls, *after.calls, strict=True)
    assert caplog.text.count("upgrade") == 1
    assert len(set(keys)) == len(keys)
    assert sum(spent) <= 800
    assert np.abs(found.point - 1).max() < 0.2


def test_luck_in_the_search_does_not_win_the_selection():
    def flattering(candidates, key, replications):
        size = (candidates**2).sum(axis=1)
        return Scores(-size if key[1] == Purpose.SEARCH else size)

    found = search(flattering)
    assert (found.winner, found.point.any()) == ("start", False)


def test_luck_in_a_selection_seldom_beats_the_favourite_and_a_clear_lead_always_does():
    def winners(lead):
        samples = np.random.default_rng(1).normal(size=(300, 2, 10)) - [[0], [lead]]
        return np.mean([Selection(each.mean(axis=1), each).winner for each in samples])

    assert winners(0) < 0.08 and winners(3) == 1


def test_annealing_leaves_its_start_under_heavy_noise():
    rng, gaps = np.random.default_rng(0), []

    def noisy(x):
        return (x**2).sum(axis=-1) + rng.normal(0, 3, x.shape[:-1])

    for run in range(7):
        arguments = {
            "portfolios": [["annealing"]],
            "traits": SLOW._replace(dimension=10),
            "seed": run,
        }
        gaps.append(((search(Oracle(cost=noisy), str(run), **arguments).point - 1) ** 2).mean())
    assert np.median(gaps) < 0.5 and max(gaps) < 0.8  # 1 at the start


@given(st.integers(1, 6), st.integers(0, 1000))
def test_the_surrogate_finds_a_rotated_quadratics_minimum_whatever_each_rounds_level(size, seed):
    rng, surrogate = np.random.default_rng(seed), Surrogate(space_of(SLOW._replace(dimension=size)))
    stretch = np.linalg.qr(rng.normal(size=(size, size)))[0] * np.logspace(0, 2, size)
    target = rng.uniform(-0.3, 0.3, size)
    for _ in range(10):
        points = rng.normal(0, 0.5, (8, size))
        surrogate.add(
            points, (((points - target) @ stretch) ** 2).sum(axis=1) + rng.normal(0, 99), 1
        )
    np.testing.assert_allclose(surrogate.minimum(np.zeros(size)), target, atol=1e-3)


def test_a_round_that_fails_everyone_is_asked_again_on_other_random_numbers():
    asked = []

    def oracle(candidates, key, replications):
        asked.append(candidates.copy())
        return Scores(
            Oracle()(candidates, key, replications).costs * (np.nan if len(asked) == 3 else 1)
        )

    search(oracle, portfolios=[["ga"]])
    assert [np.array_equal(asked[n], asked[n + 1]) for n in range(4)] == [False, False, True, False]


@pytest.mark.parametrize("spare", [0, 50])
def test_a_final_selection_that_fails_everyone_is_repeated_within_the_spare(spare):
    def oracle(candidates, key, replications):
        unlucky = key in ((1, Purpose.SELECT, 0, 0, 0), (1, Purpose.SELECT, 0, 0, 1))
        return Scores(Oracle()(candidates, key, replications).costs * (np.nan if unlucky else 1))

    if spare:
        assert search(oracle, portfolios=[["ga"]], spare=spare).winner == "ga"
    else:
        with pytest.raises(InputError, match="The search is kept"):
            search(oracle, portfolios=[["ga"]])


def test_a_journal_from_a_later_release_is_refused_and_kept():
    content = '{"key":"journal","format_version":2}\n'
    with pytest.raises(InputError, match="upgrade"):
        search(Oracle(), write("journal", content))
    assert Path("journal").read_text() == content


@pytest.mark.parametrize(
    ("gains", "stops"),
    [
        ([0], False),
        ([0, 0], True),
        ([0.05, 0], False),
        ([0.05, 0.002, 0], True),
        ([0.002, 0.002], False),
    ],
)
def test_a_search_has_stalled_after_a_small_gain_and_a_negligible_one(gains, stops):
    adaptation = Adaptation(FAST._replace(negligible=0.001))
    for gain in gains:
        adaptation.stage_ended(gain, distance=0.1)
    assert adaptation.has_stalled == stops


@pytest.mark.parametrize(("distance", "step_size"), [(0, 0.4), (0.3, 0.6), (5, 1)])
def test_the_step_size_follows_the_incumbents_move_and_never_grows(distance, step_size):
    adaptation = Adaptation(FAST)
    adaptation.limit_step(1)
    adaptation.stage_ended(0.1, distance)
    assert adaptation.step_size == step_size


def test_each_optimizer_is_charged_its_own_thinking(monkeypatch):
    now, ask = [0], annealing.Annealing.ask

    def ponder(self):
        now[0] += 1
        return ask(self)

    monkeypatch.setattr(evaluator, "time", SimpleNamespace(monotonic=lambda: now[0]))
    monkeypatch.setattr(annealing.Annealing, "ask", ponder)
    search(Oracle(), traits=FAST)
    seconds = {each.optimizer: each.seconds for each in rounds(Path("journal"))}
    assert seconds == {"annealing": now[0], "ga": 0}


def test_annealing_follows_the_mean_where_most_seeds_point_the_other_way():
    def skewed(candidates, key, replications):
        slopes = np.where(generator(key).random((replications, 1, 10)) < 0.35, 1, -0.02)
        samples = (slopes * candidates).sum(axis=-1).T
        return Scores(samples.mean(axis=1), samples=samples)

    arguments = {"portfolios": [["annealing"]], "traits": SLOW._replace(dimension=10)}
    ends = [search(skewed, str(run), seed=run, **arguments).point for run in range(12)]
    assert np.mean(ends) < -0.9  # the best is -2, and making every accepted move in full gives -0.5
