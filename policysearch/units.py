"""Units of time, which logs and runways share."""

HOUR, DAY = 3600.0, 86_400  # in seconds
HOURS = 24  # in a day
