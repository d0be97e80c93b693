"""Units of time, and the rounding of quantities, which all the packages share."""

HOUR, DAY = 3600.0, 86_400  # in seconds
HOURS = 24  # in a day


def significant(value: float, digits: int) -> float:
    """Return the value rounded to so many significant digits."""
    return float(f"{value:.{digits}g}")
