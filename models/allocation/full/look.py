"""What the compiled look-ahead reads, and the room that it works in.

>>> MOMENTS.round(2).tolist(), round(float(MOMENTS.mean()), 9)
([0.14, 0.48, 1.0, 2.39], 1.0)
"""

import math
from operator import attrgetter
from typing import NamedTuple, Self

import numpy as np

from ...core.types import Floats32
from ...policy.situation import Situation, Units
from ..settings import AllocationSettings, most_saved
from .constants import Constants
from .cover import Cover
from .kernels import DEPTH, ENTRIES, WIDTH
from .records import RecordArray, blank, record

_LEFT = np.array([1.0, 0.75, 0.5, 0.25])
MOMENTS = -4 * np.diff(np.append(_LEFT * (1 - np.log(_LEFT)), 0.0))
"""The means of the quarters of an exponential whose mean is 1."""
EXTRA = -1
"""In place of a trip's unit, `EXTRA - t` is one more of type t."""
MOST_PAIRS = 8
"""Of all pairs of unit and station, only the most promising are judged in full."""
_UNIT = record(
    "place scene station home type",
    "lat lon free_in_s transport_chance break_left_s off_in_s",
    flags="free movable",
)
_FIELDS = _UNIT.names or ()
_ARRAYS_OF = attrgetter(*_FIELDS)
_MOMENT = record(real="ahead_s relief log_free")
_ENTRY = record("type origin station")
_TRIP = record("unit origin station", "km saved_s")


class Standing(NamedTuple):
    """The demand on the whole fleet, and what is left of its budgets.

    `pace` is the rate of calls beside the usual, `busy` is ρ, and `shortage` is the usual number of
    free ambulances over the present one. `moves_saved` and `km_saved` run from 0 to 1, when full.
    """

    usual_per_h: float
    job_s: float
    busy: float
    ambulances: float
    end_of_shift_s: float
    moves_per_shift: float
    longest_move_s: float
    pace: float
    free_ambulances: float
    shortage: float
    moves_saved: float
    km_saved: float
    km_left: float

    @classmethod
    def of(cls, situation: Situation, settings: AllocationSettings) -> Self:
        units, mix, allowance = situation.units, situation.mix, situation.allowance
        usual_per_h, per_shift = situation.demand.usual_calls_per_h, settings.move_ups_per_shift
        ambulances, busy = situation.ambulances, max(situation.usual_utilisation, 0.01)
        free = units.free if mix.alike else units.free & mix.ambulance[units.type]
        free_ambulances = max(np.count_nonzero(free), 1)
        values = (
            usual_per_h,
            situation.job_s,
            busy,
            ambulances,
            mix.end_of_shift_s,
            per_shift,
            settings.longest_move_s,
            min(max(situation.demand.calls_per_h / usual_per_h, 0.25), 4.0),
            free_ambulances,
            ambulances * (1 - busy) / free_ambulances,
            min(situation.moves_left / most_saved(per_shift, len(units.ids)), 1.0),
            allowance.saved_share,
            max(allowance.driving_km, 0.0),
        )
        return cls._make(map(float, values))


class Room(NamedTuple):
    """The fleet ranked once, for judging many `trips`, and scratch space for that.

    At each of the `moments`, `log_free` is the logarithm of the chance that a unit now free still
    is, and `relief` the share of a gap that later units have filled. `keys[layer, moment]` and
    `ranks` are as in `kernels`. `gap_s[layer, point]` is the drive at which a gap begins.
    """

    trips: RecordArray
    moments: RecordArray
    keys: np.ndarray
    ranks: Floats32
    gap_s: Floats32
    entries: RecordArray
    there: Floats32
    cost_s: Floats32

    @classmethod
    def empty(cls, layers: int, stations: int) -> Self:
        return cls(
            blank(MOST_PAIRS + ENTRIES + stations, _TRIP),
            blank(len(MOMENTS), _MOMENT),
            _aligned(np.int32, layers, len(MOMENTS), DEPTH * WIDTH),
            _aligned(np.float32, layers, len(MOMENTS), 2 * DEPTH * WIDTH),
            _aligned(np.float32, layers, WIDTH),
            blank(ENTRIES, _ENTRY),
            np.zeros(ENTRIES, np.float32),
            _aligned(np.float32, 2 * WIDTH),
        )


class Look(NamedTuple):
    """All that one choice depends on.

    `units` has a record for each unit that competes, and `based` for each whose home is in view.
    """

    room: Room
    cover: Cover
    units: RecordArray
    fleet: Standing
    tuned: Constants
    based: RecordArray


def records_of(units: Units) -> RecordArray:
    records = blank(len(units.ids), _UNIT)
    for name, values in zip(_FIELDS, _ARRAYS_OF(units), strict=True):
        records[name] = values
    return records


def _aligned(dtype: type, *shape: int) -> np.ndarray:
    """Zeros of four bytes each that begin on a cache line, where vectors load faster."""
    size = math.prod(shape)
    spare = np.zeros(size + 16, dtype)
    return spare[-spare.ctypes.data % 64 // 4 :][:size].reshape(shape)
