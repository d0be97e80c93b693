"""Type codes that an airline made up, such as 78P, or gave a meaning of its own, such as 722."""

import numpy as np

from policysearch.logs.aircraft.classifier import Classifier
from policysearch.logs.aircraft.designators import family_of, is_retired_code
from policysearch.logs.moments import PLAIN_NUMBER
from policysearch.logs.results import UNKNOWN
from policysearch.logs.table import Column


def guess_types(
    types: Column, seats: Column | None, rows: np.ndarray, classifier: Classifier
) -> dict[str, str]:
    """Return the likeliest designator for each such code in these rows, where there is one.

    It is that of a wide-body if the seats show one, or else of the code's family, provided that
    the whole family is of one class.
    """
    narrow_body_seats = 300  # at most; the largest, the 757-300, may have 295
    guesses = {}
    for code in types.counts(rows):
        family = family_of(code)
        is_unknown = family and classifier.classify(code) == UNKNOWN
        if classifier.is_extra(code) or not (is_unknown or is_retired_code(code)):
            continue
        if seats and _commonest_number(seats, rows & types.map(code.__eq__)) > narrow_body_seats:
            family = ["b772"]
        classes = set(map(classifier.classify, family))
        if len(classes) == 1 and UNKNOWN not in classes:
            guesses[code] = family[0].upper()
    return guesses


def _commonest_number(column: Column, rows: np.ndarray) -> float:
    """Return the commonest number in these rows, or 0 if there is none."""
    texts = (text for text, _ in column.counts(rows).most_common())
    return float(next(filter(PLAIN_NUMBER.fullmatch, texts), "0").strip(" '").replace(",", "."))
