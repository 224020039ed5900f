"""All that describes one live service. The supervisor hands it to each of its processes."""

import re
from dataclasses import dataclass, field
from enum import StrEnum
from pathlib import Path

from ...connectors.kafka.cluster import Cluster
from ...flows.live.clock import Clock
from ...models.core.errors import InputError
from ..board.access import Listen
from ..scenario.loaded import LoadedScenario

Address = tuple[str, int]


class Role(StrEnum):
    """A job of the service, which has a process of its own."""

    DISPATCH = "dispatch"
    LEARN = "learn"
    PLAN = "plan"
    ARCHIVE = "archive"
    BOARD = "board"


URGENT = (Role.DISPATCH, Role.ARCHIVE)
"""The others run at a lower priority, and a restart is ready without them."""
CLUSTERED = (Role.DISPATCH, Role.LEARN, Role.PLAN)
"""These spread their areas over the processes, each on its own port from an address's on."""


@dataclass(frozen=True)
class Setup:
    """A live service's description.

    On several hosts, `addresses` lists them all and `host_index` says which one this is.
    """

    loaded_scenarios: list[LoadedScenario]
    state: Path
    cluster: Cluster
    policy: str = "full"
    roles: tuple[Role, ...] = tuple(Role)
    processes: int = 1
    addresses: tuple[Address, ...] = ()
    host_index: int = 0
    monitor: Address | None = None
    board: Listen | None = None
    clock: Clock = field(default_factory=Clock)
    standby: bool = False

    def __post_init__(self) -> None:
        ids = [loaded.area.id for loaded in self.loaded_scenarios]
        if repeated := {area_id for area_id in ids if ids.count(area_id) > 1}:
            raise InputError(
                f"two scenarios have area.id = {min(repeated)!r}. Give each area its own id."
            )
        if any(
            loaded.scenario.kafka != self.loaded_scenarios[0].scenario.kafka
            for loaded in self.loaded_scenarios
        ):
            raise InputError("the scenarios' [kafka] tables differ. One service needs them alike.")
        for key in ("takeover_s", "retention_days"):
            if len({getattr(loaded.scenario.live, key) for loaded in self.loaded_scenarios}) > 1:
                raise InputError(f"the scenarios' live.{key} differ. One service needs them alike.")
        if self.addresses and self.processes > 1:
            raise InputError("give --processes or --address, not both: an address is a process.")
        if self.host_index >= max(len(self.addresses), 1):
            raise InputError(f"--process-id {self.host_index} has no --address. Count from 0.")

    @property
    def is_primary(self) -> bool:
        """Whether this is a cluster's first host, which keeps the state. The others compute."""
        return self.host_index == 0

    @property
    def local_roles(self) -> list[Role]:
        roles = [r for r in Role if r in self.roles and (self.is_primary or r in CLUSTERED)]
        return [role for role in roles if role is not Role.BOARD or self.board]


def parse_address(option: str, text: str) -> Address:
    """
    >>> parse_address("--monitor", "[::1]:80"), parse_address("--monitor", "80")
    (('::1', 80), ('127.0.0.1', 80))
    """
    parts = re.fullmatch(r"(?:(?:\[([\w:.%]+)\]|([\w.-]+)):)?([0-9]{1,5})", text)
    if not parts or int(parts[3]) > 65_533:
        raise InputError(f"{option} {text}: write it as HOST:PORT, such as 127.0.0.1:9000.")
    return parts[1] or parts[2] or "127.0.0.1", int(parts[3])
