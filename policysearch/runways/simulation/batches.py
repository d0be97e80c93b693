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
from policysearch.runways.simulation.window_batch import WindowBatch


def batch_for(
    scenario: Scenario,
    population: Population,
    *,
    trace: Trace | None = None,
    isa: InstructionSet | None = None,
    lanes: int = GROUP,
    timetable: Timetable | None = None,
) -> Batch | WindowBatch | PlannerBatch:
    """Return the fastest batch that can run this population. Only its first `lanes` are read.

    The `timetable` is by default the scenario's. Its time 0 is that from which the gaps count.
    """
    timetable = timetable or scenario.timetable
    if isinstance(population.rule, Planner):
        return PlannerBatch(scenario, population, trace, lanes, timetable)
    if isinstance(population.rule, AgentRule):
        return AgentBatch(scenario, population, trace=trace, isa=isa, timetable=timetable)
    if timetable or needs_window(scenario, population.rule):
        return WindowBatch(scenario, population, trace=trace, isa=isa, timetable=timetable)
    return Batch(scenario, population, trace=trace, isa=isa)


def needs_window(scenario: Scenario, rule: Rule) -> bool:
    """Return whether the rule needs the kernel's window loop, which takes ten times as long."""
    return scenario.is_sequenced or bool(scenario.changes) or rule.parsed.reorders
