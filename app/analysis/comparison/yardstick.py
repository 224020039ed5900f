"""An estimate of the responses if free units could jump to their best stations.

A call that found k ambulances free keeps its simulated response, but for its drive: that starts
from the nearest of the best k stations for past demand (a p-median). It is no bound. Demand is
taken to be the same all day, and shorter drives do not free units sooner.
"""

from pathlib import Path

import numpy as np

from ....connectors.history.catalog import connect
from ....models.allocation.pmedian.problem import Problem
from ....models.allocation.pmedian.search import solve
from ....models.core.types import Floats, Ints, Point
from ...scenario.assembly.travel import build_travel
from ...scenario.loaded import LoadedScenario

RESTARTS = 5
MOST_SIZES = 40
"""A large fleet is placed for this many numbers of free units, each rounded up."""

_SENT = """
    SELECT r.response_s, epoch(r.dispatched_at), d.priority, i.lat, i.lon, s.lat, s.lon,
        greatest(u.free_units, 1)
    FROM decisions d
    JOIN incidents i USING (incident_id)
    LEFT JOIN responses r USING (incident_id)
    LEFT JOIN unit_responses u
        ON (u.incident_id, u.unit_id, u.arrived_at) = (r.incident_id, r.unit_id, r.arrived_at)
        AND u.transports
    LEFT JOIN (
        SELECT DISTINCT ON (incident_id, unit_id) incident_id, unit_id, lat, lon
        FROM unit_states WHERE state = 'responding' ORDER BY step
    ) s ON s.incident_id = u.incident_id AND s.unit_id = u.unit_id
    ORDER BY d.incident_id"""


def jumping_response_s(loaded: LoadedScenario, run: Path) -> Floats:
    """A row for each call with a decision, in order of id; NaN where no unit arrived."""
    with connect(run) as db:
        rows = db.execute(_SENT).fetchall()
    area, travel = loaded.area, build_travel(loaded)
    drive_s = travel.tables().from_stations_s
    best = _best_stations(loaded, drive_s, {row[-1] for row in rows})
    starts = {
        free: [np.append(0.0, axis[area.station_places[stations]]) for axis in _axes(loaded)]
        for free, stations in best.items()
    }
    seconds = np.array([row[0] for row in rows], np.float64)
    for at, (_, time, priority, lat, lon, from_lat, from_lon, free) in enumerate(rows):
        if from_lat is not None:
            lats, lons = starts[free]
            lats[0], lons[0] = from_lat, from_lon
            drives_s = travel.respond_s(lats, lons, Point(lat, lon), time, priority)
            seconds[at] -= drives_s[0] - drives_s[1:].min()
    return seconds


def _axes(loaded: LoadedScenario) -> tuple[Floats, Floats]:
    return loaded.area.place_lat, loaded.area.place_lon


def _best_stations(loaded: LoadedScenario, drive_s: np.ndarray, sizes: set[int]) -> dict[int, Ints]:
    area, past = loaded.area, loaded.history if len(loaded.history) else loaded.calls
    demand = np.bincount(area.cells_of(area.grid.keys(past.lat, past.lon)), minlength=area.cells)
    room, step = np.minimum(area.capacity, 1), -(-len(sizes) // MOST_SIZES)
    placed = {size: min(-(-size // step) * step, int(room.sum())) for size in sizes}
    problems = (
        Problem.of(drive_s[demand > 0], units, demand[demand > 0], capacity=room)
        for units in set(placed.values())
    )
    found = {p.units: np.flatnonzero(solve(p, RESTARTS)) for p in problems}
    return {size: found[units] for size, units in placed.items()}
