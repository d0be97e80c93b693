"""Every flight's slot in a replay, as CSV."""

from collections.abc import Iterator, Sequence
from typing import Any

from policysearch.files.writing import csv_text
from policysearch.logs.reading import NO_RUNWAY, ArrivalLog
from policysearch.runways.evaluation.results import Schedule


def schedule_csv(schedules: Sequence[Schedule], log: ArrivalLog, classes: Sequence[str]) -> str:
    """Return CSV text with a row for each policy and flight, in order of due time."""
    assert log.sources
    landings = log.classes != NO_RUNWAY
    sources, clock = log.sources.part(landings), log.clock[landings]
    is_scaled = any(each.traffic_factor != 1 for each in schedules)
    has_what_ifs = any(each.what_if is not None for each in schedules)
    # An added flight has the number -1, and so the last of these.
    rows_of_log, flights = [*(sources.rows + 1).tolist(), None], sources.flights()
    flights, due_texts = flights and [*flights, ""], list(map(sources.clock_text, clock.tolist()))

    def columns(schedule: Schedule) -> dict[str, Any]:
        count, runways = len(schedule.waits), schedule.runways
        numbers = range(count) if schedule.numbers is None else schedule.numbers.tolist()
        due, waits = schedule.due_s.round(3), schedule.waits.round(3) + 0.0  # so never -0.0
        own: dict[str, Any] = {
            "policy": [schedule.policy] * count,
            "row": [rows_of_log[n] for n in numbers],
            "class": [classes[k] for k in schedule.classes.tolist()],
            "due_s": due.tolist(),
            "runway": [None] * count if runways is None else (runways + 1).tolist(),
            "time_s": (due + waits).round(3).tolist(),
            "wait_s": waits.tolist(),
            "shift": schedule.shifts.tolist(),
        }
        if flights:
            own["flight"] = [flights[n] for n in numbers]
        if is_scaled:  # and so the log's clock does not apply
            return own | {"traffic_factor": [schedule.traffic_factor] * count}
        due = clock if schedule.clock is None else schedule.clock
        pairs = zip(numbers, due.tolist(), strict=True)
        own["due"] = [due_texts[n] if n >= 0 else sources.clock_text(time) for n, time in pairs]
        own["time"] = map(sources.clock_text, (due + waits).tolist())
        return own | {"what_if": [schedule.what_if] * count} if has_what_ifs else own

    def rows() -> Iterator[Sequence[object]]:
        yield list(columns(schedules[0]))
        for schedule in sorted(schedules, key=lambda each: each.what_if is not None):
            yield from zip(*columns(schedule).values(), strict=True)

    return csv_text(rows())
