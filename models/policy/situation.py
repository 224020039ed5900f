"""All that a policy may know when it decides: the present, and nothing of the future."""

# ruff: noqa: RUF009 (`_optional` returns a dataclass field)

from dataclasses import dataclass, field
from functools import lru_cache
from typing import Any, Self

import numpy as np

from ..core.area import Area
from ..core.events import Forecast
from ..core.lazy import lazy
from ..core.record_arrays import RecordArray, blank, record
from ..core.types import HOUR_S, Bools, Floats, Ints
from ..travel.protocol import TravelTables
from .fleet_mix import ALIKE, FleetMix, by_priority
from .limits import UNLIMITED, Allowance

NO_STATION = -1
UNIT_RECORD = record(
    "place scene station home planned type",
    "lat lon free_in_s transport_chance break_left_s off_in_s",
    flags="free movable",
)
_UNSET = np.empty(0)


def _optional() -> Any:
    return field(default_factory=lambda: _UNSET, kw_only=True)


@dataclass(frozen=True, eq=False)
class Demand:
    """A forecast laid on the area's cells. See `Forecast` for the fields."""

    window_start: float
    rate_per_h: Floats
    usual_per_h: Floats
    priority_share: Floats
    hours_ahead: Floats
    model_versions: str

    @classmethod
    def on(cls, area: Area, forecast: Forecast) -> Self:
        keys = forecast.cell_keys
        same_cells = keys.tobytes() == area.cell_keys.tobytes()
        cell = None if same_cells else area.cells_of(keys)

        def total(values: Floats) -> Floats:
            return values if cell is None else np.bincount(cell, values, area.cells).astype(float)

        weight = forecast.expected + 1e-12
        by_priority = [total(weight * s) + 1e-18 for s in forecast.priority_share.T]
        calls, share = (
            sum(by_priority[1:], by_priority[0]),
            np.empty((area.cells, len(by_priority))),
        )
        for p, own in enumerate(by_priority):  # by columns, as the rows are short
            np.divide(own, calls, out=share[:, p])
        return cls(
            forecast.window_start,
            total(weight),
            total(forecast.usual_per_h + 1e-12),
            share,
            forecast.hours_ahead,
            forecast.model_versions,
        )

    @lazy
    def calls_per_h(self) -> float:
        return float(self.rate_per_h.sum())

    @lazy
    def usual_calls_per_h(self) -> float:
        return float(self.usual_per_h.sum())

    @lazy
    def of_priority(self) -> Floats:
        """Each priority's share of the usual calls."""
        return self.usual_per_h @ self.priority_share / self.usual_per_h.sum()


@dataclass(frozen=True, eq=False)
class Units:
    """The units in service, as parallel arrays. Stations are indices, or `NO_STATION`.

    `place` is the area's place nearest to a free unit, or where a busy one is expected to clear.
    `station` is where a free unit waits or is heading, and a busy unit's latest one. `home` is
    where it began, and `planned` is its station in the latest plan. `free_in_s` is 0 for a free
    unit, and an estimate for a busy one. `movable` units are free and have had their rest.

    The other arrays may be left out, for units that are alike and always on duty:

    - `type`: an index into the situation's `mix.types`.
    - `tied`: it waits only at its home.
    - `urgent_only`: it takes only priority 1, being on a break or near the end of its shift.
    - `break_left_s`: until its break ends, or 0.
    - `off_in_s`: until its shift ends, or infinity.
    - `scene` and `transport_chance`: a busy unit clears at `place` with that chance, and otherwise
      at the place `scene`.
    """

    ids: list[str]
    free: Bools
    movable: Bools
    lat: Floats
    lon: Floats
    place: Ints
    station: Ints
    home: Ints
    planned: Ints
    free_in_s: Floats
    type: Ints = _optional()
    tied: Bools = _optional()
    urgent_only: Bools = _optional()
    break_left_s: Floats = _optional()
    off_in_s: Floats = _optional()
    scene: Ints = _optional()
    transport_chance: Floats = _optional()

    def __post_init__(self) -> None:
        given = vars(self)
        for name, default in alike(len(self.ids)).items():
            if given[name] is _UNSET:
                given[name] = default
        if self.scene is _UNSET:
            given["scene"] = self.place

    def __len__(self) -> int:
        return len(self.ids)

    @lazy
    def records(self) -> RecordArray:
        """Most of the same as a `UNIT_RECORD` for each unit, for compiled code."""
        records = blank(len(self.ids), UNIT_RECORD)
        for name in UNIT_RECORD.names or ():
            records[name] = getattr(self, name)
        return records


