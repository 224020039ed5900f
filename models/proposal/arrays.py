"""What the search's simulator takes and gives, as flat arrays."""

from typing import NamedTuple

from ..core.types import Floats, Ints
from .placing import Placing


class Duties(NamedTuple):
    """Shifts in order of `start`. `home` is a shift's own station, or -1.

    The units of one `pool` share homes. `break_at` is when a break falls due, or infinity.
    """

    start: Floats
    end: Floats
    type: Ints
    pool: Ints
    home: Ints
    break_at: Floats


class HomeRanking(NamedTuple):
    """Fixed homes, as the search's simulator deals them out.

    `ranking` lists homes, and `base[site]` is where a shift for that home begins. If `placing` has
    sites, it is followed in place of the homes.
    """

    ranking: Ints
    base: Ints
    turnout_s: Floats
    break_s: float
    end_of_shift_s: float
    placing: Placing


class Served(NamedTuple):
    """By job. `type` is that of its unit, or -1. `drive_s` is infinite if no unit arrived."""

    type: Ints
    wait_s: Floats
    turnout_s: Floats
    drive_s: Floats
    busy_s: Floats


class Offers(NamedTuple):
    """The units that could best have gone to each job, as `[job, rank]`, the one that went first.

    `site` is where the unit stood, or -1 if it was on the move. `bid_s` is infinite for no unit.
    """

    site: Ints
    bid_s: Floats
