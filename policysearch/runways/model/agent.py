"""A policy that is any Python function, from observations of the airport to actions."""

from collections.abc import Callable
from copy import copy
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from policysearch.errors import InputError
from policysearch.runways.model.language.rule import Rule
from policysearch.runways.model.policy import Policy
from policysearch.runways.model.rules import State, Table, Value, where
from policysearch.runways.model.scenario import Scenario


def told_move(s: State, count: Table, arrivals: Table, number: Table) -> Value:
    """Make the move whose action stands in place of the coin, or else that of first-come."""
    action = count * (where(s.departs, arrivals, 0) + s.queue_place - 1) + number[s.runway]
    first_come = where(s.place == 1, s.wait - s.idle, 1e12)
    return where(action == s.coin, -1e12, first_come)


TOLD_MOVE = Rule.of(told_move)


def told_policy(scenario: Scenario) -> Policy:
    """Return the policy by which the simulator carries out actions that were chosen outside it."""
    tables = {
        "count": np.array(float(scenario.runways)),
        "arrivals": np.array(scenario.max_shifts[0] + 1.0),  # in the window
        "number": np.arange(scenario.runways, dtype=float),
    }
    return Policy("told", scenario.classes, TOLD_MOVE, tables)


@dataclass(frozen=True, eq=False)
class Agent:
    """Any Python function as a policy, for `compare`, `replay` and `simulate`.

    Its observations and actions are those of `environment`. It is called in one thread, for many
    replications at a time.

    Args:
        name: What results call it.
        act: A function from observations [n, column] to n actions.

    Example:
        >>> from policysearch import simulate
        >>> soonest = Agent("soonest", lambda seen: seen[:, :2].argmin(axis=1))
        >>> waits = simulate("paper", [soonest, "jll+"], arrivals=100).mean(axis=1)
        >>> bool(abs(waits[0] - waits[1]) < 0.1)
        True
    """

    name: str
    act: Callable[[np.ndarray], ArrayLike]

    def __post_init__(self) -> None:
        if not (isinstance(self.name, str) and self.name.strip() and callable(self.act)):
            raise InputError("Agent: give a name, and then a function act(observations)")


@dataclass(frozen=True)
class AgentRule(Rule):
    """The rule `told_move`, with the agent that tells it."""

    agent: Agent


def agent_policy(agent: Agent, scenario: Scenario) -> Policy:
    told = told_policy(scenario)
    own = copy(agent)  # so that one agent that is given twice runs twice, in a batch of its own
    return Policy(agent.name, told.classes, AgentRule(told.rule.source, own), told.tables)


def is_agent(policy: Policy) -> bool:
    return isinstance(policy.rule, AgentRule)
