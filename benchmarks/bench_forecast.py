"""The survival model: what it costs, and what it gains on real calls."""

import time
from collections.abc import Iterator
from tempfile import TemporaryDirectory

from sirenflow.app.assembly.learning import build_learner
from sirenflow.app.assembly.world import load_world
from sirenflow.app.demo.city import write_city
from sirenflow.app.scoring.entrants import of_cells
from sirenflow.app.scoring.rolling import outputs, score_cells
from sirenflow.app.settings.loading import load_scenario
from sirenflow.app.world import World
from sirenflow.models.events import Forecast

from .measure import Figure, data_dir


def run() -> Iterator[Figure]:
    with TemporaryDirectory() as folder:
        city = write_city(folder, units=160, stations=160, size_km=84, calls_per_h=50)
        yield _cost("generated, tenfold", load_world(load_scenario(city)))
    reference = load_world(load_scenario(data_dir() / "virginia_beach" / "reference.toml"))
    yield _cost("Virginia Beach", reference)
    yield from _accuracy(reference)


def _cost(name: str, world: World) -> Figure:
    """The baseline learns the same calls as the paper's batch model does: by fitting again."""
    began = time.process_time()
    learner = build_learner(world)
    fit_s = time.process_time() - began
    hours = sum(isinstance(item, Forecast) for item in outputs(world, learner))
    stream_s = time.process_time() - began - fit_s
    return Figure(
        f"Learn and forecast, {name} ({world.area.cells:,} cells, {hours:,} hours)",
        f"{1e3 * stream_s / len(world.calls):.3f} ms a call, "
        f"{1e3 * stream_s / hours:.1f} ms an hour, snapshot {len(learner.snapshot()) / 1e6:.2f} MB",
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
