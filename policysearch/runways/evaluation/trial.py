"""Shadow trials: what the live sequencer saves on estimates, for several freezes."""

import logging
import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import cache, partial
from itertools import product
from typing import NamedTuple

import numpy as np

from policysearch.errors import InputError
from policysearch.logs.approaches import Approaches
from policysearch.runtime.intervals import pooled
from policysearch.runtime.joblib_backends import side_by_side
from policysearch.runtime.streams import Key, generator
from policysearch.runways.evaluation.baselines import usual_rule
from policysearch.runways.evaluation.recording import Recording
from policysearch.runways.evaluation.results import Comparison, ComparisonRow, ShadowRow
from policysearch.runways.evaluation.rows import as_wait, waits_by_kind
from policysearch.runways.evaluation.savings import saving
from policysearch.runways.model.pace import PaceClock
from policysearch.runways.model.policy import Policy
from policysearch.runways.model.scenario import Scenario
from policysearch.runways.simulation.arrivals import ArrivalStream, Trace
from policysearch.runways.simulation.shadow import TICK_S, TrialOutcome, TrialTraffic, run_shadow
from policysearch.runways.simulation.tally import Tally
from policysearch.units import HOUR

logger = logging.getLogger(__name__)

USUAL_FREEZES_S = (300.0, 600.0, 900.0, 1200.0)
KNOWN_S = 1800.0  # before it is due, a flight is known if no outer fix says otherwise
_SIMULATED_SAMPLES, _SAMPLE_LENGTH = 16, 1024  # about a month of one busy runway
_WORTH_PROCESSES = 60_000  # flights in all trials, which take longer than a process does to start


class Sample(NamedTuple):
    """The traffic of a trial, and what its savings are set against."""

    airport: Scenario  # with the true separations
    recording: Recording
    start_s: float  # the real time at which the first flight is due
    samples: np.ndarray  # the number of each flight's independent sample
    approaches: Approaches | None
    against: str
    period_arrivals: float  # on which a saving is stated

    def tally(self, waits: np.ndarray) -> Tally:
        zeros, classes = np.zeros(len(waits), int), self.recording.arrivals.classes
        return Tally.of_run(self.airport, Trace(waits, *[zeros] * 3), classes, zeros, self.samples)


