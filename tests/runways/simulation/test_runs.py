import tracemalloc

import numpy as np
import pytest

from policysearch import InputError, Scenario, simulate
from policysearch.runways.model.families.folded import FOLDED
from policysearch.runways.model.families.linear import LINEAR
from policysearch.runways.simulation import runs
from tests.helpers import random_policy


def test_waits_depend_on_neither_workers_nor_company(paper, monkeypatch):
    monkeypatch.setattr(runs, "MIN_LOCAL_TASK", 1)
    policies = [random_policy((LINEAR, FOLDED)[n % 2], paper.classes, n) for n in range(5)]
    policies.insert(2, "coin")
    alone = np.vstack(
        [simulate(paper, policy, arrivals=700, replications=130) for policy in policies]
    )
    for jobs in (1, 2, 7):
        np.testing.assert_array_equal(
            simulate(paper, policies, arrivals=700, replications=130, jobs=jobs), alone
        )
    np.testing.assert_array_equal(
        simulate(paper, policies, arrivals=700, replications=3), alone[:, :3]
    )
    assert len(np.unique(alone[2])) == 130


def test_every_arrival_counts_even_if_still_queued():
    scenario = Scenario(("a",), (1,), ((100,),), arrivals_per_hour=3600, runways=1)
    assert simulate(scenario, "one-runway", arrivals=1001).mean() == pytest.approx(
        99 * 500, rel=1e-3
    )


def test_memory_does_not_grow_with_the_run(paper):
    def peak(arrivals):
        tracemalloc.start()
        simulate(paper, "jll", arrivals=arrivals)
        most = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        return most

    peak(1)
    assert peak(200_000) < 1.2 * peak(4000)


@pytest.mark.parametrize(
    "arguments", [{"arrivals": 0}, {"replications": 1.5}, {"seed": -1}, {"jobs": 0}]
)
def test_bad_arguments_are_named(paper, arguments):
    with pytest.raises(InputError, match=next(iter(arguments))):
        simulate(paper, "jll", **arguments)
