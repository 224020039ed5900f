"""Turns an hour's forecast into the weights of the demand points, in compiled code."""

import math
from typing import NamedTuple

from ...core.record_arrays import RecordArray
from ...core.types import Floats, Floats32, Ints
from .compiling import compiled, loop


class Scales(NamedTuple):
    """What the weights depend on, beside the forecast. `shares[priority - 1, point]` is scratch.

    `per_call[priority - 1, layer]` is a call's need of a layer, and `slope[priority - 1, point,
    piece]` the objective's from one knot to the next. `usual[piece, point]` is a piece's part in a
    usual drive. `nearest` is each point's nearest station, or is empty if no loads are wanted.
    """

    point_of: Ints
    shares: Floats
    per_call: Floats
    slope: Floats
    usual: Floats
    nearest: Ints


@compiled
def weigh(
    scales: Scales,
    of_calls: Floats,
    priority_share: Floats,
    weight: Floats32,
    slope: Floats32,
    urgent_share: Floats,
    stations: RecordArray,
) -> None:
    """Fill in these parts of a `Cover`, from each cell's share `of_calls`.

    The slopes are scaled so that a second of a usual drive costs 1. With one piece, the weight
    takes in its slope.
    """
    shares, (pieces, points) = scales.shares, scales.usual.shape
    for p in range(len(shares)):
        for c in range(points):
            shares[p, c] = 0.0
        for cell in range(len(of_calls)):
            shares[p, scales.point_of[cell]] += of_calls[cell] * priority_share[cell, p]
    all_calls = usual_slope = 0.0
    for layer in range(len(weight)):
        calls = urgent = 0.0
        for c in range(points):
            calls += _calls(scales, layer, c, -1)
            urgent += scales.per_call[0, layer] * shares[0, c]
            for k in range(pieces):
                usual_slope += _calls(scales, layer, c, k) * scales.usual[k, c]
        urgent_share[layer], all_calls = urgent / max(calls, 1e-12), all_calls + calls
    usual_slope = max(usual_slope, 1e-12)
    for layer in range(len(weight)):
        for c in range(points):
            own = _calls(scales, layer, c, -1) / all_calls
            weight[layer, c] = own if pieces > 1 else _calls(scales, layer, c, 0) / usual_slope
            for k in range(pieces if pieces > 1 else 0):
                slope[layer, k, c] = _calls(scales, layer, c, k) / usual_slope / max(own, 1e-15)
    for c in range(len(scales.nearest)):
        for p in range(len(shares)):
            stations[scales.nearest[c]].load += shares[p, c] * len(stations)
    for s in range(len(stations) if len(scales.nearest) else 0):
        stations[s].load = math.log(min(max(stations[s].load, 0.1), 10.0))


@loop
def _calls(scales: Scales, layer: int, c: int, piece: int) -> float:
    """A point's share of the calls for a layer, times their slope if `piece` is not negative."""
    calls = 0.0
    for p in range(len(scales.shares)):
        slope = scales.slope[p, c, piece] if piece >= 0 else 1.0
        calls += scales.per_call[p, layer] * scales.shares[p, c] * slope
    return calls
