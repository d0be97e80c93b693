"""Fixed rules: the paper's (section 5), its Linear coefficients (6.3), and those for the order.

All but jll-lookahead score each runway, and so suit any number: the first of the lowest wins.
"""

import numpy as np

from policysearch.runways.model.families.linear import LINEAR
from policysearch.runways.model.families.plan import PLAN, Planner
from policysearch.runways.model.families.split import SPLIT
from policysearch.runways.model.language.rule import Rule
from policysearch.runways.model.policy import Policy
from policysearch.runways.model.rules import State, Table, Value, maximum, minimum, where
from policysearch.runways.model.scenario import Scenario


def coin(s: State, edges: Table) -> Value:
    """Take a runway at random. `edges` has the runways' cumulative shares of each class."""
    return where(s.coin < edges[s.runway, s.k], 0, 1)


def round_robin(s: State) -> Value:
    return where(s.previous < s.runway, 0, 1)


def jll(s: State) -> Value:
    """Join the least load (5.14)."""
    return s.u


def jll_plus(s: State, b: Table) -> Value:
    """Join the least load, counting the separation that this arrival needs (5.15)."""
    return s.u + b[s.i, s.k]


def jll_lookahead(s: State, b: Table, ahead: Table) -> Value:
    """Minimise this arrival's wait plus the next one's (5.17, 5.18). ahead[i] = α(i) - 1/λ."""
    w1, w2 = maximum(s.u1 + b[s.i, s.k], 0), maximum(s.u2 + b[s.j, s.k], 0)
    load_1 = w1 + maximum(minimum(w1 + ahead[s.k], s.u2 + ahead[s.j]), 0)
    load_2 = w2 + maximum(minimum(w2 + ahead[s.k], s.u1 + ahead[s.i]), 0)
    return load_1 < load_2


def first_come(s: State) -> Value:
    """Land the oldest aircraft, on the runway that can take it first."""
    return where(s.place == 1, s.wait - s.idle, 1e12)


def least_delay(s: State) -> Value:
    """Land the aircraft that loses least time, its own and the others'. Idle time settles ties."""
    return s.later + s.delay - 0.01 * minimum(s.idle, 1000)


def arrivals_first(s: State) -> Value:
    """Let the oldest departure go if that does not delay the oldest arrival, and else land that.

    Of two that may go, the sooner does. A delay under 0.01 s is rounding error.
    """
    harm = sum(where((o.queue_place == 1) & ~o.departs, o.delay, 0) for o in s.others)
    must_wait = (s.queue_place > 1) | (s.departs & (harm > 0.01))
    return where(must_wait, 1e12, s.later - 0.0001 * minimum(s.idle, 1000))


def in_turns(s: State) -> Value:
    """Take the other kind than the last if both queues' oldest wait, or else the one that waits,
    or else the one that is due first. Each goes on the runway that can take it first."""
    is_same_kind = ~(s.departs ^ s.behind_departure)
    preference = where(s.idle > 0, 1 + s.place, where(is_same_kind, 1, 0))
    may_go = (s.queue_place == 1) & (s.later_here == 0)
    return where(may_go, preference - 0.0001 * minimum(s.idle, 1000), 1e12)


COIN, ROUND_ROBIN, JLL = Rule.of(coin), Rule.of(round_robin), Rule.of(jll)
JLL_PLUS, JLL_LOOKAHEAD = Rule.of(jll_plus), Rule.of(jll_lookahead)
FIRST_COME, LEAST_DELAY = Rule.of(first_come), Rule.of(least_delay)
ARRIVALS_FIRST, IN_TURNS = Rule.of(arrivals_first), Rule.of(in_turns)
REPLAN = Planner(PLAN.rule.source, sees_window_only=True)
CLASS_BLIND = (ROUND_ROBIN, JLL)
"""Rules that ignore the arriving class, so that each runway sees the airport's own mix."""


def one_runway(scenario: Scenario) -> Policy:
    return SPLIT.policy("one-runway", scenario.classes, {"delta": np.ones(len(scenario.classes))})


def order_heuristics(scenario: Scenario) -> list[Policy]:
    """Return the baselines for the order of landings, which suit any scenario.

    Two of them need a queue of departures.
    """
    classes = scenario.classes
    no_price = PLAN.decode(scenario, {"W": np.zeros(len(classes))})
    of_two_queues = [
        Policy("arrivals-first", classes, ARRIVALS_FIRST, {}),
        Policy("in-turns", classes, IN_TURNS, {}),
    ]
    return [
        Policy("first-come", classes, FIRST_COME, {}),
        *(of_two_queues if scenario.departures else []),
        Policy("least-delay", classes, LEAST_DELAY, {}),
        Policy("replan", classes, REPLAN, no_price),
        PLAN.policy("look-ahead", classes, no_price),
    ]


def heuristics(scenario: Scenario) -> list[Policy]:
    """Return the paper's fixed rules that suit the scenario's runways and classes."""
    classes = scenario.classes
    policies = [
        _coin(scenario),
        Policy("round-robin", classes, ROUND_ROBIN, {}),
        Policy("jll", classes, JLL, {}),
        Policy("jll+", classes, JLL_PLUS, {}),
    ]
    if scenario.runways != 2:
        return policies
    ahead = scenario.b @ scenario.p - 1 / scenario.rate
    policies.append(Policy("jll-lookahead", classes, JLL_LOOKAHEAD, {"ahead": ahead}))
    return policies + _paper_linear(scenario)


def _coin(scenario: Scenario) -> Policy:
    if scenario.runways <= 2:
        return SPLIT.policy("coin", scenario.classes, {"delta": np.full(len(scenario.p), 0.5)})
    return Policy("coin", scenario.classes, COIN, {"edges": scenario.even_shares.cumsum(axis=0)})


def split_shares(scenario: Scenario, policy: Policy) -> np.ndarray | None:
    """Return each runway's share of each class, or None if the policy is no random split."""
    if policy.rule == COIN and policy.family is None:
        return scenario.even_shares
    return scenario.shares(policy.tables["delta"]) if policy.family == SPLIT.name else None


def _paper_linear(scenario: Scenario) -> list[Policy]:
    """Return the paper's Linear policy, repaired and as printed, if the classes are the paper's."""
    classes = ("heavy", "medium", "light")
    if sorted(name.lower() for name in scenario.classes) != sorted(classes):
        return []
    A = [
        [[2.074, 0.164, 1.316], [-1.487, -2.408, -2.550], [2.209, -0.103, -0.651]],
        [[0.578, 0.908, -1.153], [-1.966, -3.500, -3.255], [2.057, 1.320, 1.096]],
        [[1.317, 1.579, 3.827], [0.494, -1.520, 0.626], [2.595, 1.526, 1.108]],
    ]
    B = [
        [[0.825, 0.178, 0.052], [3.583, 0.197, 0.069], [5.228, 0.027, 0.044]],
        [[0.357, 0.026, 0.007], [1.198, 0.168, 0.012], [1.602, 0.275, 0.089]],
        [[0.081, 1.148, 0.371], [4.004, 0.486, 0.011], [4.522, 0.015, 0.045]],
    ]
    # They act as the paper describes only with A and B exchanged, and i and j: docs/paper.md.
    repaired = {"A": np.swapaxes(B, 0, 1), "B": np.swapaxes(A, 0, 1)}
    return [
        LINEAR.policy("paper-linear", classes, repaired).matched_to(scenario),
        LINEAR.policy("paper-linear-as-printed", classes, {"A": A, "B": B}).matched_to(scenario),
    ]
