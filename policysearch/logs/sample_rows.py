"""A few rows as they were understood, in which a reader sees a misreading at once."""

from collections.abc import Sequence

import numpy as np

from policysearch.files.text import is_missing, tidy
from policysearch.logs.doubts import Reading
from policysearch.logs.results import SampleRow


def sample_rows(
    reading: Reading, rows: np.ndarray, classes: np.ndarray, names: Sequence[str]
) -> list[SampleRow]:
    """Return the first, middle and last of these rows, among those with a class if any has one."""
    table, layout, times = reading.table, reading.layout, reading.times

    def understood(row: int, k: int) -> SampleRow:
        def cell(*columns: int | None) -> str | None:
            texts = (each.texts[each.codes[row]] for each in table.select(columns))
            return next((tidy(text)[:40] for text in texts if not is_missing(text)), None)

        entered, origin = times.written[row] - reading.transits[row], cell(*layout.markers.origins)
        has_destination = origin or reading.departing[row]
        return {
            "time": times.text(times.written[row]),
            "flight": cell(*layout.markers.flights),
            "origin": origin,
            "destination": cell(*layout.markers.destinations) if has_destination else None,
            "type": cell(layout.aircraft),
            "wake_class": names[k] if k >= 0 else None,
            "entry_time": None if np.isnan(entered) else times.text(entered),
            "runway": cell(layout.entries.runway) if layout.entries else None,
        }

    if not len(rows):
        return []
    places = np.flatnonzero(classes >= min(classes.max(), 0))
    return [understood(rows[n], classes[n]) for n in np.unique(places[[0, len(places) // 2, -1]])]
