"""The terms that a page explains, each below the first text in which it stands."""

import re
from collections.abc import Iterable

from policysearch.files.display.tables import TextTable
from policysearch.runways.report.baselines import MEANINGS

_TERMS = {  # by name: a pattern for its forms, and its meaning
    "±": ("±", "A 95% interval: the true figure lies within it 19 times in 20."),
    "mean wait": ("mean waits?", "How long a flight waits for its turn on the runway, on average."),
    "queueing": ("queueing", "The part of the delay that flights spend waiting for the runway."),
    "delay": (
        "measures a delay|measured delay|log's delay",
        "How much longer a flight took from entry to landing than a quick one on the same way in.",
    ),
    "scatter": (
        "scatter",
        "The delay of flights that meet no queue, as from wind or a longer path. No order of "
        "landings removes it.",
    ),
    "shadow trial": (
        "shadow trial",
        "A run of the rule as it would work live, knowing only estimates of the arrival times.",
    ),
    "frozen": ("frozen|freezes?", "From then on, a flight's place in the order no longer changes."),
    "sequencer": ("sequencer", "The program that applies the rule live, and keeps the order."),
    "due time": ("due times?", "When a flight could land if it met no queue."),
    "outer fix": (
        "outer fix",
        "A point further out, at which the landing time is first estimated.",
    ),
    "separation": ("separations?", "The least time between two aircraft, set by their wakes."),
    "policy": ("policy|policies", "A rule that gives each aircraft its runway and its turn."),
    "baseline": ("baselines?", "A simple, fixed rule to compare with."),
    "hindsight": ("hindsight", "The best order for someone who knew every arrival in advance."),
    "pace": ("pace", "The gaps that were flown, over their usual length. Above 1 is slow."),
    "sector": ("sectors?", "The direction from which a flight enters the terminal area."),
    "95th percentile": ("95th percentile", "The wait that one flight in twenty exceeds."),
    "correlation": ("correlation", "1 if two figures rise and fall together, 0 if unrelated."),
    "Poisson": ("Poisson", "Arriving purely by chance, each flight independently of the others."),
    "dispersion": ("dispersion", "How much the counts vary: under 1 is more regular than chance."),
    **{name: (re.escape(name), meaning) for name, meaning in MEANINGS.items()},
}


class Glossary:
    """Remembers which terms one page has explained so far."""

    def __init__(self) -> None:
        self._unexplained = dict(_TERMS)

    def new_terms(self, parts: Iterable[str | TextTable]) -> list[tuple[str, str]]:
        """Return the names and meanings of the terms that first stand in these parts."""
        text, found = " ".join(map(_text, parts)), []
        for name, (forms, meaning) in list(self._unexplained.items()):
            if match := re.search(rf"(?i)(?<![\w-])(?:{forms})(?![\w+-])", text):
                del self._unexplained[name]
                if meaning not in text:  # as in the table of the baselines
                    found.append((match.start(), name, meaning))
        return [(name, meaning) for _, name, meaning in sorted(found)]


def _text(part: str | TextTable) -> str:
    if isinstance(part, str):
        return part
    cells = (cell for row in part.rows for cell in row)
    return " ".join([part.title, *part.header, *cells, part.note]) if part.rows else ""
