"""The file that `sirenflow train speeds` writes: MessagePack holding plain arrays."""

from pathlib import Path
from zoneinfo import ZoneInfo

from msgspec import Struct

from ...models.core.errors import InputError
from ...models.core.machine import pack
from ...models.forecast.speeds.history import SpeedHistory
from ...models.forecast.speeds.lstm import LstmForecaster, LstmWeights
from ..history.files import atomically
from .container import decode_model

KIND = "sirenflow speed model"
FORMAT = 1
_TAIL_BYTES = 4096


class SpeedModel(Struct, frozen=True):
    """A trained speed model. `history` is the segments' profiles when training ended."""

    timezone: str
    trained_until: float
    weights: LstmWeights
    history: bytes
    kind: str = KIND
    format: int = FORMAT

    def forecaster(self, zone: ZoneInfo) -> LstmForecaster:
        """The profiles are in local time, so in another zone only the network is used."""
        known = SpeedHistory(zone)
        if zone.key == self.timezone:
            known.restore(self.history)
        return LstmForecaster(zone, self.weights, known)


def write_speed_model(model: SpeedModel, path: Path) -> None:
    with atomically(path) as unfinished:
        unfinished.write_bytes(pack(model))


def is_speed_model(path: Path) -> bool:
    """Of any format, and even if damaged. A model's kind is written near its end."""
    with path.open("rb") as file:
        file.seek(max(path.stat().st_size - _TAIL_BYTES, 0))
        return KIND.encode() in file.read()


def _is_sound(model: SpeedModel) -> bool:
    SpeedHistory(ZoneInfo("UTC")).restore(model.history)
    return model.weights.is_sound()


def read_speed_model(path: Path) -> SpeedModel:
    model = decode_model(path, path.read_bytes(), (KIND, FORMAT), SpeedModel, _is_sound)
    if model is None:
        raise InputError(
            f"{path}: not a speed model, or a damaged one. Make one with `sirenflow train speeds`."
        )
    return model
