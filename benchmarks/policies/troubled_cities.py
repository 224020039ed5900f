"""Generated cities with the changes that a plan might see coming, or see as a whole."""

from collections.abc import Callable
from datetime import timedelta
from pathlib import Path

import numpy as np

from sirenflow.app.demo.city import REPLAY_START, write_city
from sirenflow.app.demo.feed_files import write_traffic
from sirenflow.app.scenario.settings.loading import load_scenario
from sirenflow.app.scenario.settings.scenario import Scenario
from sirenflow.models.simulation.city.layout import lay_out
from sirenflow.models.simulation.city.streets import streets_of
from sirenflow.models.simulation.city.traffic import watched_roads

UNITS, STATIONS, SIZE_KM = 16, 20, 24.0
_CURVE = {"acceleration_kmh_per_min": 31.5, "turnout_s": 55}


def _city(folder: Path, seed: int, days: int, roads: bool = False) -> Path:
    return write_city(
        folder, seed=seed, units=UNITS, stations=STATIONS, size_km=SIZE_KM, replay_days=days,
        roads=roads, weather=True, travel=_CURVE,
    )  # fmt: skip


def daily_rise(folder: Path, seed: int, days: int) -> Scenario:
    """Demand rises each morning, and moves between housing, the centre and the nightlife."""
    return load_scenario(_city(folder, seed, days))


def shifts_and_breaks(folder: Path, seed: int, days: int) -> Scenario:
    """Twelve crews by night and nineteen by day, each with a base and a break."""
    path, rows = _city(folder, seed, days), ["unit_id,start,end,station_id"]
    for crew in range(31):
        start_h = (18 if crew < 12 else 6) + crew % 3
        base = 1 + 7 * crew % STATIONS
        rows.append(f"U{crew},{start_h:02}:00,{(start_h + 12) % 24:02}:00,S{base:02}")
    (folder / "roster.csv").write_text("\n".join(rows) + "\n")
    rules = (
        'roster = "roster.csv"\nend_of_shift_s = 1800\n'
        "breaks = { length_s = 1800, window_s = [14400, 25200] }"
    )
    path.write_text(path.read_text().replace(f"units = {UNITS}", rules, 1))
    return load_scenario(path)


def storms(folder: Path, seed: int, days: int) -> Scenario:
    """Three times a week, for twelve hours, one part of the city has three times its calls."""
    storm = "spikes_per_week=3", "spike_s=43200", "spike_factor=3", "spike_radius_m=4000"
    return load_scenario(_city(folder, seed, days), [f"stress.{key}" for key in storm])


def closed_bridges(folder: Path, seed: int, days: int) -> Scenario:
    """On roads. Every bridge but the farthest from the centre is closed from 10:00 to 16:00."""
    path, layout = _city(folder, seed, days, roads=True), lay_out(seed, SIZE_KM, STATIONS, 0)
    streets = streets_of(layout)
    roads = watched_roads(layout, streets)
    bridge = np.repeat([street.bridge for street in streets if street.road_class == "primary"], 2)
    out_m = np.array([np.linalg.norm(s[[0, -1]].mean(0) - layout.centre) for s in roads.shapes])
    roads = roads._replace(closes=bridge & (out_m < out_m[bridge].max() - 1))
    lines: list[str] = []
    for day in (REPLAY_START + timedelta(number) for number in range(days)):
        write_traffic(folder / "traffic.csv", layout, roads, [day], closed_on=day)
        lines += (folder / "traffic.csv").read_text().splitlines(True)[bool(lines) :]
    (folder / "traffic.csv").write_text("".join(lines))
    return load_scenario(path)


TROUBLES: dict[str, Callable[[Path, int, int], Scenario]] = {
    "The daily rise": daily_rise,
    "Shifts and breaks": shifts_and_breaks,
    "Storms": storms,
    "Closed bridges": closed_bridges,
}
