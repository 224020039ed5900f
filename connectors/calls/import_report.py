"""The account of what became of each row of an export."""

from dataclasses import dataclass, field

from ..tables import DateOrder
from .ambulances import UnitKind
from .stage_checks import StageFault


@dataclass(frozen=True)
class ImportReport:
    """What became of the rows: `read` is `accepted + merged + filtered + refused`.

    `filtered` includes the rows of `cancelled` calls, and of those with `no_ambulance`.
    `columns` and `priorities` are as used; `unused_columns` were recognised, but the scenario does
    not name them. `joined` counts the calls that were merged into another of a different id.
    """

    read: int = 0
    accepted: int = 0
    merged: int = 0
    filtered: int = 0
    cancelled: int = 0
    refused_by_reason: dict[str, int] = field(default_factory=dict)
    columns: dict[str, str] = field(default_factory=dict)
    unused_columns: dict[str, str] = field(default_factory=dict)
    date_order: DateOrder | None = None
    priorities: dict[str, int | None] = field(default_factory=dict)
    default_priorities: int = 0
    no_ambulance: int = 0
    joined: int = 0
    unit_kinds: list[UnitKind] = field(default_factory=list)
    stage_faults: list[StageFault] = field(default_factory=list)

    @property
    def refused(self) -> int:
        return sum(self.refused_by_reason.values())
