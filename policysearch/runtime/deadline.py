"""A study's time limit, shared by all that check it."""

import math
import time
from dataclasses import dataclass


class OutOfTime(Exception):
    """The study's time limit has passed."""


@dataclass
class Deadline:
    at: float = math.inf  # a value of time.monotonic()

    @property
    def left_s(self) -> float:
        return self.at - time.monotonic()

    def check(self) -> None:
        if self.left_s < 0:
            raise OutOfTime
