"""Files of trained models: MessagePack with plain arrays, headed by a kind and a format."""

from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import TypeVar

import msgspec

from ...models.core.errors import InputError
from ...models.core.machine import unpack

Model = TypeVar("Model")


class _Heading(msgspec.Struct):
    kind: str
    format: int


def decode_model(
    path: Path,
    data: bytes,
    heading: tuple[str, int],
    struct: type[Model],
    is_sound: Callable[[Model], bool],
) -> Model | None:
    """None if the data is damaged, or of another kind than `heading` names."""
    kind, format = heading
    with suppress(msgspec.DecodeError, ValueError, TypeError, AttributeError, LookupError):
        found = unpack(data, _Heading)
        if found.kind == kind and found.format != format:
            raise InputError(
                f"{path}: this {kind} has format {found.format}, and this version reads format "
                f"{format}. Upgrade Sirenflow, or train it again."
            )
        model = unpack(data, struct)
        return model if found.kind == kind and is_sound(model) else None
    return None
