"""The file that `sirenflow train speeds` writes: MessagePack holding plain arrays."""

from pathlib import Path
from zoneinfo import ZoneInfo

import msgspec
from msgspec import Struct

from ...models.errors import InputError
from ...models.machine import pack, unpack
from ...models.speeds.history import SpeedHistory
from ...models.speeds.lstm import LstmForecaster, LstmWeights

KIND = "sirenflow speed model"
FORMAT = 1


class _Heading(Struct):
    kind: str
    format: int


class SpeedModel(Struct, frozen=True):
    """`history` is the snapshot of the segments' profiles when training ended."""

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
    unfinished = path.with_name(f".{path.name}.tmp")
    try:
        unfinished.write_bytes(pack(model))
        unfinished.replace(path)
    finally:
        unfinished.unlink(missing_ok=True)


def read_speed_model(path: Path) -> SpeedModel:
    data = path.read_bytes()
    try:
        heading = unpack(data, _Heading)
        if heading.kind == KIND and heading.format != FORMAT:
            raise InputError(
                f"{path}: this speed model has format {heading.format}, and this version reads "
                f"format {FORMAT}. Upgrade Sirenflow, or train it again."
            )
        model = unpack(data, SpeedModel)
        SpeedHistory(ZoneInfo("UTC")).restore(model.history)
        if model.kind == KIND and model.weights.is_sound():
            return model
    except (msgspec.DecodeError, ValueError, TypeError, AttributeError, LookupError):
        pass
    raise InputError(
        f"{path}: not a speed model, or a damaged one. Make one with `sirenflow train speeds`."
    )
