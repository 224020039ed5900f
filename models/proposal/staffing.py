"""A queueing estimate of what each hour's calls cost with each number of units on duty.

    cost(n) = λ × (Σ_k P(k busy) × drive(n - k)  +  C(n, a) × job / (n - a))

λ is the hour's rate of jobs. The load a is the work still in hand from this and earlier hours (the
modified offered load), the number busy is Poisson with that mean, and C is Erlang's C formula.
drive(m) is the mean drive from the nearest of m well-placed units. Where n barely exceeds a, the
wait goes on rising in a straight line.

>>> gains = marginal_gains(np.ones(1), np.ones(1), 3_600.0, np.array([300.0, 200.0, 150.0]), 5)
>>> bool((np.diff(gains) <= 0).all() and (gains > 0).all())
True
"""

from collections.abc import Sequence

import numpy as np
from scipy.special import gammaln, xlogy

from ..core.types import HOUR_S, Floats
from .trials import Played, Trials
from .week import WEEK_H, smoothed

_LEAST_GAIN = 1e-4


def marginal_gains(
    jobs_per_h: Floats, load: Floats, job_s: float, drive_s: Floats, most: int
) -> Floats:
    """What the (n + 1)-th unit saves, as `[hour, n]`. `drive_s[m - 1]` is for m free units."""
    units = np.arange(most + 1)
    drive_s = drive_s.take(units - 1, mode="clip")
    gains = np.empty((len(load), most))
    for hour, a in enumerate(np.maximum(load, 1e-6)):
        busy = np.exp(xlogy(units, a) - a - gammaln(units + 1))
        at_most = np.maximum(busy.cumsum(), 1e-300)
        blocked, stable = busy / at_most, units >= min(a + 0.5, most - 1)
        spare = np.maximum(units - a, 0.25)
        wait_s = blocked * units / (spare + a * blocked) * job_s / spare
        seconds = wait_s + np.convolve(busy, drive_s)[: most + 1] / at_most
        first = int(stable.argmax())
        saved_s = -np.diff(seconds)
        saved_s[:first] = max(saved_s[first], job_s) * (1 + 0.1 * (first - units[:first]))
        saved_s = np.maximum.accumulate(saved_s[::-1])[::-1] + _LEAST_GAIN / (1 + units[:-1])
        gains[hour] = saved_s * jobs_per_h[hour]
    return gains


def estimate(
    trials: Trials, played: Played, kind: int, ranking: Sequence[int], most: int
) -> Floats:
    """`marginal_gains` of one type, which keeps the share of the work that it had in `played`."""
    jobs, served = trials.sample.jobs, played.served
    fits = trials.tables.rank[jobs.need, kind] >= 0
    own = served.type == kind
    busy_s = served.busy_s[own] if own.any() else np.array([HOUR_S])
    share = max(own.sum() / max((fits & (served.type >= 0)).sum(), 1), 0.01)
    rate = np.bincount(trials.hour[fits], minlength=WEEK_H) * share / trials.sample.weeks
    rate = smoothed(rate, 0.5) + 1e-6
    # The share of the hour h later for which a job of this hour is in hand, at that hour's middle.
    edges_s = np.append(0, np.arange(24) + 0.5) * HOUR_S
    in_hand = np.diff([np.minimum(busy_s, edge_s).mean() for edge_s in edges_s]) / HOUR_S
    load = np.sum([part * np.roll(rate, lag) for lag, part in enumerate(in_hand)], 0)
    return marginal_gains(rate, load, float(busy_s.mean()), _drives_s(trials, ranking, most), most)


def _drives_s(trials: Trials, ranking: Sequence[int], most: int) -> Floats:
    """Free units are seldom the best placed few, so it falls slowly from one site to all."""
    area = trials.area
    weight = np.bincount(trials.sample.jobs.cell, minlength=area.cells) / len(trials.hour)
    sites = list(dict.fromkeys(ranking))
    nearest_s = weight @ np.minimum.accumulate(trials.from_sites_s[:, sites], 1)
    size = np.arange(1, most + 1)
    return nearest_s[-1] + max(nearest_s[0] - nearest_s[-1], 1.0) / size**0.7


def corrected(gains: Floats, on_duty: Floats, more: int, saved_by_hour: Floats) -> Floats:
    """Scale each hour of the day, so that `more` units save what they did in simulation."""
    total = np.pad(gains.cumsum(1), ((0, 0), (1, 0)))
    units = np.arange(total.shape[1])
    expected = np.array(
        [
            np.diff(np.interp([n, n + more], units, row))[0]
            for n, row in zip(on_duty, total, strict=True)
        ]
    )
    seen, expected = (smoothed(v.reshape(7, 24).sum(0), 1.0) for v in (saved_by_hour, expected))
    if seen.sum() <= 0 or expected.min() <= 0:
        return gains
    overall = seen.sum() / expected.sum()
    return gains * np.tile(np.clip(seen / expected, overall / 3, overall * 3), 7)[:, None]
