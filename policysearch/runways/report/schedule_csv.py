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
    of_log: dict[str, Any] = {"flight": flights} if (flights := sources.flights()) else {}
    if not is_scaled:  # or the log's clock does not apply
        of_log["due"] = list(map(sources.clock_text, clock.tolist()))

    def columns(schedule: Schedule) -> dict[str, Any]:
        count, runways = len(clock), schedule.runways
        due, waits = schedule.due_s.round(3), schedule.waits.round(3) + 0.0  # so never -0.0
        own = {
            "policy": [schedule.policy] * count,
            "row": (sources.rows + 1).tolist(),
            "class": [classes[k] for k in schedule.classes.tolist()],
            "due_s": due.tolist(),
            "runway": [None] * count if runways is None else (runways + 1).tolist(),
            "time_s": (due + waits).round(3).tolist(),
            "wait_s": waits.tolist(),
            "shift": schedule.shifts.tolist(),
        }
        if is_scaled:
            return own | of_log | {"traffic_factor": [schedule.traffic_factor] * count}
        return own | of_log | {"time": map(sources.clock_text, (clock + waits).tolist())}

    def rows() -> Iterator[Sequence[object]]:
        yield list(columns(schedules[0]))
        for schedule in schedules:
            yield from zip(*columns(schedule).values(), strict=True)

    return csv_text(rows())
