"""Drives whose start is known, which is what tells slow driving from poor placing.

A unit that keeps to one station gives itself away: once it has had time to get back, its drives
grow with the distance from there. Each unit gets the station that explains its drives best. Those
homes are believed only if, found on half of the jobs, they explain the other half clearly better
than the place of the call does alone.

>>> metres = np.random.default_rng(0).uniform(500, 9000, (40, 3))
>>> unit = np.repeat([0, 1], 20)
>>> drive_s = 5 * np.sqrt(np.where(unit == 0, metres[:, 2], metres[:, 0]))
>>> likeliest_homes(unit, 5 * np.sqrt(metres), drive_s)
array([2, 0])
"""

import numpy as np

from ..core.types import Bools, Floats, Ints
from .driving import FittedDriving, RecordedDrives
from .past import PastDays, quantile_groups

BACK_HOME_S = 1_500.0
"""A unit that has been free for this long is taken to be at its station."""
FEWEST_DRIVES = 100
FEWEST_OF_A_UNIT = 6
CLEARLY_BETTER = 0.1
"""The further share of the variance of log time that homes must explain."""
_SHORTEST_S = 15.0
_WORST_LOG_ERROR = 1.0


def known_drives(
    metres: Floats, rank: Ints, hour: Ints, recorded_s: Floats
) -> RecordedDrives | None:
    """Those with a length and a time, or None if they are too few to fit a curve on."""
    known = (metres >= 0) & (recorded_s >= 0)
    if known.sum() < FEWEST_DRIVES:
        return None
    lengths = int(np.clip(known.sum() // 40, 3, 16))
    group = rank[known] * lengths + quantile_groups(metres[known], lengths)
    return RecordedDrives(metres[None, known], rank[known], hour[known], recorded_s[known], group)


def likeliest_homes(unit: Ints, modelled_s: Floats, drive_s: Floats) -> Ints:
    """For each unit, given `modelled_s[drive, station]`. -1 for one with too few drives."""
    error = np.log(np.maximum(modelled_s, _SHORTEST_S) / np.maximum(drive_s, _SHORTEST_S)[:, None])
    cost = np.zeros((unit.max() + 1, modelled_s.shape[1]))
    np.add.at(cost, unit, np.minimum(np.abs(error), _WORST_LOG_ERROR))
    return np.where(np.bincount(unit) >= FEWEST_OF_A_UNIT, cost.argmin(1), -1)


def evident_homes(past: PastDays, unit: Ints, rested: Bools, driving: FittedDriving) -> Ints | None:
    """A station for each unit, or None if units do not keep to one. `unit` is by job."""
    drive_s = past.recorded.response_s - past.jobs.turnout_s
    jobs = np.flatnonzero(rested & (drive_s >= _SHORTEST_S))
    if len(jobs) < FEWEST_DRIVES:
        return None
    from_station_m = past.jobs.from_station_m[jobs].astype(np.float64)
    modelled_s = driving.mean_s(from_station_m, past.rank[jobs, None], past.hour[jobs, None])

    def homes_from(rows: Bools) -> Ints:
        homes = np.full(unit.max() + 1, -1)
        found = likeliest_homes(unit[jobs[rows]], modelled_s[rows], drive_s[jobs[rows]])
        homes[: len(found)] = found
        return homes

    odd, metres = np.arange(len(jobs)) % 2 == 1, np.full(len(unit), np.nan)
    home = np.where(odd, homes_from(~odd)[unit[jobs]], homes_from(odd)[unit[jobs]])
    metres[jobs] = np.where(home >= 0, from_station_m[np.arange(len(jobs)), home], np.nan)
    if (home >= 0).mean() < 0.5 or not explains_drives(past, metres):
        return None
    return homes_from(np.ones(len(jobs), np.bool_))


def explains_drives(past: PastDays, metres: Floats) -> bool:
    """Whether these lengths, by job, say clearly more of the drives than the place does."""
    drive_s = (past.recorded.response_s - past.jobs.turnout_s)[past.timed]
    log_s, rank = np.log(np.maximum(drive_s, _SHORTEST_S)), past.rank[past.timed]
    log_s -= (np.bincount(rank, log_s) / np.maximum(np.bincount(rank), 1))[rank]
    usable = (metres[past.timed] >= 0) & (drive_s >= _SHORTEST_S)
    if usable.sum() < FEWEST_DRIVES:
        return False
    by_length = _explained(np.log1p(metres[past.timed][usable] / 200), log_s[usable])
    return by_length >= _explained(past.around(log_s)[usable], log_s[usable]) + CLEARLY_BETTER


def _explained(x: Floats, y: Floats) -> float:
    together = np.mean((x - x.mean()) * (y - y.mean()))
    return float(max(together, 0) ** 2 / max(x.var() * y.var(), 1e-12))
