"""Deals out the luck of the drives evenly over the map.

Independent draws leave one district lucky and the next unlucky, by about as much as districts
really differ over a week. So the calls of each priority are put in order along a Z-order curve,
and take their luck from the golden-ratio sequence with a random start (stratified sampling). Each
call's luck is still standard normal, and owes nothing to its record or to the policy.

>>> lat, lon = np.random.default_rng(0).random((2, 2000))
>>> luck = even_luck(lat, lon, np.ones(2000, np.int64), seed=0)
>>> round(float(luck.std()), 1), bool(abs(luck[(lat < 0.25) & (lon < 0.25)].mean()) < 0.03)
(1.0, True)
"""

from statistics import NormalDist

import numpy as np

from ..core.seeds import chance, generator
from ..core.types import Floats, Ints

_GOLDEN = (5**0.5 - 1) / 2
_BITS = 8


def even_luck(lat: Floats, lon: Floats, priority: Ints, seed: int) -> Floats:
    count = len(lat)
    row, column = (
        np.sort(axis).searchsorted(axis) * 2**_BITS // max(count, 1) for axis in (lat, lon)
    )
    cell = sum(
        (row >> bit & 1) << 2 * bit + 1 | (column >> bit & 1) << 2 * bit for bit in range(_BITS)
    )
    order = np.lexsort((generator(seed, "luck").random(count), np.asarray(cell), priority))
    share = np.empty(count)
    share[order] = (chance(seed, "luck") + _GOLDEN * np.arange(count)) % 1
    return np.array([NormalDist().inv_cdf(each) for each in share.clip(1e-5, 1 - 1e-5).tolist()])
