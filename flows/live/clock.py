"""The time that a live service gives its machines."""

import time
from typing import NamedTuple, Self


class Clock(NamedTuple):
    """The wall clock, or for a demonstration one that runs faster.

    >>> Clock(speed=60.0, wall_origin=10.0, origin=1000.0).at(12.0)
    1120.0
    """

    speed: float = 1.0
    wall_origin: float = 0.0
    origin: float = 0.0

    @classmethod
    def starting(cls, at: float, speed: float) -> Self:
        return cls(speed, time.time(), at)

    def at(self, wall_time: float) -> float:
        return self.origin + (wall_time - self.wall_origin) * self.speed

    def now(self) -> float:
        return self.at(time.time())
