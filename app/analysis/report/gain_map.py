"""The map of who gains and who loses. It shows grid cells, and never a single call."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from ....models.core.area import Area
from ....models.core.geo import Grid
from ....models.core.types import Floats, Ints
from ....models.evaluation.paired import CallFacts
from ....models.evaluation.pooling import FEWEST_CALLS, PooledCells, pooled_cells
from ....models.travel.roads.drawing import map_lines
from ....models.travel.roads.lines import RoadClass
from ....models.travel.roads.network import RoadNetwork
from .charts import round_ticks
from .evidence import Evidence
from .markup import Html, panel, tag
from .wording import counted, signed

SIZE = 2_000
SMALLEST_CELL_M = 500
MOST_STATION_LABELS = 30
LETTER_WIDTH, LINE_HEIGHT = 24, 46
MARGIN_M = 30_000
SHADES = ("gain3", "gain2", "gain1", "even", "loss1", "loss2", "loss3")


@dataclass(frozen=True)
class MapExtent:
    """The part of the area that is shown, in metres on the area's grid."""

    grid: Grid
    west_m: float
    north_m: float
    width_m: float
    height_m: float

    @property
    def scale(self) -> float:
        return SIZE / max(self.width_m, self.height_m)

    def place(self, lat: ArrayLike, lon: ArrayLike) -> tuple[Floats, Floats]:
        east_m, north_m = self.grid.to_metres(lat, lon)
        return (east_m - self.west_m) * self.scale, (self.north_m - north_m) * self.scale


def gain_map(evidence: Evidence) -> Html | None:
    calls = evidence.featured_calls
    if calls.baseline_s is None:
        return None
    result, change_s = evidence.result, calls.response_s - calls.baseline_s
    what = f"under “{result.featured_run.policy}”, against “{result.baseline}”"
    return change_map(evidence.area, evidence.roads, evidence.facts, change_s, what)


def change_map(
    area: Area,
    roads: RoadNetwork | None,
    facts: CallFacts,
    change_s: Floats,
    what: str,
    title: str = "Who gains and who loses",
) -> Html:
    """`change_s` has a row for each call of `facts`, and `what` says what is compared."""
    own = area.grid
    grid = Grid(own.origin, own.cell_m * math.ceil(SMALLEST_CELL_M / own.cell_m))
    keys = grid.keys(facts.lat, facts.lon)
    cells = pooled_cells(keys, change_s)
    frame, steps_s = _frame(area, facts, grid, cells.keys), _steps_s(cells.mean)
    parts = [
        _cells(frame, cells, steps_s),
        roads and _roads(frame, roads),
        _stations(frame, area),
        _scale_bar(frame),
    ]
    box = f"0 0 {frame.width_m * frame.scale:.0f} {frame.height_m * frame.scale:.0f}"
    left_out = len(keys) - int(np.isin(keys, cells.keys).sum())
    note = [
        f"Mean response {what}, in "
        f"{grid.cell_m / 1000:g} km cells. Cells with under {FEWEST_CALLS} calls are pooled with "
        "others like them nearby. One cell's colour can be chance.",
        f" Too scattered to show: {counted(left_out, 'call')}." if left_out else None,
    ]
    picture = tag("svg.map", parts, viewBox=box, role="img", aria_label="Map of gains and losses")
    legend = _legend(steps_s, any(site.post for site in area.stations))
    return panel(title, legend, picture, note=note, style="mapped")


def _frame(area: Area, facts: CallFacts, grid: Grid, keys: Ints) -> MapExtent:
    """The cells and the stations, but for any station that is far from every call."""
    stations = np.column_stack(grid.to_metres(*np.array([s.point for s in area.stations]).T))
    calls = np.column_stack(grid.to_metres(facts.lat, facts.lon))
    near = np.all((stations > calls.min(0) - MARGIN_M) & (stations < calls.max(0) + MARGIN_M), 1)
    centres = (np.column_stack(Grid.columns_and_rows(keys)) + 0.5) * grid.cell_m
    points = np.vstack([stations[near], centres, np.median(calls, 0)])
    pad_m = 0.5 * grid.cell_m + 0.05 * np.ptp(points, axis=0).max()
    size_m = np.ptp(points, axis=0) + 2 * pad_m
    width_m, height_m = np.maximum(size_m, size_m.max() * np.array([0.8, 0.5]))
    east_m, north_m = (points.min(0) + points.max(0)) / 2
    return MapExtent(grid, east_m - width_m / 2, north_m + height_m / 2, width_m, height_m)


