"""A reading of the record: a practice, and the driving with which it gives the recorded times.

Where units set off is seldom recorded, so the driving cannot be fitted alone. The past days are
replayed under the practice, the driving is fitted to the lengths that the drives had there, and
this is repeated, as quicker driving frees units sooner.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace

from ..allocation.current import Practice
from .driving import CLEARLY, FittedDriving, RecordedDrives, fitted, with_equal_means, with_hours
from .past import PastDays
from .spread import FEWEST_DRIVES, with_spread


@dataclass(frozen=True)
class Reading:
    """One account of the record: a practice, and the driving that fits it best.

    `misfit` is a sum of `checks` squared standard errors, so about `checks` for a true one.
    """

    practice: Practice
    driving: FittedDriving
    drives: RecordedDrives
    misfit: float
    checks: int

    @property
    def mean_m(self) -> float:
        return float(self.drives.metres.mean())


def likeliest(readings: Sequence[Reading]) -> Reading:
    """The one that fits best. Of those that fit about as well, the one with the shortest drives.

    That is the cautious choice, as it leaves the least for a policy to gain.
    """
    return min((readings[i] for i in about_as_good(readings)), key=lambda each: each.mean_m)


def about_as_good(readings: Sequence[Reading]) -> list[int]:
    """Those that fit about as well as the best. The worse that fits, the more they may differ."""
    least = min(reading.misfit for reading in readings)
    close = least + CLEARLY * max(least / readings[0].checks, 1)
    return [index for index, reading in enumerate(readings) if reading.misfit <= close]


def read(
    past: PastDays,
    practice: Practice,
    prior: FittedDriving,
    first: FittedDriving,
    known: RecordedDrives | None = None,
) -> Reading:
    """One round of the fit, from the driving `first`. `known` are drives with a known start."""
    drives = past.replayed(practice, first)
    prior = prior.changed(hours=first.hours, spread=first.spread)
    driving = fitted([drives, known] if known else [drives], prior)
    misfit, checks = past.misfit(drives, driving)
    if known:
        errors = known.errors(driving)
        misfit, checks = misfit + float(errors @ errors), checks + len(errors)
    return Reading(practice, driving, drives, misfit, checks)


def finished(
    past: PastDays,
    reading: Reading,
    prior: FittedDriving,
    known: RecordedDrives | None = None,
    held: frozenset[str] | None = None,
) -> Reading:
    """With the hours and the spread fitted too, and each priority's mean as recorded.

    `held` is what may not change to bring the means together, if not all that `prior` holds.
    """
    driving = with_hours(reading.driving, reading.drives)
    driving = with_spread(past, driving, reading.drives, known)
    reading = read(past, reading.practice, prior, driving, known)
    drives = past.replayed(reading.practice, reading.driving)
    driving = replace(reading.driving, held=prior.held if held is None else held)
    driving = with_spread(past, with_equal_means(driving, drives, FEWEST_DRIVES), drives, known)
    return Reading(reading.practice, driving, drives, reading.misfit, reading.checks)
