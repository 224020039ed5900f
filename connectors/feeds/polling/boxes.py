"""The area that a poller asks about, and its tiles."""

import math
from itertools import pairwise
from typing import NamedTuple, Self

import numpy as np

from ....models.core.errors import InputError
from ....models.core.types import Point

MAX_TILES = 2_000


class Box(NamedTuple):
    """A rectangle of the map, in degrees."""

    west: float
    south: float
    east: float
    north: float

    @classmethod
    def parse(cls, text: str) -> Self:
        try:
            box = cls(*map(float, text.split(",")))
            if -180 <= box.west <= box.east <= 180 and -90 <= box.south <= box.north <= 90:
                return box
        except (TypeError, ValueError):
            pass
        raise InputError(
            f"--box {text}: give WEST,SOUTH,EAST,NORTH in degrees, longitude first, such as "
            "-76.2,36.7,-75.9,36.95."
        )

    @property
    def centre(self) -> Point:
        return Point(round((self.south + self.north) / 2, 4), round((self.west + self.east) / 2, 4))

    def tiles(self, most_degrees: float) -> list["Box"]:
        """Equal tiles that cover the box, none wider or taller than `most_degrees`.

        >>> [tuple(tile) for tile in Box(0, 0, 1.5, 1).tiles(1)]
        [(0.0, 0.0, 0.75, 1.0), (0.75, 0.0, 1.5, 1.0)]
        """
        spans = (self.west, self.east), (self.south, self.north)
        counts = [max(math.ceil((high - low) / most_degrees - 1e-9), 1) for low, high in spans]
        if math.prod(counts) > MAX_TILES:
            raise InputError(
                f"the box needs {math.prod(counts):,} requests a poll, over the limit of "
                f"{MAX_TILES:,}. Give a smaller --box."
            )
        across, up = (
            list(pairwise(np.linspace(low, high, count + 1).round(5).tolist()))
            for (low, high), count in zip(spans, counts, strict=True)
        )
        return [Box(west, south, east, north) for south, north in up for west, east in across]
