"""Fits the parameters of driving to recorded drives, by the method of moments.

    mean drive = overhead[priority] + factor[priority] × hour's factor × curve(metres)

Drives are put in groups, and the modelled mean of each group is brought to its recorded one by
least squares, weighted by the standard errors. The metres may be a simulation's, which is why
groups are compared and not single drives. Weak priors settle what the record leaves open, such as
the cruising speed where every drive is short. An overhead and factors for the hours are kept only
if the record clearly calls for them.

>>> metres = np.geomspace(200, 20_000, 600)
>>> alike = np.zeros(600, np.int64)
>>> truth = FittedDriving(speed_kmh=90.0, acceleration=20.0)
>>> recorded_s = truth.mean_s(metres, alike, alike)
>>> drives = RecordedDrives(metres[None], alike, alike, recorded_s, group=np.arange(600) // 60)
>>> found = fitted([drives], FittedDriving())
>>> round(found.speed_kmh), round(found.acceleration), found.overhead_s
(90, 20, (0.0,))
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy.optimize import least_squares

from ..core.types import Floats, Ints
from ..travel.curve import Curve

CLEARLY = 9.0
"""How much a further parameter must lower the sum of squared standard errors: three of them."""
ORDINARY = 1.4
"""How many times as long a drive takes without lights and siren, where the record does not say."""

_PRIOR_SD = {"speed_kmh": 0.3, "acceleration": 0.7, "factors": 0.5, "overhead_s": 1.5}
_BOUNDS = {"speed_kmh": (5.0, 120.0), "acceleration": (0.5, 2_000.0), "factors": (0.2, 5.0)}
_LEAST_NOISE = 0.02
_FEW = 10


@dataclass(frozen=True)
class FittedDriving:
    """The `[travel]` keys that are fitted. The tuples are by priority, and of one length.

    `held` names the fields that the user stated, which no fit changes.
    """

    speed_kmh: float = 75.0
    acceleration: float = 30.0
    factors: tuple[float, ...] = (1.0,)
    overhead_s: tuple[float, ...] = (0.0,)
    spread: tuple[float, ...] = (0.35,)
    hours: tuple[float, ...] = (1.0,) * 24
    held: frozenset[str] = frozenset()

    @property
    def curve(self) -> Curve:
        return Curve.of(self.speed_kmh, self.acceleration)

    @property
    def ordinary(self) -> float:
        """A drive to a station is like one to the least urgent calls, if those are slower."""
        return min(max(self.factors), 2.0) if max(self.factors) >= 1.25 else ORDINARY

    def moving_s(self, metres: Floats, rank: Ints, hour: Ints) -> Floats:
        """`rank` is the priority, from 0."""
        curve_s = self.curve.moving_s(metres * (3.6 / self.speed_kmh))
        return curve_s * (np.array(self.factors)[rank] * np.array(self.hours)[hour])

    def mean_s(self, metres: Floats, rank: Ints, hour: Ints) -> Floats:
        return np.array(self.overhead_s)[rank] + self.moving_s(metres, rank, hour)

    def changed(self, **values: object) -> "FittedDriving":
        return replace(self, **{k: v for k, v in values.items() if k not in self.held})


def usual_driving(ranks: int) -> FittedDriving:
    """What is assumed with no record: lights and siren for priority 1, and for no other."""
    return FittedDriving(
        factors=(1.0, *(ORDINARY,) * (ranks - 1)),
        overhead_s=(0.0,) * ranks,
        spread=FittedDriving.spread * ranks,
    )


@dataclass(frozen=True)
class RecordedDrives:
    """Recorded drives, with `metres[trial, drive]` for how long each may have been."""

    metres: Floats
    rank: Ints
    hour: Ints
    recorded_s: Floats
    group: Ints

    def modelled_s(self, driving: FittedDriving) -> Floats:
        return driving.mean_s(self.metres, self.rank, self.hour).mean(0)

    def errors(self, driving: FittedDriving, group: Ints | None = None) -> Floats:
        """Each group's modelled mean less its recorded one, in standard errors."""
        group = self.group if group is None else group
        scaled = (self.modelled_s(driving) - self.recorded_s) / self._noise_s
        count = np.bincount(group)
        return np.bincount(group, scaled)[count > 0] / np.sqrt(count[count > 0])

    @cached_property
    def _noise_s(self) -> Floats:
        """The scatter of each recorded drive: a share of its group's mean, by priority."""
        count = np.bincount(self.group)[self.group]
        total_s, usual_s = (
            np.bincount(self.group, self.recorded_s)[self.group],
            self.recorded_s.mean(),
        )
        size_s = np.maximum((total_s + _FEW * usual_s) / (count + _FEW), max(0.2 * usual_s, 1.0))
        squares = ((self.recorded_s - total_s / count) / size_s) ** 2
        pooled = (np.bincount(self.rank, squares) + _FEW * squares.mean()) / (
            np.bincount(self.rank) + _FEW
        )
        return size_s * np.sqrt(pooled + _LEAST_NOISE**2)[self.rank]


