"""Recognises the column that identifies a call."""

import re

import numpy as np

from ...models.core.errors import InputError
from ...models.core.types import DAY_S, Floats
from ..tables import Table, read_places
from ..tables.stamps import take_apart
from ..tables.table import distinct
from .headers import header_key, is_publishers, named

_NUMBERED = r"(id|number|num|nbr|no|nr|nummer|numero|key|ref|reference|uid|uuid|guid)"
_CALL = r"(incident|inc|call|event|cad|case|run|crash|collision|accident|job|report|einsatz|cfs)"
_ID_NAMES = (rf"{_CALL}{_NUMBERED}$|^{_NUMBERED}(de)?{_CALL}$", rf"^{_NUMBERED}$|^{_CALL}$")
_NOT_AN_ID = (
    r"unit|vehicle|station|squad|zip|phone|street|house|caller|patient|person|type|district|zone"
)


def id_column(
    sample: Table, names: list[str], place: tuple[str, ...], time: str | None
) -> str | None:
    """An id that groups the rows of one call is better than one that only numbers the rows.

    A wrong id would merge separate calls, so rows that share one must mostly share their place
    and their day.
    """
    names = [name for name in names if not re.search(_NOT_AN_ID, header_key(name))]
    likely = [n for n in named(names, "id", *_ID_NAMES) if not is_publishers(n)]
    usable = []
    for name in dict.fromkeys(likely + named(names, "id", rf"{_NUMBERED}$")):
        filled = sample.filled(name)
        index = distinct(sample.text(name))[1][filled]
        ids, first, of_row = np.unique(index, return_index=True, return_inverse=True)
        if filled.sum() * 2 < len(sample) or len(ids) * 50 < len(index):
            continue
        leader = first[of_row]
        repeats = leader != np.arange(len(index))
        if not repeats.any():
            usable.append(name)
            continue
        spot, wall_s = _spots(sample, place)[filled], _wall_s(sample, time)[filled]
        moved = (np.abs(spot - spot[leader]) > 0.005)[repeats].mean()
        later = (np.abs(wall_s - wall_s[leader]) > DAY_S)[repeats].mean()
        if place and max(moved, later) < 0.05 and repeats.mean() >= 0.05:
            return name
        if name in likely and (repeats.mean() < 0.05 or moved < 0.5):
            usable.append(name)
    return next(iter(usable), None)


def _spots(sample: Table, place: tuple[str, ...]) -> np.ndarray:
    """A number for each row that is close for close places; NaN where there is none."""
    if not place:
        return np.full(len(sample), np.nan)
    try:
        places = read_places(sample, place)
    except InputError:  # projected: equal text will do
        return np.where(sample.filled(place[0]), distinct(sample.text(place[0]))[1], np.nan)
    return np.where(places.lat == 0, np.nan, places.lat + 1j * places.lon)


def _wall_s(sample: Table, time: str | None) -> Floats:
    """The start of each row's day, near enough to tell whether two rows are days apart."""
    if time is None:
        return np.full(len(sample), np.nan)
    stamps = take_apart(sample.text(time))
    return np.fmin.reduce(stamps.days, axis=1)[stamps.date_of] * DAY_S
