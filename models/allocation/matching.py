"""Turns a count of units at each station into a station for each unit, at the least driving."""

import numpy as np

from ..core.types import Ints
from ..policy.situation import Situation

_BUSY_WEIGHT = 0.05
_MOVE_S = 120.0
_UNFIT_S = 1e8


def match_units(situation: Situation, count: Ints) -> Ints:
    """`count` must add up to the fleet. In a mixed one it is `[type, station]`.

    A free unit that changes station is charged two minutes on top of its drive, so that a chain of
    moves never replaces one move for a trifle. A busy unit must drive somewhere when it clears, so
    its drive counts for little.
    """
    from scipy.optimize import linear_sum_assignment  # half a second, which `static` never needs

    units = situation.units
    kinds, slots = np.divmod(np.repeat(np.arange(count.size), count.ravel()), count.shape[-1])
    drive_s = situation.tables.relocate_s[slots[None, :], units.place[:, None]].astype(np.float64)
    moving_s = np.where(slots == units.station[:, None], 0.0, drive_s + _MOVE_S)
    cost_s = np.where(units.free[:, None], moving_s, _BUSY_WEIGHT * drive_s)
    cost_s += _UNFIT_S * (kinds != units.type[:, None])
    cost_s += _UNFIT_S / 10 * (units.tied[:, None] & (slots != units.home[:, None]))
    return slots[linear_sum_assignment(cost_s)[1]]


def roomy_capacity(situation: Situation) -> Ints:
    """The stations' capacities. If they cannot hold the fleet, all are raised until they do."""
    capacity, units = situation.capacity, len(situation.units)
    short = max(units - int(capacity.sum()), 0)
    return np.minimum(capacity + -(-short // len(capacity)), units)
