"""What the compiled look-ahead reads, and the room that it works in.

>>> MOMENTS.round(2).tolist(), round(float(MOMENTS.mean()), 9)
([0.14, 0.48, 1.0, 2.39], 1.0)
"""

from typing import NamedTuple, Self

import numpy as np

from ...core.record_arrays import RecordArray, blank, record
from ...core.types import Floats32, Ints
from ...policy.situation import Situation
from ..settings import AllocationSettings, most_saved
from .compiling import step
from .constants import Constants
from .cover import Cover
from .kernels import DEPTH, ENTRIES, WIDTH
from .lanes import aligned

_LEFT = np.array([1.0, 0.75, 0.5, 0.25])
MOMENTS = -4 * np.diff(np.append(_LEFT * (1 - np.log(_LEFT)), 0.0))
"""The means of the quarters of an exponential whose mean is 1."""
EXTRA = -1
"""In place of a trip's unit, `EXTRA - t` is one more of type t."""
MOST_PAIRS = 8
"""Of all pairs of unit and station, only the most promising are judged in full."""
_MOMENT = record("without", "ahead_s relief log_free still_free cleared_worth")
_ENTRY = record("type origin station", flags="moves anchors")
"""An entry `anchors` if it stays where it is, and counts at every moment."""
_DRIVE = record("entry origin_at goal_at", single="share bend later_s factor")
_SITE = record("spaces wanted", flags="may_leave")
"""`wanted` is how many more units the plan wants at a station."""
_TRIP = record("unit origin station", "km risk saved_s")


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
        free_ambulances = situation.free_ambulances or 1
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
    is, and `relief` the share of a gap that later units have filled. `ranked[layer, moment]` has
    entries, and `ranks` their costs and chances. `gap_s[layer, point]` is the drive at which a gap
    begins. `sites` has a record for every station, and `stations` begins with those to choose from.
    `there[moment, entry]` is an entry's chance, and `drives` has its drive at each moment in turn.
    """

    trips: RecordArray
    moments: RecordArray
    ranked: np.ndarray
    ranks: Floats32
    gap_s: Floats32
    entries: RecordArray
    there: Floats32
    drives: RecordArray
    listed: Ints
    sites: RecordArray
    stations: Ints

    @classmethod
    def empty(cls, layers: int, stations: int) -> Self:
        return cls(
            blank(MOST_PAIRS + ENTRIES + stations, _TRIP),
            blank(len(MOMENTS), _MOMENT),
            aligned(np.int32, layers, len(MOMENTS), DEPTH * WIDTH),
            aligned(np.float32, layers, len(MOMENTS), 2 * DEPTH * WIDTH),
            aligned(np.float32, layers, WIDTH),
            blank(ENTRIES, _ENTRY),
            np.zeros((len(MOMENTS), ENTRIES), np.float32),
            blank(len(MOMENTS) * ENTRIES, _DRIVE),
            np.zeros((2, ENTRIES), np.int64),
            blank(stations, _SITE),
            np.zeros(stations, np.int64),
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

    def plain(self) -> tuple:
        """For a call of compiled code, which would read the name of every field each time."""
        room, cover, units, fleet, tuned, _ = self
        return tuple(room), tuple(cover), units, tuple(fleet), tuple(tuned)


@step
def named(plain: tuple) -> Look:
    """The inverse of `Look.plain`."""
    room, cover, units, fleet, tuned = plain
    return Look(Room(*room), Cover(*cover), units, Standing(*fleet), Constants(*tuned), units)
