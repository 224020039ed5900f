"""What the supervisor and a role's process tell each other."""

from typing import NamedTuple

import msgspec

from ...flows.live.status import LeaderStanding
from .setup import Role, Setup


class Task(NamedTuple):
    """What one process is to do."""

    setup: Setup
    run_id: str
    role: Role
    process_id: int
    addresses: list[str]


class Family(NamedTuple):
    """A Prometheus metric, and its samples as (name, labels, value)."""

    name: str
    kind: str
    help: str
    samples: list[tuple[str, dict[str, str], float]]


class Vitals(msgspec.Struct):
    """What a child says of itself each second.

    `error` is why it is about to exit, and `is_final` that starting it again would be wrong. The
    next three fields are those of `FlowStatus`.
    """

    ready: bool = False
    error: str | None = None
    is_final: bool = False
    standing: LeaderStanding | None = None
    blocked: str | None = None
    warnings: dict[str, str] = {}
    metrics: list[Family] = []

    def value(self, name: str) -> float | None:
        return next((s[2] for f in self.metrics if f.name == name for s in f.samples), None)
