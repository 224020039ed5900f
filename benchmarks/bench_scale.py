"""A generated city replayed for a year, beside the usual two weeks."""

from collections.abc import Iterator
from pathlib import Path
from tempfile import TemporaryDirectory

from sirenflow.app.demo.city import write_city
from sirenflow.app.scenario.assembly.inputs import load_inputs
from sirenflow.app.scenario.assembly.learning import build_forecast_updater
from sirenflow.app.scenario.assembly.machines import build_simulated_dispatch
from sirenflow.app.scenario.assembly.policies import build_policy
from sirenflow.app.scenario.assembly.travel import build_travel
from sirenflow.app.scenario.settings.loading import load_scenario
from sirenflow.connectors.history.catalog import connect
from sirenflow.flows.replay import in_event_time
from sirenflow.models.core.events import Forecast
from sirenflow.models.core.types import DAY_S

from .measure import Figure
from .processes import sirenflow


def run() -> Iterator[Figure]:
    with TemporaryDirectory() as name:
        folder = Path(name)
        _replayed(folder / "compile", replay_days=1)
        usual = f"16 units, 14 days: {_replayed(folder / 'usual')}"
        yield Figure("`full`, 16 units, a year", _replayed(folder / "year", replay_days=365), usual)
        month_kb, year_kb = _snapshots_kb(folder / "year" / "scenario.toml", 30, 364)
        yield Figure(
            "Snapshots of learning and dispatch",
            f"{year_kb:.0f} kB after a year",
            f"{month_kb:.0f} kB after a month",
        )


def _replayed(folder: Path, **size: int) -> str:
    cost = sirenflow("replay", write_city(folder, **size), "--out", folder / "run")
    with connect(folder / "run") as db:
        query = "select count(*), quantile_cont(compute_ms, 0.99) from decisions"
        ((calls, p99_ms),) = db.sql(query).fetchall()
    return f"{calls:,} calls in {cost}, decision p99 {p99_ms:.1f} ms"


def _snapshots_kb(scenario: Path, *days: int) -> Iterator[float]:
    loaded = load_inputs(load_scenario(scenario))
    policy = build_policy("static", loaded)  # a policy has no state of its own
    updater, engine = (
        build_forecast_updater(loaded),
        build_simulated_dispatch(loaded, policy, build_travel(loaded)),
    )
    events = in_event_time(loaded.calls, loaded.start, loaded.end)
    for day in days:
        for now, event in events:
            for item in (
                *(f for f in updater.handle(event, now) if isinstance(f, Forecast)),
                event,
            ):
                engine.handle(item, now)
            if now >= loaded.start + day * DAY_S:
                break
        yield (len(updater.snapshot()) + len(engine.snapshot())) / 1000
