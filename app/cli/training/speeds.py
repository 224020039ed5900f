"""`sirenflow train speeds`: fits the LSTM on a scenario's traffic archive."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from ....models.core.errors import InputError
from ...terminal.console import say, warn
from ..options import Overrides, ScenarioPath

if TYPE_CHECKING:
    from ....models.forecast.speeds.examples import SpeedExamples
    from ....models.forecast.speeds.lstm import LstmWeights

_FEWEST_EXAMPLES = 200


def command(
    scenario_path: ScenarioPath,
    out: Annotated[Path, typer.Option(metavar="FILE", help="The model file to write.")],
    epochs: Annotated[
        int, typer.Option(metavar="N", min=1, max=1000, help="Passes over the examples.")
    ] = 6,
    overrides: Overrides = None,
) -> None:
    """Train the speed forecaster on the traffic before replay.start. Needs the `deep` extra."""
    import math
    from zoneinfo import ZoneInfo

    from ....connectors.model_files.speeds import SpeedModel, is_speed_model, write_speed_model
    from ....models.core.seeds import generator
    from ....models.forecast.speeds.examples import collect_examples
    from ....models.forecast.speeds.history import SpeedHistory
    from ....models.forecast.speeds.training import HELD_SHARE, import_torch, train_lstm
    from ....models.travel.traffic.speed_forecaster import HORIZONS_S, STEP_S
    from ...scenario.assembly.feeds import traffic_before
    from ...scenario.settings.loading import load_scenario

    scenario = load_scenario(scenario_path, overrides or ())
    if scenario.traffic.path is None:
        raise InputError(f"{scenario_path}: traffic.path is missing. Name an archive to train on.")
    if out.is_dir() or not out.parent.is_dir():
        raise InputError(f"--out {out}: give a file in a folder that exists.")
    if out.exists() and out.stat().st_size and not is_speed_model(out):
        raise InputError(f"{out} exists and is not a speed model. Give --out another name.")
    import_torch()
    zone = ZoneInfo(scenario.area.timezone)
    end = scenario.replay.start.instant(zone) if scenario.replay.start else math.inf
    history, random = SpeedHistory(zone), generator(scenario.seed, "speeds")
    examples = collect_examples(history, traffic_before(scenario, end), random)
    enough = examples is not None and len(examples.step) >= _FEWEST_EXAMPLES
    parts = examples.split(HELD_SHARE) if examples and enough else None
    if parts is None or not len(parts[0].step):
        raise InputError(
            f"{scenario.traffic.path}: too few measured readings"
            f"{' before replay.start' if scenario.replay.start else ''} to train on. "
            "Give a week or more."
        )
    fitted, held = parts
    say(f"training on {len(fitted.step):,} examples; the latest {len(held.step):,} are held out")
    weights = train_lstm(
        fitted, held, epochs, random, lambda n, error: say(f"epoch {n}: {error:.3f} km/h")
    )
    until = min(float(held.step[-1]) * STEP_S + HORIZONS_S[0], end)
    write_speed_model(SpeedModel(zone.key, until, weights, history.snapshot()), out)
    _print_errors(held, weights)
    if not weights.out.any():
        warn(
            "no epoch beat the profile, so the model forecasts as the profile does. Give more days."
        )
    say(f"wrote {out}. Use it with traffic.speed_model.")


def _print_errors(held: "SpeedExamples", weights: "LstmWeights") -> None:
    from ....models.forecast.speeds.lstm import lstm_forecast_kmh
    from ....models.travel.traffic.speed_forecaster import HORIZONS_S

    print(f"{'held-out error, km/h':20}", *(f"{s // 60:3} min" for s in HORIZONS_S))
    forecasts = {"profile": held.given.profile_kmh, "LSTM": lstm_forecast_kmh(weights, held.given)}
    for name, forecast_kmh in forecasts.items():
        print(f"{name:20}", *(f"{error:7.2f}" for error in held.error_kmh(forecast_kmh)))
