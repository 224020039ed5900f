"""An agency's past calls, the units that it sent to them, and its roster."""

# ruff: noqa: RUF009 (`_optional` returns a dataclass field)

from collections.abc import Sequence
from dataclasses import dataclass, field, fields, replace
from typing import Any, Self

import numpy as np
from msgspec import Struct
from numpy.typing import NDArray

from .types import Bools, Floats, Instant, Ints

Texts = NDArray[np.object_]
"""A column of `str`."""

_KINDS = {Texts: np.object_, Ints: np.int64, Bools: np.bool_, Floats: np.float64}


def _optional(blank: object) -> Any:
    """A column that may be left out, and then holds `blank` in every row."""
    kind = np.object_ if isinstance(blank, str) else type(blank)
    return field(default_factory=lambda: np.empty(0, kind), metadata={"blank": blank})


@dataclass(frozen=True)
class _CallColumns:
    """Columns of one length, in order of the call's time."""

    id: Texts
    time: Floats
    lat: Floats
    lon: Floats
    priority: Ints

    def __post_init__(self) -> None:
        for column in fields(self):
            values = getattr(self, column.name)
            if "blank" in column.metadata and not len(values):
                blank = np.array(column.metadata["blank"], values.dtype)
                object.__setattr__(self, column.name, np.broadcast_to(blank, len(self)))

    def __len__(self) -> int:
        return len(self.time)

    def take(self, rows: slice | Bools | Ints) -> Self:
        return replace(self, **{f.name: getattr(self, f.name)[rows] for f in fields(self)})

    def between(self, start: float, end: float) -> Self:
        """The rows whose call came in from `start` up to, but not at, `end`."""
        first, last = np.searchsorted(self.time, [start, end])
        return self.take(slice(first, last))

    @classmethod
    def joined(cls, parts: Sequence[Self]) -> Self:
        """All their rows in order of time; those that tie keep the order of the parts."""
        columns: dict[str, Any] = {
            f.name: np.concatenate([getattr(p, f.name) for p in parts]) for f in fields(cls)
        }
        return cls(**columns).take(np.argsort(columns["time"], kind="stable"))

    @classmethod
    def empty(cls) -> Self:
        columns: dict[str, Any] = {f.name: np.empty(0, _KINDS[f.type]) for f in fields(cls)}
        return cls(**columns)


@dataclass(frozen=True)
class CallArchive(_CallColumns):
    """Accepted calls in order of time, then id. What was not recorded is NaN, or "" for text.

    `service_s` is cleared minus on-scene. Only the crews' simulator may read it, or any later
    stage, for a call that is still open. `cleared_at` is when it became known.

    `entered_at` is when the call was ready for dispatch, and `first_dispatched_at` when a unit of
    any kind was first sent. The other stages are those of the first ambulance to arrive, or of the
    first to be sent if none did. `zone` is the export's own district.
    """

    service_s: Floats
    cleared_at: Floats
    recorded_response_s: Floats
    recorded_travel_s: Floats
    type: Texts = _optional("")
    zone: Texts = _optional("")
    cancelled: Bools = _optional(False)
    entered_at: Floats = _optional(np.nan)
    first_dispatched_at: Floats = _optional(np.nan)
    dispatched_at: Floats = _optional(np.nan)
    en_route_at: Floats = _optional(np.nan)
    arrived_at: Floats = _optional(np.nan)
    left_scene_at: Floats = _optional(np.nan)
    at_hospital_at: Floats = _optional(np.nan)


@dataclass(frozen=True)
class UnitRecords(_CallColumns):
    """A row for each unit sent to a call, in order of the call's time and id, then of dispatch.

    `id`, `time`, `lat`, `lon` and `priority` are the call's. The stages that are not NaN are in
    order. An export with a row for each call gives one ambulance for each, with no `unit_id`.

    Engines and other units are here too, even on calls to which no ambulance went. Those calls are
    not in the `CallArchive`: see `call_rows`.

    `stood_down` is a unit that was sent and never arrived, as against one whose arrival was not
    recorded. `from_lat` and `from_lon` are where it was when sent, and `station` and `hospital`
    are the export's own words for its base and its destination.
    """

    unit_id: Texts = _optional("")
    unit_type: Texts = _optional("")
    ambulance: Bools = _optional(True)
    stood_down: Bools = _optional(False)
    dispatched_at: Floats = _optional(np.nan)
    en_route_at: Floats = _optional(np.nan)
    arrived_at: Floats = _optional(np.nan)
    left_scene_at: Floats = _optional(np.nan)
    at_hospital_at: Floats = _optional(np.nan)
    cleared_at: Floats = _optional(np.nan)
    from_lat: Floats = _optional(np.nan)
    from_lon: Floats = _optional(np.nan)
    station: Texts = _optional("")
    hospital: Texts = _optional("")

    @property
    def names_units(self) -> bool:
        """Whether the export says which vehicle went."""
        return bool((self.unit_id != "").any())

    def call_rows(self, calls: CallArchive) -> Ints:
        """For each row, the index of its call in `calls`, or -1 if it is not there."""
        index = {id: row for row, id in enumerate(calls.id.tolist())}
        return np.array([index.get(id, -1) for id in self.id.tolist()], np.int64)


class Shift(Struct, frozen=True):
    """One unit's spell on duty. `unit_type` names one of `fleet.types`."""

    unit_id: str
    start: Instant
    end: Instant
    station_id: str | None = None
    unit_type: str | None = None
