"""What a policy does in a controller's terms: who lands behind whom, where, and when."""

from collections.abc import Sequence
from itertools import groupby
from typing import NamedTuple

from policysearch.runways.evaluation.results import Habit, Habits


class Card(NamedTuple):
    """The part of the page on one arriving class."""

    arriving: str
    sentence: str
    rows: list[Habit]


def habit_section(habits: Habits, runways: int) -> dict[str, object]:
    """Return the template's variables for this section."""
    by_class = [list(rows) for _, rows in groupby(habits.rows, key=lambda row: row.arriving)]
    cards = [Card(rows[0].arriving, _sentence(rows[-1], habits.classes), rows) for rows in by_class]
    ranks = [*("shortest", "second", "third")[: runways - 1], "longest"]
    own, usual = (f"{seconds:.0f} s" for seconds in habits.separation_s)
    landing, lands = ("movement", "goes") if habits.has_departures else ("landing", "lands")
    return {
        "landing": landing,
        "lands": lands,
        "summary": f"Under the tuned rule a {landing} needs {own} of separation behind the one "
        f"before, on average. Under {habits.usual} it needs {usual}.",
        "behind": list(zip(habits.classes, *habits.behind, strict=True)),
        "usual": habits.usual,
        "cards": cards,
        "classes": habits.classes,
        "ranks": ranks,
    }


def _sentence(busiest: Habit, classes: Sequence[str]) -> str:
    """Describe a class's habit, naming the fewest leaders that cover 80% of its landings."""
    leaders, covered = [], 0.0
    for share, name in sorted(zip(busiest.behind, classes, strict=True), reverse=True):
        if covered < 0.8:
            leaders.append(f"{name} ({share:.0%})")
            covered += share
    return (
        f"When {busiest.when}, it mostly lands behind {' or '.join(leaders)}, and on average "
        f"{busiest.extra_wait_s:.0f} s later than it could on the soonest runway."
    )