def _steps_s(change_s: Floats) -> Floats:
    """Three round edges between shades, the same for gains and for losses."""
    large_s = float(np.quantile(np.abs(change_s), 0.75)) if len(change_s) else 0.0
    step_s = round_ticks(0, large_s, least_step=1)[1]
    return np.array([0.5, 2, 4]) * step_s


def _cells(frame: MapExtent, cells: PooledCells, steps_s: Floats) -> Html:
    side, parts = frame.grid.cell_m * frame.scale, []
    shades = 3 + np.sign(cells.mean).astype(int) * np.searchsorted(steps_s, np.abs(cells.mean))
    places = frame.place(*frame.grid.centres(cells.keys))
    for x, y, calls, seconds, shade in zip(*places, cells.calls, cells.mean, shades, strict=True):
        tip = tag("title", f"{signed(seconds)} s on {calls:,} calls")
        corner = {"x": x - side / 2, "y": y - side / 2}
        parts.append(tag(f"rect.{SHADES[shade]}", tip, width=side, height=side, **corner))
        if shade > 3:
            arm = min(0.16 * side, 16)
            plus = f"M{x - arm:.0f} {y:.0f}h{2 * arm:.0f}M{x:.0f} {y - arm:.0f}v{2 * arm:.0f}"
            parts.append(tag("path.plus", d=plus))
    return tag("g", parts)


def _roads(frame: MapExtent, roads: RoadNetwork) -> Html:
    paths: dict[str, list[str]] = {"path.road": [], "path.road.main": []}
    for line in map_lines(roads):
        points = np.column_stack(frame.place(line.lat, line.lon)).round().astype(np.int64)
        if np.all(points.max(0) >= 0) and np.all(points.min(0) <= SIZE):
            steps = " ".join(map(str, np.diff(points, axis=0).ravel().tolist()))
            style = "path.road.main" if line.road_class <= RoadClass.PRIMARY else "path.road"
            paths[style].append(f"M{points[0, 0]} {points[0, 1]}l{steps}".replace(" -", "-"))
    return tag("g", (tag(style, d="".join(lines)) for style, lines in paths.items() if lines))


def _stations(frame: MapExtent, area: Area) -> Html:
    """A name goes above its station, else below, else only in its tooltip."""
    stations = [site for site in area.stations if not site.id.startswith("grid-")]
    stations.sort(key=lambda site: not site.post)
    few = sum(not site.post for site in stations) <= MOST_STATION_LABELS
    dots, labels, taken = [], [], []
    for station in stations:
        name, (x, y) = station.name or station.id, map(float, frame.place(*station.point))
        dot = "circle.post" if station.post else "circle.station"
        radius = 20 if station.post else 13 if few else 8
        dots.append(tag(dot, tag("title", name), cx=x, cy=y, r=radius))
        short = name if len(name) <= 26 else f"{name[:25]}…"
        half = len(short) * LETTER_WIDTH / 2
        for line in (y - 24, y + 54) if few or station.post else ():
            if all(abs(x - a) > half + h or abs(line - b) > LINE_HEIGHT for a, b, h in taken):
                taken.append((x, line, half))
                labels.append(tag("text.middle", short, x=x, y=line))
                break
    return tag("g", labels, dots)


def _scale_bar(frame: MapExtent) -> Html:
    km, bottom = round_ticks(0, frame.width_m / 1_500)[1], frame.height_m * frame.scale - 25
    length = km * 1000 * frame.scale
    bar = tag("path.scale", d=f"M25 {bottom - 14:.0f}v14h{length:.0f}v-14")
    return tag("g", bar, tag("text", f"{km:g} km", x=40 + length, y=bottom + 2))


def _legend(steps_s: Floats, with_posts: bool) -> Html:
    swatches = (tag(f"i.{shade}", "+" if shade.startswith("loss") else "") for shade in SHADES)
    edges = (tag("span", signed(s).removesuffix(".0")) for s in (*-steps_s[::-1], *steps_s))
    ramp = tag("span.ramp", tag("span", swatches), tag("span.edges", edges))
    sites = tag("span", "● station"), tag("span", "○ post") if with_posts else None
    return tag("p.legend", "seconds sooner", ramp, "later", sites)
