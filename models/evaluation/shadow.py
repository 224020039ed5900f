"""What a live service's record says of its advice: the gain from following it, and its ETAs.

On one call, the gain is the sent unit's ETA less the advised unit's. Both are our own estimates, so
the mean is scaled by the slope of real drives on their ETAs, cov(real, ETA) / var(ETA), kept within
0 and 1. It leaves out what a choice does to later calls, and all advice on where to wait.

>>> eta_s = np.tile([200.0, 400.0], 45)
>>> drives = ShadowDrives(eta_s, 100 + eta_s / 2, np.arange(90) // 30)
>>> advice = Advice(eta_s - 60, eta_s, np.zeros(90, bool), np.ones(90, int), drives.block)
>>> gain = trial_findings(advice, drives).gain
>>> gain.eta_change_s.value, gain.change_s.value
(-60.0, -30.0)
"""

from typing import NamedTuple

import numpy as np
from msgspec import Struct

from ..core.types import Bools, Floats, Ints
from .intervals import FEWEST_CALLS, Change, mean_change

BANDS = 8
CLOSE_S = 120.0


class Advice(NamedTuple):
    """A row for each call of a shadow trial that has both ETAs."""

    advised_eta_s: Floats
    sent_eta_s: Floats
    same_unit: Bools
    priority: Ints
    block: Ints


class ShadowDrives(NamedTuple):
    """A row for each unit that arrived: the seconds from dispatch, expected and real."""

    eta_s: Floats
    real_s: Floats
    block: Ints


class AdviceGain(Struct, frozen=True):
    """The advised unit's time less the sent one's, as a mean over all calls; below zero is sooner.

    `eta_change_s` is by our ETAs, and `change_s` is that as far as real drives bear them out.
    """

    calls: int
    same_unit: int
    eta_change_s: Change
    change_s: Change


class EtaBand(Struct, frozen=True):
    """Drives of about one ETA, and their real times: the 10th percentile, mean and 90th."""

    eta_s: float
    p10_s: float
    mean_s: float
    p90_s: float


class EtaAccuracy(Struct, frozen=True):
    """How ETAs stood to real times. `late_s` is real less expected.

    `median_error_s` is absolute, and `guess_error_s` is that of always guessing the median drive.
    """

    drives: int
    late_s: Change
    median_error_s: float
    guess_error_s: float
    within_2_min: float
    slope: float | None
    bands: list[EtaBand]


class TrialFindings(Struct, frozen=True):
    """What a live record shows. There is no `gain` unless it is of a shadow trial."""

    gain: AdviceGain | None
    gain_by_priority: dict[str, AdviceGain]
    etas: EtaAccuracy | None


def trial_findings(advice: Advice, drives: ShadowDrives) -> TrialFindings:
    etas = _accuracy(drives) if len(drives.block) else None
    scale = 1.0 if etas is None or etas.slope is None else min(max(etas.slope, 0.0), 1.0)

    def gain(rows: Bools) -> AdviceGain:
        theirs_s, same, block = advice.sent_eta_s[rows], advice.same_unit[rows], advice.block[rows]
        ours_s = np.where(same, theirs_s, advice.advised_eta_s[rows])
        changes = (mean_change(k * ours_s, k * theirs_s, block) for k in (1.0, scale))
        return AdviceGain(len(block), int(same.sum()), *changes)

    by_priority = {str(p): gain(advice.priority == p) for p in np.unique(advice.priority)}
    overall = gain(np.ones(len(advice.block), np.bool_)) if by_priority else None
    return TrialFindings(overall, by_priority, etas)


def _accuracy(drives: ShadowDrives) -> EtaAccuracy:
    eta_s, real_s, block = drives
    error_s, bands = np.abs(real_s - eta_s), min(len(block) // FEWEST_CALLS, BANDS)
    varied = len(block) >= FEWEST_CALLS and eta_s.var() > 0
    return EtaAccuracy(
        len(block),
        mean_change(real_s, eta_s, block),
        float(np.median(error_s)),
        float(np.median(np.abs(real_s - np.median(real_s)))),
        float((error_s <= CLOSE_S).mean()),
        float(np.cov(real_s, eta_s, ddof=0)[0, 1] / eta_s.var()) if varied else None,
        [_band(eta_s[rows], real_s[rows]) for rows in np.array_split(eta_s.argsort(), bands or 1)],
    )


def _band(eta_s: Floats, real_s: Floats) -> EtaBand:
    p10_s, p90_s = np.quantile(real_s, [0.1, 0.9]).tolist()
    return EtaBand(float(eta_s.mean()), p10_s, float(real_s.mean()), p90_s)
