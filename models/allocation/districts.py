"""Districts: the cells that each station is nearest to, as in the `district` of the views."""

from functools import lru_cache

import numpy as np

from ..core.area import Area
from ..core.geo import distance_m
from ..core.types import Ints


@lru_cache(4)
def district_of_cells(area: Area) -> Ints:
    """The nearest station to each cell, in a straight line. Grid sites have no district."""
    stations = [i for i, site in enumerate(area.stations) if not site.id.startswith("grid-")]
    places = area.station_places[stations or slice(None)]
    lat, lon = area.place_lat[: area.cells, None], area.place_lon[: area.cells, None]
    away_m = distance_m(lat, lon, area.place_lat[places], area.place_lon[places])
    return np.asarray(places[away_m.argmin(1)] - area.cells)
