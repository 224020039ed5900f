"""A scenario's response standards, checked against its fleet and its calls, and their zones."""

from collections.abc import Iterator
from pathlib import Path

import numpy as np

from ....models.core.archive import CallArchive
from ....models.core.errors import InputError
from ....models.core.records import Record, Rows
from ....models.core.records.inputs import OutlineEdge, StandardRow
from ....models.core.standards import ANY_UNIT, Standard, expand
from ....models.core.types import Bools, Floats
from ....models.evaluation.standards import Terms, terms
from ..loaded import LoadedScenario


def checked_standards(loaded: LoadedScenario) -> tuple[Standard, ...]:
    """With presets spelled out. One that names an unknown type or zone is refused."""
    standards = expand(loaded.scenario.standards)
    if not standards:
        return ()
    types = [*loaded.scenario.fleet.types, ANY_UNIT]
    zones = {*loaded.history.zone.tolist(), *loaded.calls.zone.tolist()} - {""}
    for standard in standards:
        where = f"the standard {standard.name!r}"
        if unknown := [name for name in standard.stopped_by if name not in types]:
            raise InputError(
                f"{where}: stopped_by names {unknown[0]!r}, which is not in fleet.types. "
                f"Choose from: {', '.join(types)}."
            )
        if unknown := [name for name in standard.zones if name not in zones]:
            hint = f"Choose from: {', '.join(sorted(zones)[:30])}"
            remedy = hint if zones else "Name a column in incidents.columns.zone, or use zone_file"
            raise InputError(f"{where}: no call is in the zone {unknown[0]!r}. {remedy}.")
    for path in _zone_files(standards):
        if not _inside(path, loaded.area.place_lat, loaded.area.place_lon, near_degrees=0.1).any():
            raise InputError(
                f"{path}: this zone is nowhere near the area. GeoJSON gives longitude first."
            )
    return standards


def standard_terms(loaded: LoadedScenario) -> list[Terms]:
    first_responders = not all(kind.transports for kind in loaded.scenario.fleet.types.values())
    return [terms(standard, first_responders) for standard in checked_standards(loaded)]


def cell_shares(standard: Standard, loaded: LoadedScenario) -> Floats:
    """For each cell, the share of its past calls that were in the standard's zone.

    A cell with no past call is judged by its centre, or is outside a zone given by a column.
    """
    area, past = loaded.area, loaded.history
    shares = np.full(area.cells, 0.0 if standard.zones else 1.0)
    if standard.zone_file:
        centres = area.place_lat[: area.cells], area.place_lon[: area.cells]
        shares = _inside(standard.zone_file, *centres).astype(np.float64)
    cell = area.cells_of(area.grid.keys(past.lat, past.lon))
    calls = np.bincount(cell, minlength=area.cells)
    inside = np.bincount(cell, in_zone(standard, past), area.cells)
    return np.divide(inside, calls, out=shares, where=calls > 0)


def in_zone(standard: Standard, calls: CallArchive) -> Bools:
    if standard.zone_file:
        return _inside(standard.zone_file, calls.lat, calls.lon)
    return np.isin(calls.zone, standard.zones) if standard.zones else np.ones(len(calls), np.bool_)


def standard_rows(loaded: LoadedScenario) -> Iterator[Record | Rows]:
    """What the views need to judge any call, even one that has yet to come."""
    standards = checked_standards(loaded)
    outlines = {path: number for number, path in enumerate(_zone_files(standards), 1)}
    for s in standards:
        outline = outlines[s.zone_file] if s.zone_file else None
        terms = s.clock or "", s.until, s.stopped_by, s.mean_s, s.within_s, s.share
        yield StandardRow(s.name or "", s.priorities, s.zones, outline, *terms)
    for path, outline in outlines.items():
        yield _edges(outline, path)


def _zone_files(standards: tuple[Standard, ...]) -> list[Path]:
    return list(dict.fromkeys(s.zone_file for s in standards if s.zone_file))


def _inside(path: Path, lat: Floats, lon: Floats, near_degrees: float = 0.0) -> Bools:
    import shapely

    from ....connectors.zones.geojson import read_outline

    tree, found = shapely.STRtree(read_outline(path)), np.zeros(len(lat), np.bool_)
    points = shapely.points(lon, lat)
    found[tree.query(points, predicate="dwithin", distance=near_degrees)[0]] = True
    return found


def _edges(outline: int, path: Path) -> Rows:
    import shapely

    from ....connectors.zones.geojson import read_outline

    rings, polygon_of = shapely.get_rings(read_outline(path), return_index=True)
    points, ring = shapely.get_coordinates(rings, return_index=True)
    sides = np.flatnonzero((np.diff(ring) == 0) & (np.diff(points[:, 1]) != 0))
    rises = points[sides + 1, 1] > points[sides, 1]
    south, north = points[sides + ~rises], points[sides + rises]
    columns = {
        "outline": np.full(len(sides), outline),
        "polygon": polygon_of[ring[sides]],
        "south_lat": south[:, 1],
        "south_lon": south[:, 0],
        "north_lat": north[:, 1],
        "north_lon": north[:, 0],
    }
    return Rows(OutlineEdge.table, columns)
