"""Samples futures: chains of calls drawn from the forecast.

Calls arrive as a Poisson process whose total rate steps each hour. Each gets a cell in proportion
to the cells' rates, a priority from that cell's shares, and a service time from the learned
quantiles. A call that needs several units has a column for each. Every candidate of a search is
tried on the same futures.

>>> rate, shares = np.array([30.0, 10.0]), np.ones((2, 1))
>>> demand = Demand(0.0, rate, rate, shares, np.ones(1), "")
>>> round(sample_paths(demand, np.array([600.0]), 0.0, 3600, 1000, seed=1).calls.mean())
40
"""

import math
from typing import NamedTuple

import numpy as np
from numba import njit

from ...core.types import HOUR_S, Floats, Ints
from ...policy.fleet_mix import ALIKE, FleetMix
from ...policy.situation import Demand

kernel = njit(cache=True, nogil=True, error_model="numpy", no_cfunc_wrapper=True, _nrt=False)  # type: ignore
"""Compiles a loop that allocates nothing. Without reference counts, that is quicker."""


class SamplePaths(NamedTuple):
    """Sampled futures, a row each. Future f has `calls[f]` columns. Times count from now."""

    calls: Ints
    time_s: Floats
    cell: Ints
    priority: Ints
    need: Ints
    service_s: Floats


def sample_paths(
    demand: Demand,
    service_s: Floats,
    now: float,
    horizon_s: float,
    futures: int,
    seed: int,
    rate_per_h: Floats | None = None,
    max_calls: int | None = None,
    mix: FleetMix = ALIKE,
) -> SamplePaths:
    """`rate_per_h` replaces the forecast's rates, to sample one part of the area."""
    rate_per_h = demand.rate_per_h if rate_per_h is None else rate_per_h
    if max_calls is None:
        mean = rate_per_h.sum() * demand.hours_ahead.max() * horizon_s / HOUR_S
        max_calls = int((mean + 6 * math.sqrt(mean) + 4) * mix.most_sent)
    kinds = np.float64, np.int64, np.int64, np.int64, np.float64
    columns = (np.empty((futures, max_calls), kind) for kind in kinds)
    paths = SamplePaths._make([np.zeros(futures, np.int64), *columns])
    _draw(
        paths,
        rate_per_h.cumsum(),
        np.empty(len(rate_per_h), np.int64),
        demand.hours_ahead,
        demand.priority_share,
        mix.sent_per_call,
        service_s,
        max(now - demand.window_start, 0.0),
        float(horizon_s),
        np.array([seed], np.uint64),
    )
    return paths


@njit(cache=True, nogil=True, inline="always")
def uniform(state: np.ndarray) -> float:
    """The next number in [0, 1) from SplitMix64. `state` is one uint64, and is advanced."""
    state[0] += np.uint64(0x9E3779B97F4A7C15)
    z = state[0]
    z = (z ^ (z >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    z = (z ^ (z >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return ((z ^ (z >> np.uint64(31))) >> np.uint64(11)) * 2.0**-53


@kernel
def _draw(
    paths: SamplePaths,
    running: Floats,
    guide: Ints,
    hours_ahead: Floats,
    priority_share: Floats,
    needs_per_call: Floats,
    quantiles_s: Floats,
    into_window_s: float,
    horizon_s: float,
    state: np.ndarray,
) -> None:
    """Fill `paths`. `running` is the running total of the cells' rates."""
    calls, time_s, cell, priority, need, service_s = paths
    (futures, max_calls), cells, total_per_h = time_s.shape, len(running), running[-1]
    # A guide table makes finding the cell of a uniform draw take about one step.
    c = 0
    for slot in range(cells):
        while c < cells - 1 and running[c] <= total_per_h * slot / cells:
            c += 1
        guide[slot] = c

    for f in range(futures if total_per_h > 0 else 0):
        t, hour, k = 0.0, int(into_window_s // HOUR_S), 0
        while k < max_calls and t < horizon_s:
            per_s = total_per_h * hours_ahead[min(hour, len(hours_ahead) - 1)] / HOUR_S
            t -= math.log(1.0 - uniform(state)) / max(per_s, 1e-300)
            hour_ends_s = (hour + 1) * HOUR_S - into_window_s
            if t >= hour_ends_s:  # the gap is memoryless, so draw it afresh at the new rate
                t, hour = hour_ends_s, hour + 1
            elif t < horizon_s:
                draw = uniform(state)
                c = guide[int(draw * cells)]
                while c < cells - 1 and running[c] <= draw * total_per_h:
                    c += 1
                draw, p = uniform(state) - priority_share[c, 0], 1
                while draw >= 0 and p < priority_share.shape[1]:
                    draw, p = draw - priority_share[c, p], p + 1
                # One draw settles all the needs, so that those of other plans exclude each other.
                due = uniform(state) if needs_per_call.size > 1 else 0.5
                for n in range(needs_per_call.shape[1]):
                    due += needs_per_call[min(p, len(needs_per_call)) - 1, n]
                    while due >= 1 and k < max_calls:
                        time_s[f, k], cell[f, k], priority[f, k], need[f, k] = t, c, p, n
                        service_s[f, k] = quantiles_s[int(uniform(state) * len(quantiles_s))]
                        k, due = k + 1, due - 1
        calls[f] = k
