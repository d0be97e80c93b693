"""The model of a log with entry times: its own runways, separations and pace, and its own order."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import cached_property

import numpy as np

from policysearch.errors import InputError
from policysearch.logs.landings import Landings
from policysearch.logs.reading import NO_CLASS, NO_RUNWAY, ArrivalLog
from policysearch.logs.runway_use import runway_use
from policysearch.runtime.streams import Key
from policysearch.runways.evaluation.baselines import usual_rule
from policysearch.runways.evaluation.recording import Recording, drawn_classes
from policysearch.runways.evaluation.spacing import FEWEST_PAIRS, measure_spacing
from policysearch.runways.model.departures import MAX_SHIFT
from policysearch.runways.model.runways import MAX_RUNWAYS
from policysearch.runways.model.scenario import Scenario
from policysearch.runways.simulation.arrivals import Arrivals, Trace

_COVERED = 0.95  # of the flown shifts, by the `max_shift` that is measured


class FlownLog:
    """A log's flights in order of due time, and what was measured from their landings.

    A *stream* is a line of aircraft that land one behind another. Where one runway is in use at a
    time, the whole log is one, so the queue lasts through a change of runway, and landings on a
    spare runway show as a faster pace. Otherwise each runway is a stream.
    """

    def __init__(self, log: ArrivalLog, base: Scenario, mix: Sequence[float], key: Key) -> None:
        assert log.flights, "the log has no entry times"
        self.log, self.base, self.landings = log, base, Landings.of(log)
        self.flights = log.flights.part(log.classes != NO_RUNWAY)
        self.use = runway_use(self.flights)
        self.is_typed = self.landings.classes != NO_CLASS
        self._streams = np.where(self.use.usual > 1, self.flights.runways, 0)
        classes = drawn_classes(self.landings, mix, key)
        self.spacing = measure_spacing(self.flights, classes, self.is_typed, self._streams, base.b)
        self.recording = Recording.of(self.landings, mix, key, self.spacing.clock)

    def _lines(self) -> Iterator[tuple[np.ndarray, np.ndarray]]:
        """Yield the numbers of each stream's aircraft, in order of due time and of landing."""
        for stream in np.unique(self._streams):
            due = np.flatnonzero(self._streams == stream)
            yield due, due[np.argsort(self.flights.landed[due], kind="stable")]

    @cached_property
    def shifts(self) -> np.ndarray:
        """The places by which each aircraft landed later in its stream than it was due."""
        shifts = np.zeros(len(self._streams), int)
        for due, landed in self._lines():
            shifts[landed] = np.arange(len(due)) - np.searchsorted(due, landed)
        return shifts

    @property
    def moved_within(self) -> list[float]:
        return [float((np.abs(self.shifts) <= places).mean()) for places in range(MAX_SHIFT + 1)]

    @property
    def max_shift(self) -> int:
        return min(int(np.searchsorted(self.moved_within, _COVERED)), MAX_SHIFT)

    def airport(self, runways: int | None, max_shift: int | None) -> Scenario:
        """Return the base scenario with the measured separations. None stands for "as measured"."""
        if self.use.seems_higher and (runways or 1) > 1:
            raise InputError(
                f"the log does not say which of several runways each flight took, so the "
                f"separations on {runways} cannot be measured; give --runway-column, or "
                "--entry-column none"
            )
        count = runways or min(self.use.usual, MAX_RUNWAYS)
        max_shift = self.max_shift if max_shift is None else max_shift
        return replace(
            self.base,
            separation_s=self.spacing.separation_s.tolist(),
            runways=count,
            layout=self.base.layout if count == self.base.runways else (),
            max_shift=max_shift,
            sight=max(self.base.sight, max_shift + 1),
            dependent=(),
        )

    def assumed(self) -> list[str]:
        """Return sentences on the separations that come from the base scenario."""
        sentences, name, used = [], self.base.name, np.unique(self.recording.arrivals.classes)
        sparse = int((self.spacing.pairs[np.ix_(used, used)] < FEWEST_PAIRS).sum())
        if not len(self.spacing.followers):
            sentences.append(
                f"Too few aircraft queued to measure separations, so they are {name}'s."
            )
        elif sparse:
            sentences.append(
                f"{sparse} of the {len(used) ** 2} separations have fewer than {FEWEST_PAIRS} "
                f"queued pairs with types. For the missing pairs {name}'s table stands in, fitted "
                "to the gaps that were flown."
            )
        return sentences

    def replaced(self, airport: Scenario) -> list[str]:
        """Return sentences on what the airport takes from the log, and not from the scenario."""
        sentences, base = [], self.base
        if len(self.spacing.followers):
            sentences.append(
                f"The separations are measured from the log. The table of {base.name} is not "
                "used, except to fill in pairs of classes that the log lacks."
            )
        if airport.runways != base.runways:
            sentences.append(
                f"The runways of {base.name} are not used: it has {base.runways}, and the log has "
                f"{airport.runways} in use at once."
            )
        return sentences

    def queue(self) -> np.ndarray:
        """Return each aircraft's wait in the order that was flown.

        Each stream's classes land in that order, and its nth may land when its nth aircraft is
        due. So the order is never charged for a runway that stood idle, and one aircraft's wait
        may be negative, as it lands in a slot that the model gives before its own due time.
        """
        turns = np.zeros(len(self._streams), int)
        for by_due, by_landing in self._lines():
            turns[by_landing] = by_due
        return self._waits(self.recording, turns)

    def as_flown(self, speed: float = 1) -> Trace:
        """Return the outcomes that policies are set against, with shifts cut to `MAX_SHIFT`.

        They are those of `queue` if one runway is in use. Several share their due times, and
        each aircraft takes the first free one if that waits less in all than the flown choice.
        Otherwise a policy would gain by evening out what is only scatter in the due times.
        """
        recording = self.recording.faster(speed)
        by_landing = self.flights.landed.argsort(kind="stable")
        turns, due = by_landing.argsort(), recording.clock.to_real(recording.due)
        waits = self._waits(recording, turns)
        if self.use.usual > 1:
            served = self._served(recording, turns[by_landing], by_landing, self.use.usual)
            waits = min(waits, (due + served)[turns] - due, key=np.sum)
        shifts, landings = self.shifts.clip(-MAX_SHIFT, MAX_SHIFT), due + waits
        return Trace(waits, 0 * shifts, np.maximum.accumulate(landings) - landings, shifts)

    def _waits(self, recording: Recording, turns: np.ndarray) -> np.ndarray:
        """Return the waits on the flown runways, if each takes the due time that `turns` names."""
        due = recording.clock.to_real(recording.due)
        waits = due[turns] - due
        for _, by_landing in self._lines():
            waits[by_landing] += self._served(recording, turns[by_landing], by_landing)
        return waits

    def finds_no_queue(self) -> np.ndarray:
        """Return which aircraft would not wait if each stream landed in order of due time."""
        waits = np.zeros(len(self._streams))
        for by_due, _ in self._lines():
            waits[by_due] = self._served(self.recording, by_due, by_due)
        return waits == 0

    def _served(
        self, recording: Recording, due_as: np.ndarray, typed_as: np.ndarray, runways: int = 1
    ) -> np.ndarray:
        """Return the waits under first come, of some aircraft's due times with others' classes."""
        _, classes, coins = recording.arrivals
        line = Arrivals(np.diff(recording.due[due_as], prepend=0), classes[typed_as], coins[due_as])
        airport = replace(self.airport(min(runways, MAX_RUNWAYS), 0), layout=())
        return recording._replace(arrivals=line).run(airport, usual_rule(airport)).waits
