"""The policies that serve one version of an airport, and on how many flights they can be run."""

from collections.abc import Sequence
from typing import NamedTuple

from policysearch.errors import InputError
from policysearch.runways.evaluation.baselines import baselines, usual_rule
from policysearch.runways.evaluation.flight_runs import FlightRuns
from policysearch.runways.evaluation.results import ComparisonRow
from policysearch.runways.evaluation.rows import measured_rows
from policysearch.runways.model.agent import is_agent
from policysearch.runways.model.families.plan import is_planner
from policysearch.runways.model.policy import Policy
from policysearch.runways.model.scenario import Scenario
from policysearch.runways.simulation.planner_effort import affordable_arrivals
from policysearch.runways.simulation.tally import Tally

_ARRIVALS = 2**19  # at most, in all runs of a day or all draws of a log
_FEWEST_DRAWS, _MOST_DRAWS = 8, 64


class Lineup(NamedTuple):
    """The policies that serve one version of an airport."""

    airport: Scenario
    own: list[Policy]
    rivals: list[Policy]
    misfits: list[str]  # sentences on those of the user's that cannot

    @classmethod
    def of(cls, airport: Scenario, policies: Sequence[Policy]) -> "Lineup":
        return cls(airport, list(policies), baselines(airport, policies), [])

    def at(self, airport: Scenario) -> "Lineup":
        """Return those of the policies that fit a changed airport, and that one's baselines."""
        own, misfits = [], []
        old = self.airport
        has_other_moves = airport.runways != old.runways or airport.max_shifts != old.max_shifts
        for policy in self.own:
            try:
                if is_agent(policy) and has_other_moves:
                    raise InputError(f"{policy.name}: an Agent's actions are those of its scenario")
                own.append(policy.matched_to(airport))
            except InputError as error:
                misfits.append(
                    f"A policy does not fit the changed airport, and is left out. {error}."
                )
        return Lineup.of(airport, own)._replace(misfits=misfits)

    @property
    def everyone(self) -> list[Policy]:
        return [*self.own, *self.rivals]

    @property
    def keys(self) -> list[tuple[str, bool]]:
        """Each policy's name, and whether it is a baseline."""
        return [(each.name, n >= len(self.own)) for n, each in enumerate(self.everyone)]

    @property
    def usual(self) -> int:
        return self.keys.index((usual_rule(self.airport).name, True))

    def rows(self, tallies: Sequence[Tally | None], per_day: float | None) -> list[ComparisonRow]:
        own, rivals = [each.name for each in self.own], [each.name for each in self.rivals]
        return measured_rows(self.airport, own, rivals, tallies, per_day)

    def counterpart(self, key: tuple[str, bool]) -> int:
        """Return the place of this policy, or of the usual rule for a baseline that is not here."""
        return self.keys.index(key) if key in self.keys else self.usual


def affordable(lineups: Sequence[Lineup]) -> float:
    """Return the arrivals on which every policy can be measured within about a second."""
    most = float(_ARRIVALS)
    for lineup in lineups:
        if planners := list(filter(is_planner, lineup.everyone)):
            most = min(most, affordable_arrivals(lineup.airport, planners) / 2)
    return most


def draws_for(traffic: FlightRuns, lineup: Lineup) -> int:
    """Return how often to draw a change to a log's flights: evenly, so that a half is exact."""
    flights = len(traffic.runs[0].times)
    draws = min(
        max(affordable([lineup]) / flights, _FEWEST_DRAWS), _ARRIVALS / flights, _MOST_DRAWS
    )
    return max(2 * int(draws / 2), 1)
