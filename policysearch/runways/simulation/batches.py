"""Chooses how a population is simulated."""

from policysearch.runways.model.agent import AgentRule
from policysearch.runways.model.families.plan import Planner
from policysearch.runways.model.language.rule import Rule
from policysearch.runways.model.scenario import Scenario
from policysearch.runways.model.timetable import Timetable
from policysearch.runways.simulation.agent_batch import AgentBatch
from policysearch.runways.simulation.arrivals import GROUP, Trace
from policysearch.runways.simulation.batch import Batch, Population
from policysearch.runways.simulation.lanes import InstructionSet
from policysearch.runways.simulation.planner_batch import PlannerBatch
from policysearch.runways.simulation.two_queues.agent import AgentQueues
from policysearch.runways.simulation.two_queues.batch import QueuesBatch, RulesBatch
from policysearch.runways.simulation.two_queues.planner import PlannersBatch
from policysearch.runways.simulation.two_queues.traffic import QueuedTraffic
from policysearch.runways.simulation.window_batch import WindowBatch


def batch_for(
    scenario: Scenario,
    population: Population,
    *,
    trace: Trace | None = None,
    isa: InstructionSet | None = None,
    lanes: int = GROUP,
    timetable: Timetable | None = None,
    traffic: QueuedTraffic | None = None,
) -> Batch | WindowBatch | PlannerBatch | QueuesBatch:
    """Return the fastest batch that can run this population. Only its first `lanes` are read.

    The `timetable` is by default the scenario's. Its time 0 is that from which the gaps count.
    A scenario with two queues needs the `traffic`.
    """
    timetable = timetable or scenario.timetable
    if scenario.departures:
        assert traffic
        return queues_batch(scenario, population, traffic, lanes, trace, isa, timetable)
    if isinstance(population.rule, Planner):
        return PlannerBatch(scenario, population, trace, lanes, timetable)
    if isinstance(population.rule, AgentRule):
        return AgentBatch(scenario, population, trace=trace, isa=isa, timetable=timetable)
    if timetable or needs_window(scenario, population.rule):
        return WindowBatch(scenario, population, trace=trace, isa=isa, timetable=timetable)
    return Batch(scenario, population, trace=trace, isa=isa)


def queues_batch(
    scenario: Scenario,
    population: Population,
    traffic: QueuedTraffic,
    lanes: int = GROUP,
    trace: Trace | None = None,
    isa: InstructionSet | None = None,
    timetable: Timetable | None = None,
) -> QueuesBatch:
    """Return what `batch_for` does for a scenario with two queues."""
    timetable = timetable or scenario.timetable
    if isinstance(population.rule, Planner):
        return PlannersBatch(scenario, population, traffic, trace, timetable, lanes)
    kind = AgentQueues if isinstance(population.rule, AgentRule) else RulesBatch
    return kind(scenario, population, traffic, trace=trace, timetable=timetable, isa=isa)


def needs_window(scenario: Scenario, rule: Rule) -> bool:
    """Return whether the rule needs the kernel's window loop, which takes ten times as long."""
    return scenario.is_sequenced or bool(scenario.changes) or rule.parsed.reorders
