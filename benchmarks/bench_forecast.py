"""The survival model: what it costs, what it gains on real calls, and how it follows a change."""

import time
from collections.abc import Iterator
from datetime import datetime
from tempfile import TemporaryDirectory

from sirenflow.app.assembly.learning import build_learner
from sirenflow.app.assembly.world import load_world
from sirenflow.app.demo.city import write_city
from sirenflow.app.scoring.entrants import of_cells
from sirenflow.app.scoring.rolling import outputs, score_cells
from sirenflow.app.settings.loading import load_scenario
from sirenflow.app.world import World
from sirenflow.models.events import Forecast

from .manhattan import manhattan
from .measure import Figure, data_dir


def run() -> Iterator[Figure]:
    with TemporaryDirectory() as folder:
        city = write_city(folder, units=160, stations=160, size_km=84, calls_per_h=50)
        yield _cost("generated, tenfold", load_world(load_scenario(city)))
    reference = load_world(load_scenario(data_dir() / "virginia_beach" / "reference.toml"))
    yield _cost("Virginia Beach", reference)
    yield from _accuracy(reference)
    yield _lockdown()


def _cost(name: str, world: World) -> Figure:
    """The baseline learns the same calls as the paper's batch model does: by fitting again."""
    began = time.process_time()
    learner = build_learner(world)
    fit_s = time.process_time() - began
    hours = sum(isinstance(item, Forecast) for item in outputs(world, learner))
    stream_s = time.process_time() - began - fit_s
    return Figure(
        f"Learn and forecast, {name} ({world.area.cells:,} cells, {hours:,} hours)",
        f"{1e3 * stream_s / len(world.calls):.3f} ms a call, {1e3 * stream_s / hours:.1f} ms an hour,"
        f" snapshot {len(learner.snapshot()) / 1e6:.2f} MB",
        f"a batch refit: {1e3 * fit_s:,.0f} ms",
    )


def _accuracy(world: World) -> Iterator[Figure]:
    mean, _, simple, _, ours = of_cells(world.scenario.forecast)
    (base, _), (plain, _), (scores, severity) = (
        score_cells(e.in_(world)) for e in (mean, simple, ours)
    )
    gains = (
        f"{s.log_likelihood - base.log_likelihood:+.4f} nats a call, "
        f"total {s.predicted / s.incidents:.3f} of actual"
        for s in (scores, plain)
    )
    yield Figure(
        "Gain over the cell's mean, Virginia Beach", next(gains), f"{simple.name}: {next(gains)}"
    )
    yield Figure(
        "Severity log loss, Virginia Beach",
        f"{severity.model:.4f}",
        f"overall shares: {severity.overall_shares:.4f}",
    )


def _lockdown() -> Figure:
    def april_ratio(online: str) -> float:
        settings = "forecast.risk.model=off", f"forecast.online={online}"
        world = manhattan(data_dir(), "2020-03-01", "2020-04-15", *settings)
        april = datetime(2020, 4, 1, tzinfo=world.area.zone).timestamp()
        given = (
            item for item in outputs(world, build_learner(world)) if isinstance(item, Forecast)
        )
        predicted = sum(f.expected.sum() for f in given if f.window_start >= april)
        return predicted / len(world.calls.between(april, world.end))

    job = "April 2020 in Manhattan, predicted over actual, fitted before March"
    return Figure(job, f"{april_ratio('true'):.2f}", f"frozen: {april_ratio('false'):.2f}")
