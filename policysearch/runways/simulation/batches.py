"""Chooses how a population is simulated."""

from typing import Any

from policysearch.runways.model.agent import AgentRule
from policysearch.runways.model.heuristics import REPLAN
from policysearch.runways.model.language.rule import Rule
from policysearch.runways.model.scenario import Scenario
from policysearch.runways.simulation.agent_batch import AgentBatch
from policysearch.runways.simulation.batch import Batch, Population
from policysearch.runways.simulation.replan import ReplanBatch
from policysearch.runways.simulation.window_batch import WindowBatch


def batch_for(scenario: Scenario, population: Population, **options: Any) -> Batch | WindowBatch:
    """Return the fastest batch that can run this population. The options are those of `Batch`."""
    if population.rule == REPLAN:
        return ReplanBatch(scenario, population, **options)
    if isinstance(population.rule, AgentRule):
        return AgentBatch(scenario, population, **options)
    kind = WindowBatch if needs_window(scenario, population.rule) else Batch
    return kind(scenario, population, **options)


def needs_window(scenario: Scenario, rule: Rule) -> bool:
    """Return whether the rule needs the kernel's window loop, which takes ten times as long."""
    return scenario.is_sequenced or rule.parsed.reorders
