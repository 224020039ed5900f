"""How many more units a reference policy needs to match a mean response, in few replays.

Between two known fleet sizes, and beyond the largest, the mean is taken to fall as a power of the
size. That only chooses which sizes to try: the answer rests on two sizes that were both replayed.
"""

import math
from collections.abc import Mapping

from msgspec import Struct

USUAL_EXPONENT = 0.9


class Match(Struct, frozen=True):
    """The extra units that a reference policy needs to match another.

    `too_few` were still slower and `enough` were not; None if none tried were. `estimate` lies
    between the two, by linear interpolation.
    """

    too_few: int
    enough: int | None
    estimate: float | None


def match(curve: Mapping[int, float], units: int, mean_s: float) -> Match:
    """`curve` is the reference's mean by fleet size, and is above `mean_s` at `units`.

    >>> match({16: 260.0, 18: 230.0, 19: 220.0}, 16, 227.0)
    Match(too_few=2, enough=3, estimate=2.3)
    """
    slower, enough = _bracket(curve, units, mean_s)
    if enough is None:
        return Match(slower - units, None, None)
    share = (curve[slower] - mean_s) / (curve[slower] - curve[enough])
    return Match(slower - units, enough - units, slower - units + share * (enough - slower))


def sizes_to_try(curve: Mapping[int, float], units: int, mean_s: float, most: int) -> set[int]:
    """The two sizes around the likeliest answer; none once it is known, or `most` fell short.

    >>> sorted(sizes_to_try({16: 260.0}, 16, 227.0, 32))
    [18, 19]
    """
    slower, enough = _bracket(curve, units, mean_s)
    exponent = USUAL_EXPONENT
    if (other := enough or units) != slower:
        exponent = _log_ratio(curve[other], curve[slower]) / math.log(slower / other)
    last = enough - 1 if enough else most
    growth = _log_ratio(curve[slower], mean_s) / max(exponent, 0.01)
    guess = math.ceil(slower * math.exp(min(growth, 10.0)))
    guess = max(guess, slower + 1)
    tries = {guess - 1, guess} if guess <= last else {last}
    return {size for size in tries if slower < size <= last}


def _bracket(curve: Mapping[int, float], units: int, mean_s: float) -> tuple[int, int | None]:
    """The first size from `units` up that matches, and the known size before it."""
    slower = units
    for size in sorted(size for size in curve if size > units):
        if curve[size] <= mean_s:
            return slower, size
        slower = size
    return slower, None


def _log_ratio(a_s: float, b_s: float) -> float:
    return math.log(max(a_s, 1e-9) / max(b_s, 1e-9))
