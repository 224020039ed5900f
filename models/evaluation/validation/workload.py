"""How many ambulances are busy, and how response depends on the number that are free."""

from itertools import pairwise
from typing import NamedTuple

import numpy as np

from ...core.types import Floats, Ints
from ..intervals import FEWEST_CALLS
from .agreement import level, mean_figure
from .results import Busy, FreeUnits, FreeUnitsLevel

BANDS = 6


class Spells(NamedTuple):
    """Stretches of time, such as jobs or shifts."""

    start: Floats
    end: Floats

    def open_at(self, times: Floats) -> Ints:
        """How many began before each time, and had not ended before it.

        >>> Spells(np.array([0.0, 5]), np.array([10.0, 20])).open_at(np.array([5, 6, 11])).tolist()
        [1, 2, 1]
        """
        began, ended = (np.searchsorted(np.sort(edges), times) for edges in self)
        return began - ended


class Side(NamedTuple):
    """Some calls in the record or in the simulation: their responses, and the units then free."""

    response_s: Floats
    free: Ints


def busy(
    recorded: Spells, simulated: Spells, duty: Spells, times: Floats, hour: Ints, block: Ints
) -> Busy:
    """`times` sample the period evenly, and `hour` and `block` belong to them."""
    theirs, ours, on_duty = (s.open_at(times).astype(float) for s in (recorded, simulated, duty))
    hours = {str(at): hour == at for at in np.unique(hour)}
    return Busy(
        mean_figure(theirs, ours, block),
        {at: mean_figure(theirs[rows], ours[rows], block[rows]) for at, rows in hours.items()},
        {at: float(on_duty[rows].mean()) for at, rows in hours.items()},
    )


def by_free_units(recorded: Side, simulated: Side, block: Ints) -> list[FreeUnits]:
    """Both sides share the bands, each of which holds about a sixth of the calls."""
    free = np.concatenate([recorded.free, simulated.free])
    cuts = np.quantile(free, np.arange(BANDS) / BANDS, method="lower")
    edges = np.unique([*cuts, free.max() + 1]).astype(int).tolist()

    def within(side: Side, fewest: int, beyond: int) -> FreeUnitsLevel | None:
        rows = (side.free >= fewest) & (side.free < beyond)
        return level(side.response_s[rows], block[rows]) if rows.sum() >= FEWEST_CALLS else None

    return [
        FreeUnits(low, high - 1, within(recorded, low, high), within(simulated, low, high))
        for low, high in pairwise(edges)
    ]
