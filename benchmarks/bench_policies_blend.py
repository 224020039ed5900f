"""What segment risk adds to the demand in Manhattan: to the forecast, and to `full`'s responses."""

from collections.abc import Iterator

import numpy as np

from sirenflow.app.analysis.scoring.rolling import outputs
from sirenflow.app.scenario.assembly.learning import build_forecast_updater
from sirenflow.app.scenario.loaded import LoadedScenario
from sirenflow.models.core.events import Forecast
from sirenflow.models.core.types import HOUR_S, Floats
from sirenflow.models.evaluation.intervals import mean_change
from sirenflow.models.policy.situation import Demand

from .manhattan import manhattan
from .measure import Figure, data_dir
from .policies.trials import Trials, change

PERIOD = "2020-02-08", "2020-03-14"


def run() -> Iterator[Figure]:
    cells = None
    for demand in ("cells", "blend", "segments"):
        trials = Trials(manhattan(data_dir(), *PERIOD, f"forecast.demand={demand}"))
        (loss, weights), played = _log_loss(trials.loaded), trials.play("full")
        cells = cells or (loss, played)
        days = (trials.loaded.calls.time - trials.loaded.start) // (24 * HOUR_S)
        found = mean_change(loss, cells[0], days.astype(np.int64))
        used = f", weight {weights.mean():.2f}, {weights[-1]:.1f} at the end" * (demand == "blend")
        yield Figure(
            f"Manhattan, 8 February to 13 March 2020, demand from `{demand}`",
            f"log loss of a call's cell {loss.mean():.4f}, `full` {played.response_s.mean():.1f} s"
            + used,
            f"against `cells`: {found.value:+.4f} ± {(found.high or 0) - found.value:.4f}, "
            f"`full` {change(played, cells[1])}",
        )


def _log_loss(loaded: LoadedScenario) -> tuple[Floats, Floats]:
    """For each call, by the forecast made before its hour. And the blend's weight in each hour."""
    area, calls, updater = loaded.area, loaded.calls, build_forecast_updater(loaded)
    cell, loss, weights = (
        area.cells_of(area.grid.keys(calls.lat, calls.lon)),
        np.zeros(len(calls)),
        [],
    )
    for forecast in outputs(loaded, updater):
        if isinstance(forecast, Forecast):
            rate_per_h, start = Demand.on(area, forecast).rate_per_h, forecast.window_start
            rows = slice(*calls.time.searchsorted([start, start + HOUR_S]))
            loss[rows] = -np.log(rate_per_h[cell[rows]] / rate_per_h.sum())
            weights.append(updater.state.blend.weight)
    return loss, np.array(weights)
