"""An agency's past calls and its roster, as columns."""

from collections.abc import Sequence
from dataclasses import dataclass, fields, replace
from typing import Any, Self

import numpy as np
from msgspec import Struct
from numpy.typing import NDArray

from .types import Bools, Floats, Instant, Ints


@dataclass(frozen=True)
class CallArchive:
    """Accepted calls in order of time, then id. A duration that was not recorded is NaN.

    `service_s` is cleared minus on-scene. Only the simulated field may read it for a call that is
    still open. `cleared_at` is when it became known.
    """

    id: NDArray[np.object_]
    time: Floats
    lat: Floats
    lon: Floats
    priority: Ints
    service_s: Floats
    cleared_at: Floats
    recorded_response_s: Floats
    recorded_travel_s: Floats

    def __len__(self) -> int:
        return len(self.time)

    def take(self, rows: slice | Bools | Ints) -> Self:
        return replace(self, **{f.name: getattr(self, f.name)[rows] for f in fields(self)})

    def between(self, start: float, end: float) -> Self:
        """The calls from `start` up to, but not at, `end`."""
        first, last = np.searchsorted(self.time, [start, end])
        return self.take(slice(first, last))

    @classmethod
    def joined(cls, parts: Sequence[Self]) -> Self:
        """All their calls in order of time; those that tie keep the order of the parts."""
        columns: dict[str, Any] = {
            f.name: np.concatenate([getattr(p, f.name) for p in parts]) for f in fields(cls)
        }
        return cls(**columns).take(np.argsort(columns["time"], kind="stable"))

    @classmethod
    def empty(cls) -> Self:
        kinds: dict[str, Any] = {"id": np.object_, "priority": np.int64}
        columns: dict[str, Any] = {f.name: np.empty(0, kinds.get(f.name)) for f in fields(cls)}
        return cls(**columns)


class Shift(Struct, frozen=True):
    """One unit's spell on duty."""

    unit_id: str
    start: Instant
    end: Instant
    station_id: str | None = None
