"""Quick estimates from short runs: a policy's rate with a full queue, and the usual wait."""

from policysearch.runtime.workers import Workers
from policysearch.runways.evaluation.baselines import usual_rule
from policysearch.runways.model.policy import Policy
from policysearch.runways.model.scenario import MAX_PER_HOUR, Scenario
from policysearch.runways.simulation.arrivals import GROUP
from policysearch.runways.simulation.runs import Runs
from policysearch.runways.theory.capacity import usual_capacity
from policysearch.units import HOUR


def saturated_rate(scenario: Scenario, policy: Policy) -> float:
    """Return that rate to about 0.3%, by simulation. For a day it is the rate of the peak."""
    crowd, length = scenario.steady().at(MAX_PER_HOUR), 1024
    wait = Runs(crowd, (0,), length, GROUP).mean_waits([policy], Workers()).mean()
    # All are due at almost the same time, so the mean wait is half the time that they take.
    return scenario.peaking * HOUR / (2 * float(wait) / length + 1 / crowd.rate)


def usual_rate(scenario: Scenario) -> float:
    """Return roughly the capacity of the usual rule, from theory where that holds."""
    if scenario.is_sequenced:
        return saturated_rate(scenario, usual_rule(scenario))
    return usual_capacity(scenario)


def usual_wait(scenario: Scenario) -> float:
    """Return the usual rule's mean wait from short runs, which is near enough in light traffic."""
    runs = Runs.warmed_up(scenario, (0,), 1024, GROUP)
    return float(runs.mean_waits([usual_rule(scenario)], Workers()).mean())
