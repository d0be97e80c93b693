"""What a policy does: who lands behind whom, where each class goes, and a busy spell."""

from dataclasses import replace
from functools import reduce

import numpy as np

from policysearch.runtime.streams import Key
from policysearch.runways.evaluation.baselines import usual_rule
from policysearch.runways.evaluation.results import Habit, Habits, Rush
from policysearch.runways.model.policy import Policy
from policysearch.runways.model.scenario import Scenario
from policysearch.runways.simulation.arrivals import Arrivals, ArrivalStream, Trace
from policysearch.runways.simulation.batches import needs_window
from policysearch.runways.simulation.recorded import run_recorded
from policysearch.units import significant


def habits(scenario: Scenario, policy: Policy, key: Key) -> Habits:
    """Simulate one run under the policy and under the usual rule, and describe both."""
    length = 2**16  # arrivals, which give a common class's shares to a percent or two
    scenario = replace(scenario.with_traffic_only(), changes=())  # its pictures have no hours
    policies = [policy.for_classes(scenario.classes), usual_rule(scenario)]
    arrivals = ArrivalStream(scenario, key).take(length, runs=0)
    traces = [run_recorded(scenario, each, arrivals) for each in policies]
    pairs = [_pair_counts(arrivals, trace, len(scenario.classes)) for trace in traces]
    reorders = needs_window(scenario, policy.rule)
    return Habits(
        list(scenario.classes),
        policies[1].name,
        [each / each.sum(axis=1, keepdims=True).clip(1) for each in pairs],
        [float((each * scenario.b.T).sum() / each.sum()) for each in pairs],
        [] if reorders else _habit_rows(scenario, arrivals, traces[0]),
        _spell_from_empty(scenario, policies, arrivals)
        if reorders
        else _busy_spell(arrivals, *traces),
        bool(scenario.departures),
    )


def _pair_counts(arrivals: Arrivals, trace: Trace, classes: int) -> np.ndarray:
    """Count the successive landings on each runway, by [follower's class, leader's class]."""
    order = np.lexsort((arrivals.gaps.cumsum(dtype=float) + trace.waits, trace.runways))
    landed, same_runway = arrivals.classes[order].astype(int), np.diff(trace.runways[order]) == 0
    pairs = (landed[1:] * classes + landed[:-1])[same_runway]
    return np.bincount(pairs, minlength=classes**2).reshape(classes, classes)


def _spell_from_empty(scenario: Scenario, policies: list[Policy], run: Arrivals) -> Rush:
    """Return a busy spell from an empty airport. It is picked by its traffic, to favour no rule."""
    count = 24 + 6 * scenario.runways  # aircraft that a plot's width can tell apart
    spells = len(run.gaps) // count
    durations = run.gaps[: spells * count].reshape(spells, count)[:, 1:].sum(axis=1)
    start = count * int(durations.argsort()[spells // 10])  # busy, but not extreme
    spell = Arrivals(*(column[start : start + count] for column in run))
    spell.gaps[0] = 0
    times = spell.gaps.cumsum(dtype=float)
    own, usual = (run_recorded(scenario, each, spell) for each in policies)
    landings = [(times + each.waits, each.runways) for each in (own, usual)]
    return Rush(times, spell.classes, landings, own.shifts)


def _habit_rows(scenario: Scenario, arrivals: Arrivals, trace: Trace) -> list[Habit]:
    min_aircraft = 200  # for a row's shares to be within a few percent
    k, n = arrivals.classes, len(scenario.p)
    loads, lasts = _states(scenario, arrivals, trace)
    # Without the triangle inequality, an aircraft before the last may be the one to wait for.
    behind = (_states(scenario, arrivals, trace, k == c)[0] + scenario.b[c, k] for c in range(n))
    waits = np.where(scenario.is_open[:, k], reduce(np.maximum, behind, np.zeros(len(k))), np.inf)
    taken = trace.runways, np.arange(len(k))
    soonest, leaders = waits.min(axis=0), lasts[taken]
    extra, ranks = waits[taken] - soonest, (loads < loads[taken]).sum(axis=0)
    middle = significant(np.median(soonest[soonest > 0]), 1) if soonest.any() else 0
    situations = {
        "a runway is free": soonest == 0,
        f"the least wait is up to {middle:g} s": (soonest > 0) & (soonest <= middle),
        f"the least wait is over {middle:g} s": soonest > middle,
    }

    def shares(labels: np.ndarray, count: int) -> list[float]:
        return (np.bincount(labels, minlength=count) / len(labels)).tolist()

    return [
        Habit(
            name,
            when,
            seen.sum() / (k == c).sum(),
            shares(leaders[seen], n),
            shares(trace.runways[seen], scenario.runways),
            shares(ranks[seen], scenario.runways),
            float(extra[seen].mean()),
        )
        for c, name in enumerate(scenario.classes)
        for when, holds in situations.items()
        if (seen := holds & (k == c)).sum() >= min_aircraft
    ]


def _states(
    scenario: Scenario, arrivals: Arrivals, trace: Trace, counted: np.ndarray | bool = True
) -> tuple[np.ndarray, np.ndarray]:
    """Return the loads and last classes [runway, arrival] that `counted` aircraft left behind."""
    times, numbers = arrivals.gaps.cumsum(dtype=float), np.arange(len(arrivals.gaps))
    own = np.where(trace.runways == np.arange(scenario.runways)[:, None], numbers + 1, 0) * counted
    before = np.maximum.accumulate(np.pad(own, ((0, 0), (1, 0)))[:, :-1], axis=1)
    landed = np.append(-scenario.b.max(), times + trace.waits)
    return landed[before] - times, np.append(0, arrivals.classes)[before]


def _busy_spell(arrivals: Arrivals, own: Trace, usual: Trace) -> Rush:
    """Return a busy spell, picked by the policy's own waits so that it does not flatter it."""
    per_runway = 30  # landings that a plot's width can tell apart
    quantile = 0.9  # of the spells' mean waits: busy, but not extreme
    count = per_runway * (int(max(own.runways.max(), usual.runways.max())) + 1)
    waits = own.waits[: len(own.waits) // count * count].reshape(-1, count).mean(axis=1)
    start = int(waits.argsort()[int(quantile * len(waits))]) * count
    part = slice(start, start + count)
    times = arrivals.gaps[part].cumsum(dtype=float) - arrivals.gaps[start]
    landings = [(times + each.waits[part], each.runways[part]) for each in (own, usual)]
    return Rush(times, arrivals.classes[part], landings)
