"""A log as a replay takes it: its flights, and the airport on which they land."""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from policysearch.logs.landings import Landings
from policysearch.logs.reading import NO_CLASS, NO_RUNWAY, ArrivalLog
from policysearch.logs.results import LogSummary
from policysearch.logs.summary import describe_log, spacing_warnings
from policysearch.runtime.streams import Key
from policysearch.runways.evaluation.delay_check import FEWEST_DAYS
from policysearch.runways.evaluation.flown import FlownLog
from policysearch.runways.evaluation.periods import days_seen
from policysearch.runways.evaluation.recording import Recording
from policysearch.runways.evaluation.results import ReplayedLog
from policysearch.runways.model.cautions import FIT_WARNED
from policysearch.runways.model.changed_airport import LogNames
from policysearch.runways.model.departures import MaxShift
from policysearch.runways.model.pace import EVEN_PACE, PaceClock
from policysearch.runways.model.policy import Policy
from policysearch.runways.model.scenario import Scenario


class LogModel(NamedTuple):
    log: ArrivalLog
    landings: Landings
    summary: LogSummary
    airport: Scenario  # with entry times, it has the separations that were flown
    flown: FlownLog | None
    recording: Recording  # without the airport's timed changes
    warnings: list[str]

    @classmethod
    def of(
        cls,
        log: ArrivalLog,
        scenario: Scenario,
        has_policies: bool,
        max_shift: MaxShift | None,
        key: Key,
    ) -> "LogModel":
        """`max_shift` is the user's own, which no measured one replaces."""
        summary, landings = describe_log(log, scenario.classes, scenario.p), Landings.of(log)
        warnings = _log_warnings(scenario, log) + _change_warnings(scenario)
        if untyped := int((landings.classes == NO_CLASS).sum()):
            summary["assumed"].append(
                f"{untyped:,} aircraft without a class get one drawn from the mix."
            )
        flown = None
        if log.flights:
            flown = FlownLog(log, replace(scenario, changes=()), summary["mix"], key)
            # Policies keep the runways and the `max_shift` that they were given for.
            keeps_shift = has_policies or scenario.widest_shift or max_shift is not None
            runways = scenario.runways if has_policies else None
            airport = flown.airport(runways, scenario.widest_shift if keeps_shift else None)
            scenario = airport.with_timed(scenario.changes)
            summary["assumed"] += flown.assumed()
        recording = flown.recording if flown else Recording.of(landings, summary["mix"], key)
        scenario.check_open(np.bincount(recording.arrivals.classes, minlength=len(scenario.p)))
        return cls(log, landings, summary, scenario, flown, recording, warnings)

    def described(self, policies: Sequence[Policy]) -> ReplayedLog:
        notes = self.flown.replaced(self.airport) if self.flown else []
        notes += [days_seen(policy, self.log) for policy in policies]
        days = self.landings.day_count
        note = f"± is a 95% interval over the log's {days:,} days, paired between the policies."
        if days < FEWEST_DAYS:
            note = (
                f"A replay of fewer than {FEWEST_DAYS} days is one sample of traffic, not a "
                "long-run mean, so it has no intervals."
            )
        return {"note": note, "days": days, "notes": notes, **self.summary}

    @property
    def pace(self) -> PaceClock:
        return self.flown.spacing.clock if self.flown else EVEN_PACE

    @property
    def names(self) -> LogNames:
        assert self.log.sources
        types = self.log.sources.part(self.log.classes != NO_RUNWAY).types()
        return LogNames(types, [name for name in self.log.names.runways if name])


def _log_warnings(scenario: Scenario, log: ArrivalLog) -> list[str]:
    """Return the doubts about this log's times, and those of the fit that it does not repeat."""
    spacing = spacing_warnings(log)
    said = spacing + log.warnings
    return spacing + [x for x in scenario.fit_warnings if x.removeprefix(FIT_WARNED) not in said]


def _change_warnings(scenario: Scenario) -> list[str]:
    warnings = []
    if scenario.changes:
        hours = dict.fromkeys(text for each in scenario.changes for text in each.when.hour_texts)
        warnings.append(
            f"The closures and gaps that {scenario.name} has for {' and '.join(hours)} hold on "
            "every day of the log. For the log as it was, give a --scenario without [[change]]."
        )
    if scenario.includes:
        warnings.append(
            f"{scenario.name} includes changes ({'; '.join(scenario.includes)}). A replay takes "
            "its traffic from the log, and with entry times its runways and gaps too. To change "
            "those, give --what-if."
        )
    return warnings
