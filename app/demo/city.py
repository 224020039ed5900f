"""Writes a generated city as a scenario with its files."""

from collections.abc import Mapping
from datetime import date, timedelta
from pathlib import Path
from typing import get_args

from ...models.allocation.current import PracticeName
from ...models.core.errors import InputError
from ...models.simulation.city.layout import lay_out
from ...models.simulation.city.streets import streets_of
from ...models.simulation.city.traffic import watched_roads
from ...models.simulation.city.work import HANDOVER_S
from ..scenario.settings.loading import load_scenario
from .feed_files import write_roads, write_segments, write_traffic, write_weather
from .files import write_calls, write_hospitals, write_stations
from .fleet_files import write_fleet
from .scenario_text import HEADING, CityScenario, Fleet
from .unit_record import write_unit_record

REPLAY_START = date(2024, 6, 3)
CITY = "city"
DEMO_SEED = 3  # its city is wider than it is tall, like a screen
SCENARIO_FILE = "scenario.toml"

SIZES = {
    "units": (1, 500),
    "stations": (1, 1_000),
    "size_km": (2, 140),
    "calls_per_h": (0.001, 5_000),
    "history_days": (0, 3_660),
    "replay_days": (1, 3_660),
    "hospitals": (0, 100),
}
FILES = (
    "calls.csv", "stations.csv", "hospitals.csv", "roads.geojson", "segments.csv", "traffic.csv",
    "weather.json", SCENARIO_FILE,
)  # fmt: skip
FLEET_FILES = ("roster.csv", "posts.csv")


def write_demo_city(run_folder: Path) -> Path:
    """Eight days give each priority the 200 calls that a validation needs. `init` splits so too."""
    return write_city(
        run_folder / CITY, seed=DEMO_SEED, fleet="mixed", history_days=17, replay_days=8,
        roads=True, weather=True,
    )  # fmt: skip


def scenario_within(run_folder: Path) -> list[Path]:
    """The scenario that a demonstration keeps in its folder, if this is one."""
    return list(run_folder.glob(f"{CITY}/{SCENARIO_FILE}"))


def write_city(
    folder: Path | str,
    *,
    seed: int = 0,
    units: int = 16,
    stations: int | None = None,
    size_km: float | None = None,
    calls_per_h: float | None = None,
    history_days: int = 56,
    replay_days: int = 14,
    hospitals: int = 0,
    roads: bool = False,
    weather: bool = False,
    area_id: str = "generated-city",
    fleet: Fleet = "simple",
    practice: PracticeName = "homes",
    travel: Mapping[str, object] | None = None,
) -> Path:
    """Write the city into `folder`, and return its scenario file.

    Sizes that are left out follow from `units`, and keep the fleet about 40% busy. `roads` adds
    streets and their traffic. Rain raises demand in any case; `weather` adds the record of it.

    A `simple` fleet is alike units around the clock, and its export has a row for each call.
    `rostered` adds shifts, hospitals and driving of a real shape, and `mixed` also unit types,
    response plans, breaks and a standard. The export of those two has a row for each unit sent,
    made by simulating `practice`, and their scenario states the truth behind it. `travel` replaces
    keys of the scenario's `[travel]` table.
    """
    _check_sizes(
        units=units, stations=stations, size_km=size_km, calls_per_h=calls_per_h,
        history_days=history_days, replay_days=replay_days, hospitals=hospitals,
    )  # fmt: skip
    _check_choices(fleet, practice)
    recorded = fleet != "simple"
    folder = _claim(Path(folder), FILES + FLEET_FILES * recorded)
    hospitals = hospitals or recorded * max(2, round(units / 5))
    size_km = size_km or (5 if recorded else 6) * float(units**0.5)
    calls_per_h = calls_per_h or (0.3 if recorded else 0.34) * units
    layout = lay_out(seed, size_km, stations or round(units * 1.25), hospitals)
    days = [REPLAY_START + timedelta(i) for i in range(-history_days, replay_days)]

    scenario, period = folder / SCENARIO_FILE, (REPLAY_START, days[-1] + timedelta(1))
    stated = CityScenario(
        seed, area_id, units, fleet, practice, travel or {}, hospitals > 0, roads, weather, *period
    )
    scenario.write_text(stated.text(), encoding="utf-8")
    write_stations(folder / "stations.csv", layout.stations)
    if hospitals:
        write_hospitals(folder / "hospitals.csv", layout.hospitals, HANDOVER_S * recorded)
    if roads:
        streets = streets_of(layout)
        watched = watched_roads(layout, streets)
        write_roads(folder / "roads.geojson", streets)
        write_segments(folder / "segments.csv", watched)
        # A record with jams only on its later days could not be fitted on its earlier ones.
        jammed = days if recorded else days[history_days:]
        write_traffic(folder / "traffic.csv", layout, watched, jammed, closed_on=REPLAY_START)
    if weather:
        write_weather(folder / "weather.json", seed, days)
    if recorded:
        write_fleet(folder, layout, units, fleet == "mixed")
        write_unit_record(load_scenario(scenario), layout, days, calls_per_h)
    else:
        write_calls(folder / "calls.csv", layout, days, calls_per_h)
    return scenario


def _check_choices(fleet: str, practice: str) -> None:
    for name, value, kind in (("fleet", fleet, Fleet), ("practice", practice, PracticeName)):
        if value not in get_args(kind):
            known = ", ".join(get_args(kind))
            raise InputError(f"a generated city's {name} is one of {known}, not {value!r}.")
    if fleet == "simple" and practice != "homes":
        raise InputError('a simple fleet has no record of a practice. Add fleet="rostered".')


def _check_sizes(**sizes: float | None) -> None:
    for name, size in sizes.items():
        low, high = SIZES[name]
        if size is not None and not low <= size <= high:
            raise InputError(f"a generated city needs {name} from {low} to {high:,}, not {size}.")


def _claim(folder: Path, files: tuple[str, ...]) -> Path:
    """An earlier generated city may be replaced, but nobody's own files."""
    scenario = folder / SCENARIO_FILE
    if not (scenario.is_file() and scenario.read_bytes().startswith(HEADING.encode())):
        for name in files:
            if (folder / name).exists():
                raise InputError(f"{folder / name} would be overwritten. Name another folder.")
    folder.mkdir(parents=True, exist_ok=True)
    return folder
