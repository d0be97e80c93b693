"""Tells the user, once and early, that a study will take over a minute."""

import logging
import time

from policysearch.files.text import count_of
from policysearch.units import HOUR

logger = logging.getLogger(__name__)

_LONG_S = 60
_NEARLY_DONE_S = 20  # with less than this left, a note would come too late to help
_MEASURING_S = 4  # over which the rate of progress is taken
_WARMING_UP_S = 20  # a first measurement that is shorter may be mostly compiling


class Forecast:
    """Call it with the share of the work that is done.

    `remedy` names what would shorten the work, and `deadline`, on time.monotonic(), is when it
    pauses anyway. The rate is always that of the last seconds, as a resumed study begins by
    replaying its journal.
    """

    def __init__(self, remedy: str, deadline: float) -> None:
        self._remedy, self._deadline = remedy, deadline
        self._began = self._since = time.monotonic()
        self._done_then, self._has_warned = 0.0, False

    def __call__(self, done: float) -> None:
        now = time.monotonic()
        seconds, gained = now - self._since, done - self._done_then
        if self._has_warned or seconds < _MEASURING_S or gained <= 0:
            return
        is_warming_up = self._since == self._began and seconds < _WARMING_UP_S
        self._since, self._done_then = now, done
        left = min((1 - done) * seconds / gained, self._deadline - now)
        if not is_warming_up and left > _NEARLY_DONE_S and now - self._began + left > _LONG_S:
            self._has_warned = True
            logger.warning(
                "At this pace the search will take up to %s more. %s Ctrl-C keeps what is done, "
                "and the same command carries on.",
                _rough_duration(left),
                self._remedy,
            )


def _rough_duration(seconds: float) -> str:
    if seconds < 1.5 * HOUR:
        return count_of(max(round(seconds / 60), 1), "minute")
    return count_of(round(seconds / HOUR), "hour", ",")