def fitted(evidence: Sequence[RecordedDrives], prior: FittedDriving) -> FittedDriving:
    plain, plain_cost = _least_squares(evidence, prior, ("speed_kmh", "acceleration", "factors"))
    if "overhead_s" in prior.held:
        return plain
    richer, cost = _least_squares(evidence, prior, tuple(_PRIOR_SD))
    return richer if cost < plain_cost - CLEARLY - 2 * len(prior.factors) else plain


def _least_squares(
    evidence: Sequence[RecordedDrives], prior: FittedDriving, names: tuple[str, ...]
) -> tuple[FittedDriving, float]:
    """Speed, acceleration and factors are searched as logarithms, and overheads in minutes."""
    ranks = len(prior.factors)
    prior = prior.changed(overhead_s=(0.0,) * ranks)
    sizes = {"speed_kmh": 1, "acceleration": 1, "factors": ranks - 1, "overhead_s": ranks}
    free = [name for name in names if name not in prior.held for _ in range(sizes[name])]
    of = {name: np.array(free, str) == name for name in sizes}

    def driving(x: Floats) -> FittedDriving:
        values = {
            "speed_kmh": float(np.exp(x[of["speed_kmh"]].sum())),
            "acceleration": float(np.exp(x[of["acceleration"]].sum())),
            "factors": (1.0, *np.exp(x[of["factors"]]).tolist()),
            "overhead_s": tuple((60 * x[of["overhead_s"]]).tolist()),
        }
        return prior.changed(**{name: values[name] for name in set(free)})

    def errors(x: Floats) -> Floats:
        tried = driving(x)
        doubts = {
            "speed_kmh": [np.log(tried.speed_kmh / prior.speed_kmh)],
            "acceleration": [np.log(tried.acceleration / prior.acceleration)],
            "factors": np.diff(np.log(tried.factors)),
            "overhead_s": np.diff(np.divide(tried.overhead_s, tried.factors)) / 60,
        }
        scaled = (np.divide(doubt, _PRIOR_SD[name]) for name, doubt in doubts.items())
        return np.concatenate([*(drives.errors(tried) for drives in evidence), *scaled])

    if not free:
        return prior, float((errors(np.empty(0)) ** 2).sum())
    low, high = np.array([np.log(_BOUNDS[n]) if n in _BOUNDS else (0.0, 30.0) for n in free]).T
    first = {"speed_kmh": np.log(prior.speed_kmh), "acceleration": np.log(prior.acceleration)}
    x = np.clip([first.get(name, 0.3) for name in free], low + 1e-3, high - 1e-3)
    found = least_squares(errors, x, bounds=(low, high), ftol=1e-4, xtol=1e-4, max_nfev=40)
    return driving(found.x), 2 * float(found.cost)


def with_hours(driving: FittedDriving, drives: RecordedDrives) -> FittedDriving:
    """Factors for the hours: two daily waves, each drawn toward none by its own uncertainty."""
    even = driving.changed(hours=(1.0,) * 24)
    moving_s = even.moving_s(drives.metres, drives.rank, drives.hour).mean(0)
    left_s = drives.recorded_s - drives.modelled_s(even)
    angle = np.outer(np.arange(24) + 0.5, [1, 2]) * np.pi / 12
    waves = np.hstack([np.cos(angle), np.sin(angle)])
    waves -= np.average(waves[drives.hour], 0, moving_s + 1e-9)
    design = waves[drives.hour] * moving_s[:, None]
    size = np.linalg.lstsq(design, left_s)[0]
    evidence = ((design @ size) ** 2).sum() / max(left_s.var(), 1e-9)
    if evidence < CLEARLY + len(size):
        return even
    hours = np.clip(1 + (1 - len(size) / evidence) * waves @ size, 0.5, 2.0)
    return driving.changed(hours=tuple(hours.tolist()))


def with_equal_means(driving: FittedDriving, drives: RecordedDrives, fewest: int) -> FittedDriving:
    """Stretched until each priority with at least `fewest` drives has its recorded mean.

    A curve takes k times as long at every distance with 1/k of the speed and 1/k² of the
    acceleration.
    """
    ranks = len(driving.factors)
    modelled_s, recorded_s = (
        np.bincount(drives.rank, seconds, ranks)
        for seconds in (drives.modelled_s(driving), drives.recorded_s)
    )
    enough = np.bincount(drives.rank, minlength=ranks) >= fewest
    overall = recorded_s.sum() / max(modelled_s.sum(), 1e-9)
    stretch = np.where(enough, recorded_s / np.maximum(modelled_s, 1e-9), overall).clip(0.5, 2.0)
    whole = 1.0 if {"speed_kmh", "acceleration"} & driving.held else float(stretch[0])
    return driving.changed(
        speed_kmh=driving.speed_kmh / whole,
        acceleration=driving.acceleration / whole**2,
        factors=tuple((stretch / whole * driving.factors).clip(0.1, 10).tolist()),
        overhead_s=tuple((stretch * driving.overhead_s).tolist()),
    )
