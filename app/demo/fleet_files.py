"""The generated service's roster and ranked posts.

The posts are the best for the city's long-run demand, so that its practice is no straw man.
"""

import math
from pathlib import Path

import numpy as np

from ...models.allocation.current import ranked
from ...models.allocation.expected_response import ExpectedResponse
from ...models.core.seeds import generator
from ...models.core.types import Floats
from ...models.simulation.city.layout import Layout
from ...models.simulation.city.roster import at_night, daily_shifts
from .files import north_to_south, site_ids, write_csv

ENGINES_PER_AMBULANCE = 3 / 8
_DEMAND_POINTS = 1_000
_AMBULANCE_BUSY, _ENGINE_BUSY = 0.45, 0.05


def write_fleet(folder: Path, layout: Layout, units: int, mixed: bool) -> None:
    """`units` is the number of ambulances by day. Their bases are the first of the posts."""
    apart_m, ids = _demand_to_stations_m(layout), site_ids("S", len(layout.stations))
    posts = _best(apart_m, at_night(units), units + units // 2, _AMBULANCE_BUSY)
    engines = max(1, int(ENGINES_PER_AMBULANCE * units))
    engine_posts = _best(apart_m, engines, engines, _ENGINE_BUSY) if mixed else ()
    write_csv(folder / "posts.csv", "station_id", ([ids[post]] for post in posts))
    rows = (
        [s.unit_id, f"{s.start_h:02}:00", f"{s.end_h:02}:00", ids[s.station], s.unit_type]
        for s in daily_shifts(posts[:units], engine_posts)
    )
    header = "unit_id,start,end,station_id" + ",type" * mixed
    write_csv(folder / "roster.csv", header, (row if mixed else row[:-1] for row in rows))


def _demand_to_stations_m(layout: Layout) -> Floats:
    random = generator(layout.seed, "posts")
    demand = np.vstack(
        [
            layout.land.scatter(random, math.ceil(_DEMAND_POINTS * d.share), d.centre, d.axes)
            for d in layout.districts
        ]
    )
    return np.linalg.norm(demand[:, None] - north_to_south(layout.stations), axis=2)


def _best(apart_m: Floats, usual: int, most: int, busy: float) -> tuple[int, ...]:
    measure = ExpectedResponse(apart_m, np.ones(len(apart_m)), busy)
    return ranked(measure, usual, most, np.full(apart_m.shape[1], most))
