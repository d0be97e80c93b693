"""What results must say of their scenario: the notes of its fit, and traffic too light to study."""

from typing import NotRequired, TypedDict

FIT_WARNED = "When this scenario was fitted: "
NEGLIGIBLE_WAIT = 0.03  # in mean separations; no rule can gain anything worth having below it
IF_NOBODY_WAITS = (
    "Study heavier traffic with --rate, or check the number of runways (`fit` takes --runways)."
)
PACE_IN_RATES = (
    "This day was fitted with entry times, but has no `pace`. Earlier releases folded that into "
    "the rates, so they are not flights in a real hour. Run `fit` again to get those."
)


class FitNotes(TypedDict):
    """What `fit` said when it made a scenario. Every result on that scenario repeats it."""

    assumed: list[str]
    warnings: list[str]
    period: NotRequired[list[str]]  # the log's first and last landing, if it has dates
    airport: NotRequired[str]  # its name, if the user gave one
