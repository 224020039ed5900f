"""A generated town whose true rates are known, and a way to run a `ForecastUpdater` over it."""

from dataclasses import replace
from datetime import UTC, datetime
from pathlib import Path

import msgspec
import numpy as np

from sirenflow.app.scenario.loaded import LoadedScenario
from sirenflow.app.scenario.settings.scenario import AreaSettings, Scenario
from sirenflow.models.core.archive import CallArchive
from sirenflow.models.core.area import Area, Site
from sirenflow.models.core.events import Forecast, Incident, Tick
from sirenflow.models.core.geo import Grid
from sirenflow.models.core.records import Rows
from sirenflow.models.core.types import DAY_S, HOUR_S, Point
from sirenflow.models.forecast.settings import ForecastSettings

MONDAY = datetime(2024, 1, 8, tzinfo=UTC).timestamp()
SIDE = 6
GRID = Grid(Point(40.0, -75.0), 1000.0)
KEYS = Grid.key_of(*np.divmod(np.arange(SIDE**2), SIDE))
WEST = np.arange(SIDE**2) < SIDE**2 // 2
LEVELS = np.random.default_rng(1).gamma(2.0, 0.08, SIDE**2)


def true_rates(days, swing=0.5):
    """`[hour, cell]`, peaking at 15:00 each day."""
    hour = np.arange(int(days * 24)) + 0.5
    return np.exp(np.cos(2 * np.pi * (hour[:, None] - 15) / 24) * swing) * LEVELS


def draw(rates, seed=0, start=MONDAY, urgent=None):
    """`urgent` is the chance of priority 1, by cell or by hour and cell; the rest are 2."""
    random = np.random.default_rng(seed)
    flat = np.repeat(np.arange(rates.size), random.poisson(rates).ravel())
    hour, cell = np.divmod(flat, rates.shape[1])
    chance = np.broadcast_to(0.6 if urgent is None else urgent, rates.shape)[hour, cell]
    priority = 1 + (random.random(len(cell)) > chance)
    lat, lon = GRID.centres(KEYS[cell])
    return archive(start + (hour + random.random(len(hour))) * HOUR_S, lat, lon, priority)


def archive(time, lat, lon, priority=None):
    order, empty = np.argsort(time), CallArchive.empty()
    blank = {name: np.zeros(len(time), column.dtype) for name, column in vars(empty).items()}
    ids = np.array([f"c{i}" for i in range(len(time))], object)
    priority = np.ones(len(time), int) if priority is None else priority
    columns = {"time": time, "lat": lat, "lon": lon, "priority": priority}
    return replace(empty, **blank | {k: v[order] for k, v in columns.items()} | {"id": ids})


def loaded_of(calls, history_days, days, **forecast):
    start = MONDAY + history_days * DAY_S
    end, history = start + days * DAY_S, calls.between(-np.inf, start)
    settings = msgspec.convert({"holidays": "none", **forecast}, ForecastSettings)
    scenario = Scenario(area=AreaSettings(timezone="UTC", stations=Path()), forecast=settings)
    area = Area("town", "UTC", [Site("s", 40.027, -74.965)], (), history.lat, history.lon)
    return LoadedScenario(scenario, area, start, end, history, calls.between(start, end))


def events_of(loaded):
    """`(now, event)`: a tick each hour, and the calls."""
    calls = loaded.calls
    columns = calls.id, calls.time, calls.lat, calls.lon, calls.priority
    rows = zip(*(column.tolist() for column in columns), strict=True)
    ticks = [(now, Tick()) for now in np.arange(loaded.start, loaded.end, HOUR_S).tolist()]
    return sorted([*ticks, *((row[1], Incident(*row)) for row in rows)], key=lambda pair: pair[0])


def said(updater, events):
    return [item for now, event in events for item in updater.handle(event, now)]


def forecasts(items):
    return [item for item in items if isinstance(item, Forecast)]


def rows(items, table):
    return [item.columns for item in items if isinstance(item, Rows) and item.table == table]


def on_town(items, field="expected"):
    """A field of each forecast, for the town's own cells."""
    given = forecasts(items)
    cells = [given[0].cell_keys.tolist().index(key) for key in KEYS.tolist()]
    return np.array([getattr(forecast, field)[cells] for forecast in given])


def totals(items):
    return np.array([forecast.expected.sum() for forecast in forecasts(items)])
