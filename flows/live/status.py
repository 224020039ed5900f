"""What a flow says of itself, for `/healthz` and for the lines that scripts wait for."""

import threading
import time
from enum import StrEnum


class LeaderStanding(StrEnum):
    """A copy's part in the service. Each value is the line printed when it is reached."""

    LEADER = "ready"
    STANDBY = "standby"


class FlowStatus:
    """A flow's condition. The flow's thread writes it, and the reporter's thread reads it.

    `blocked` is why dispatch gives no advice now. `changed` asks for a report at once.
    """

    def __init__(self) -> None:
        self.standing: LeaderStanding | None = None
        self.blocked: str | None = None
        self.changed = threading.Event()
        self._warnings: dict[str, tuple[str, float]] = {}

    def stand(self, standing: LeaderStanding | None) -> None:
        if standing is not self.standing:
            self.standing = standing
            self.changed.set()

    def warn(self, subject: str, text: str, for_s: float) -> None:
        self._warnings[subject] = text, time.monotonic() + for_s

    @property
    def warnings(self) -> dict[str, str]:
        now = time.monotonic()
        return {name: text for name, (text, until) in self._warnings.copy().items() if now < until}