@dataclass(frozen=True)
class Trial:
    """Runs shadow trials with fixed settings, and adds their rows to a comparison."""

    key: Key
    freezes_s: Sequence[float]
    estimate_error_s: float
    jobs: int

    def __post_init__(self) -> None:
        for freeze in self.freezes_s:
            if not TICK_S <= freeze <= HOUR:
                raise InputError(
                    f"freeze: must be {TICK_S} to {HOUR:,.0f} seconds, as a trial plans once a "
                    f"minute; found {freeze:g}"
                )
        if not 0 <= self.estimate_error_s <= 600:
            raise InputError(
                f"estimate-error: must be 0 to 600 seconds; found {self.estimate_error_s:g}"
            )

    def check(self, scenario: Scenario) -> None:
        if scenario.changes:
            raise InputError(
                f"{scenario.name}: a live sequencer knows of no [[change]] with hours, so no trial "
                "can run on them; give a --scenario without them"
            )

    def add_for_log(
        self,
        comparison: Comparison,
        scenario: Scenario,
        rows: Mapping[Policy, ComparisonRow],
        sample: Sample,
        reference: Tally | None,
    ) -> None:
        """Try the policies of these rows. `scenario` is the airport as a sequencer knows it.

        Savings are set against the `reference`, if there is one.
        """
        self._add(comparison, scenario, rows, sample, reference, lambda _, tally: tally)

    def add_for_long_run(
        self,
        comparison: Comparison,
        scenario: Scenario,
        rows: Mapping[Policy, ComparisonRow],
        tallies: Mapping[Policy, Tally | None],
    ) -> None:
        """Try the stable policies on one simulated run.

        It is too short for a long-run wait. So a wait is the policy's long-run one, plus what the
        estimates and the freeze add to it in this run.
        """
        length = scenario.arrivals_in_days(math.ceil(_SAMPLE_LENGTH / scenario.per_day))
        samples = np.arange(_SIMULATED_SAMPLES).repeat(length or _SAMPLE_LENGTH)
        run = ArrivalStream(scenario, (*self.key, 4)).take(len(samples), runs=0)
        recording = Recording(run._replace(gaps=run.gaps.astype(float)))
        against = usual_rule(scenario).name
        sample = Sample(scenario, recording, 0, samples, None, against, scenario.per_day)
        stable = {policy: tally for policy, tally in tallies.items() if tally}

        @cache
        def exact(policy: Policy) -> Tally:
            return sample.tally(recording.run(scenario, policy).waits)

        def in_long_run(policy: Policy, tally: Tally) -> Tally:
            means = [pooled(x, _SIMULATED_SAMPLES) for x in stable[policy].corrected_class_waits()]
            more = tally.class_waits - exact(policy).class_waits
            return tally._replace(class_waits=means * tally.class_counts.sum(axis=0) + more)

        usual = (in_long_run(each, exact(each)) for each in stable if each.name == against)
        tried = {policy: rows[policy] for policy in stable}
        self._add(comparison, scenario, tried, sample, next(usual, None), in_long_run)

    def _add(
        self,
        comparison: Comparison,
        scenario: Scenario,
        rows: Mapping[Policy, ComparisonRow],
        sample: Sample,
        reference: Tally | None,
        adjusted: Callable[[Policy, Tally], Tally],
    ) -> None:
        """Add a row for each policy and freeze."""
        shadow = comparison.setdefault("shadow", [])
        comparison["trial"] = {
            "against": sample.against,
            "estimate_error_s": self.estimate_error_s,
            "outer_error_s": sample.approaches and sample.approaches.outer_error_s,
            "arrivals": len(sample.samples),
        }
        costs = sample.airport.costs_or_defaults
        cases = list(product(_worth_trying(rows, sample.airport), self.freezes_s))
        for (policy, freeze), outcome in zip(
            cases, self._run(sample, scenario, cases), strict=True
        ):
            tally = adjusted(policy, sample.tally(outcome.waits))
            row: ShadowRow = {
                "policy": policy.name,
                "baseline": rows[policy]["baseline"],
                "arrivals_per_hour": sample.airport.per_hour,
                "freeze_s": freeze,
                **as_wait(tally.wait()),
                "saving": reference and saving(reference, tally, costs, sample.period_arrivals),
                "place_changes": outcome.place_changes,
            }
            if sample.airport.departures:
                row["by_kind"] = waits_by_kind(sample.airport, tally)
            shadow.append(row)

    def _run(
        self, sample: Sample, scenario: Scenario, cases: Sequence[tuple[Policy, float]]
    ) -> list[TrialOutcome]:
        logger.info("running the shadow trial")
        traffic, seed = self._traffic(sample), int(generator((*self.key, 6)).integers(2**32))
        tasks = [partial(run_shadow, traffic, scenario, *case, seed) for case in cases]
        count = min(self.jobs, len(tasks))
        if count < 2 or len(tasks) * len(traffic.due) < _WORTH_PROCESSES:
            return [task() for task in tasks]
        outcomes = dict(side_by_side(tasks, count, None))
        return [outcomes[number] for number in range(len(tasks))]

    def _traffic(self, sample: Sample) -> TrialTraffic:
        """Return the traffic on the log's own clock, so that the trial's minutes are the log's."""
        (arrivals, clock, _), count = sample.recording, len(sample.samples)
        due = clock.to_real(sample.recording.due)
        offset = sample.start_s - due[0]
        approaches = sample.approaches or Approaches.exact(count, KNOWN_S)
        errors = generator((*self.key, 5)).normal(0, self.estimate_error_s, count)
        clock = PaceClock(clock.knots + offset, clock.lags)
        return TrialTraffic(
            sample.airport, clock, due + offset, arrivals.classes, approaches, errors
        )


def _worth_trying(rows: Mapping[Policy, ComparisonRow], scenario: Scenario) -> list[Policy]:
    """Return the user's policies, the usual rule and the baseline that is best with exact times.

    A trial is slow, so the other baselines are tried only if the user has given no policy.
    """
    own = [each for each, row in rows.items() if not row["baseline"]]
    rivals = [each for each, row in rows.items() if row["baseline"]]
    if not own:
        return rivals
    best = min(rivals, key=lambda each: rows[each]["mean_wait_s"] or 0, default=None)
    return own + [each for each in rivals if each is best or each.name == usual_rule(scenario).name]
