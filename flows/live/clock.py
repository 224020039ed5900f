"""The time that a live service gives its machines."""

import time
from typing import NamedTuple, Self

from ...models.core.errors import InputError

MAX_SET_BACK_S = 600.0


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

    def not_before(self, earlier: float) -> float:
        """The time, held at `earlier` if the clock was set back a little."""
        now = self.now()
        check_not_set_back(now, earlier, self.speed)
        return max(now, earlier)


def check_not_set_back(now: float, earlier: float, speed: float = 1.0) -> None:
    """Machines never go back in time, so to them every new call would look too old to serve."""
    if earlier - now > MAX_SET_BACK_S * speed:
        raise InputError(
            f"the clock is {(earlier - now) / 60:,.0f} minutes behind the service's last event. "
            "Correct the clock or, if it was wrong before, start on a new --state folder."
        )