@lru_cache(64)
def alike(units: int) -> dict[str, np.ndarray]:
    """The optional arrays of `Units`, for units that are alike and always on duty."""
    return {
        "type": np.zeros(units, np.int64),
        "tied": np.zeros(units, np.bool_),
        "urgent_only": np.zeros(units, np.bool_),
        "break_left_s": np.zeros(units),
        "off_in_s": np.full(units, np.inf),
        "transport_chance": np.ones(units),
    }


@dataclass(frozen=True, eq=False)
class Situation:
    """The fleet, the forecast and the travel times at one moment.

    `service_s` holds evenly spaced quantiles of the learned time from arrival to clearing.
    `moves_left` is what remains of the move-up budget, and `allowance` of that on driving.
    `starting` is a unit that is coming on duty, and can begin at any station without a drive.
    """

    now: float
    area: Area
    tables: TravelTables
    demand: Demand
    units: Units
    service_s: Floats
    turnout_s: float = 0.0
    seed: int = 0
    moves_left: float = 0.0
    mix: FleetMix = ALIKE
    allowance: Allowance = UNLIMITED
    starting: int | None = None
    reserved: Ints | int = 0

    @property
    def capacity(self) -> Ints:
        """The spaces at each station, less those `reserved` for units that are not shown."""
        if isinstance(self.reserved, int) and not self.reserved:
            return self.area.capacity.copy()
        return np.maximum(self.area.capacity - self.reserved, 0)

    @property
    def station_to_cell_s(self) -> np.ndarray:
        """Emergency drive times as `[cell, station]`."""
        return self.tables.from_stations_s

    @lazy
    def mean_service_s(self) -> float:
        return float(self.service_s.mean())

    @property
    def job_s(self) -> float:
        """How long a call keeps a unit, with five minutes allowed for the drive."""
        return self.mean_service_s + self.turnout_s + 300.0

    @lazy
    def ambulances(self) -> int:
        """The units that are not just first responders, or 1 if there are none."""
        alike = self.mix.alike
        return max(len(self.units) if alike else int(self.mix.ambulance[self.units.type].sum()), 1)

    @lazy
    def free_ambulances(self) -> int:
        return int((self.units.free & self.mix.ambulance[self.units.type]).sum())

    def utilisation(self, rate_per_h: Floats) -> float:
        """The share of the ambulances now on duty that this demand keeps busy, capped at 0.9."""
        return self._busy_share(float(rate_per_h.sum()), self.ambulances)

    @property
    def usual_utilisation(self) -> float:
        """The same for the week's mean demand. On a roster it falls on the week's mean fleet."""
        ambulances = self.mix.usual_ambulances or self.ambulances
        return self._busy_share(self.demand.usual_calls_per_h, ambulances)

    def _busy_share(self, jobs_per_h: float, ambulances: float) -> float:
        if not self.mix.alike:
            jobs_per_h *= float(by_priority(self.mix.sent_per_call, self.demand.of_priority).sum())
        return min(0.9, jobs_per_h * self.job_s / HOUR_S / ambulances)

    def room(self, leaving: int | None = None) -> Ints:
        """Spaces left at each station. Busy units, and the unit `leaving`, take none."""
        station, free = self.units.station, self.units.free
        taken = np.bincount(station[free] - NO_STATION, minlength=len(self.area.stations) + 1)
        if leaving is not None and free[leaving]:
            taken[station[leaving] - NO_STATION] -= 1
        return self.capacity - taken[1:]
