"""The file that `sirenflow train score-network` writes: MessagePack holding plain arrays."""

from pathlib import Path

import msgspec
from msgspec import Struct

from ...models.allocation.score_network.network import ScoreWeights
from ...models.core.area import Area
from ...models.core.errors import InputError
from ...models.core.machine import pack, unpack
from ..history.files import atomically
from .container import decode_model

KIND = "sirenflow score network"
FORMAT = 1
DEFAULT_PATH = Path("score-network.model")
_MOST_BYTES = 1 << 22
_HOW_TO_TRAIN = (
    "Train one with `sirenflow train score-network SCENARIO` (it needs the `deep` extra), "
    "or name its file in allocation.score_network.model."
)


class _NetworkHeading(Struct):
    kind: str
    format: int


class _Model(_NetworkHeading):
    area_id: str
    station_ids: list[str]
    weights: ScoreWeights


def write_score_model(path: Path, area: Area, weights: ScoreWeights) -> None:
    model = _Model(KIND, FORMAT, area.id, sorted(area.station_index), weights)
    with atomically(path) as unfinished:
        unfinished.write_bytes(pack(model))


def is_score_model(path: Path) -> bool:
    """Whether the file is one of ours, of any format."""
    try:
        return unpack(_head(path), _NetworkHeading).kind == KIND
    except (msgspec.DecodeError, ValueError, TypeError):
        return False


def read_score_model(path: Path, area: Area) -> ScoreWeights:
    if not path.exists():
        raise InputError(f"there is no trained score network at {path}. {_HOW_TO_TRAIN}")
    model = decode_model(path, _head(path), (KIND, FORMAT), _Model, lambda m: m.weights.is_sound())
    if model is None:
        raise InputError(f"{path}: not a score network, or a damaged one. {_HOW_TO_TRAIN}")
    if model.area_id != area.id:
        raise InputError(
            f"{path}: this score network was trained for the area {model.area_id!r}, "
            f"not {area.id!r}. {_HOW_TO_TRAIN}"
        )
    if changed := sorted(set(model.station_ids) ^ set(area.station_index)):
        raise InputError(
            f"{path}: this score network was trained for other stations ({len(changed)} added or "
            f"removed since, such as {changed[0]!r}). {_HOW_TO_TRAIN}"
        )
    return model.weights


def _head(path: Path) -> bytes:
    with path.open("rb") as file:
        return file.read(_MOST_BYTES)
