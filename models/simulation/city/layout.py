"""Where things are: the city's outline, its river, its districts, stations and hospitals."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from ...core.seeds import generator
from ...core.types import Bools, Floats
from .districts import (
    CENTRE,
    HIGHWAY,
    HOUSING,
    OPTIONAL_KINDS,
    OUTSKIRTS,
    DistrictKind,
    weekly_rhythm,
)

RIVER_HALF_WIDTH_M = 200.0


class Waves(NamedTuple):
    """A sum of sine waves."""

    height: Floats
    frequency: Floats
    phase: Floats

    def __call__(self, at: Floats) -> Floats:
        return np.sin(at[..., None] * self.frequency + self.phase) @ self.height


class Land(NamedTuple):
    """A rounded outline, with a river that crosses it from west to east."""

    radius_m: float
    outline: Waves
    river: Waves

    def holds(self, points: Floats, margin_m: float = 0.0) -> Bools:
        x, y = points[..., 0], points[..., 1]
        return np.hypot(x, y) < self.radius_m * (0.92 + self.outline(np.arctan2(y, x))) + margin_m

    def north_of_river_m(self, points: Floats) -> Floats:
        return points[..., 1] - self.river(points[..., 0])

    def ashore(self, points: Floats) -> Floats:
        """The same points, with those in the river put on the nearer bank."""
        north_m = self.north_of_river_m(points)
        wet = np.abs(north_m) < RIVER_HALF_WIDTH_M
        return points + np.outer(wet * np.copysign(RIVER_HALF_WIDTH_M, north_m), [0, 1])

    def scatter(
        self,
        random: Generator,
        count: int,
        centre: Floats | None = None,
        axes: Floats | None = None,
    ) -> Floats:
        """Points on dry land: normal around a centre, or spread evenly if there is none."""
        points = np.empty((0, 2))
        while len(points) < count:
            if centre is None or axes is None:
                drawn = random.uniform(-1.3, 1.3, (3 * count, 2)) * self.radius_m
            else:
                drawn = centre + random.standard_normal((2 * count, 2)) @ axes
            points = np.vstack([points, drawn[self.holds(drawn)]])
        return self.ashore(points[:count])


class District(NamedTuple):
    """One district, with its `share` of all calls. The outskirts have no centre, and cover all."""

    kind: DistrictKind
    share: float
    rhythm: Floats
    centre: Floats | None = None
    axes: Floats | None = None


@dataclass(frozen=True, eq=False)
class Layout:
    """A generated city's land, districts and sites."""

    seed: int
    land: Land
    centre: Floats
    districts: tuple[District, ...]
    stations: Floats
    hospitals: Floats


def lay_out(seed: int, size_km: float, stations: int, hospitals: int = 0) -> Layout:
    """A city about `size_km` across, with a district for every two stations or so."""
    random = generator(seed, "layout")
    land = _land(random, size_km * 500)
    districts = _districts(random, land, stations)
    return Layout(
        seed,
        land,
        np.asarray(districts[1].centre),
        districts,
        _sites(random, land, districts, stations, even_share=0.45),
        _sites(random, land, districts, hospitals, even_share=0.0),
    )


def _land(random: Generator, radius_m: float) -> Land:
    def waves(height: list[float], frequency: Floats) -> Waves:
        count = len(height)
        return Waves(random.uniform(0.3, 1, count) * height, frequency, random.uniform(0, 7, count))

    outline = waves([0.2, 0.1, 0.04], np.array([2.0, 3.0, 5.0]))
    bends = random.uniform(0.7, 1.3, 3) * [1.0, 3.5, 9.0] / radius_m
    return Land(radius_m, outline, waves([radius_m * h for h in (0.35, 0.1, 0.025)], bends))


def _districts(random: Generator, land: Land, stations: int) -> tuple[District, ...]:
    """The outskirts, the centre, then the rest."""
    count = max(4, round(stations * random.uniform(0.45, 0.75)))
    kinds = [CENTRE, HOUSING, HIGHWAY]
    kinds += [OPTIONAL_KINDS[i] for i in random.integers(len(OPTIONAL_KINDS), size=count - 3)]
    centres = land.scatter(random, count) * 0.85
    centres[0] *= 0.5
    territory_m = land.radius_m * np.sqrt(np.pi / max(stations, 6))
    weights = random.lognormal(0, 0.45, count) * [kind.weight for kind in kinds]
    outskirts = random.uniform(0.1, 0.25)
    districts = [District(OUTSKIRTS, outskirts, weekly_rhythm(OUTSKIRTS, 0))]
    for kind, centre, weight in zip(kinds, centres, weights / weights.sum(), strict=True):
        turn = random.uniform(0, np.pi)
        rotation = np.array([[np.cos(turn), np.sin(turn)], [-np.sin(turn), np.cos(turn)]])
        axes = np.diag(kind.spread) @ rotation * territory_m * random.uniform(0.7, 1.3)
        rhythm = weekly_rhythm(kind, random.uniform(-1, 1))
        districts.append(District(kind, weight * (1 - outskirts), rhythm, centre, axes))
    return tuple(districts)


def _sites(
    random: Generator, land: Land, districts: tuple[District, ...], count: int, even_share: float
) -> Floats:
    """Sites as a city comes by them: roughly where the calls are, and partly to cover the land."""
    if count == 0:
        return np.empty((0, 2))
    sample = 40 * count
    parts = [land.scatter(random, round(sample * even_share))]
    for district in districts:
        calls = int(np.ceil(sample * (1 - even_share) * district.share))
        parts.append(land.scatter(random, calls, district.centre, district.axes))
    points = np.vstack(parts)
    sites = random.choice(points, count, replace=False)
    for _ in range(6):
        nearest = np.argmin((sites**2).sum(1) - 2 * points @ sites.T, 1)
        for site in np.unique(nearest):
            sites[site] = points[nearest == site].mean(0)
    astray_m = 0.1 * land.radius_m / np.sqrt(count)
    return land.ashore(sites + random.normal(0, astray_m, sites.shape))
