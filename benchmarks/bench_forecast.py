"""The survival model: what it costs, and what it gains on real calls."""

import time
from collections.abc import Iterator
from tempfile import TemporaryDirectory

from sirenflow.app.analysis.scoring.entrants import of_cells
from sirenflow.app.analysis.scoring.rolling import outputs, score_cells
from sirenflow.app.demo.city import write_city
from sirenflow.app.scenario.assembly.inputs import load_inputs
from sirenflow.app.scenario.assembly.learning import build_forecast_updater
from sirenflow.app.scenario.loaded import LoadedScenario
from sirenflow.app.scenario.settings.loading import load_scenario
from sirenflow.models.core.events import Forecast

from .measure import Figure, data_dir


def run() -> Iterator[Figure]:
    with TemporaryDirectory() as folder:
        city = write_city(folder, units=160, stations=160, size_km=84, calls_per_h=50)
        yield _cost("generated, tenfold", load_inputs(load_scenario(city)))
    reference = load_inputs(load_scenario(data_dir() / "virginia_beach" / "reference.toml"))
    yield _cost("Virginia Beach", reference)
    yield from _accuracy(reference)


def _cost(name: str, loaded: LoadedScenario) -> Figure:
    """The baseline learns the same calls as the paper's batch model does: by fitting again."""
    began = time.process_time()
    updater = build_forecast_updater(loaded)
    fit_s = time.process_time() - began
    hours = sum(isinstance(item, Forecast) for item in outputs(loaded, updater))
    stream_s = time.process_time() - began - fit_s
    return Figure(
        f"Learn and forecast, {name} ({loaded.area.cells:,} cells, {hours:,} hours)",
        f"{1e3 * stream_s / len(loaded.calls):.3f} ms a call, "
        f"{1e3 * stream_s / hours:.1f} ms an hour, snapshot {len(updater.snapshot()) / 1e6:.2f} MB",
        f"a batch refit: {1e3 * fit_s:,.0f} ms",
    )


def _accuracy(loaded: LoadedScenario) -> Iterator[Figure]:
    mean, _, simple, _, ours = of_cells(loaded.scenario.forecast)
    (base, _), (plain, _), (scores, severity) = (
        score_cells(e.in_(loaded)) for e in (mean, simple, ours)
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
