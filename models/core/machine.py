"""The shape that learning, planning and dispatch share, and their snapshots as plain bytes."""

from collections.abc import Sequence
from typing import Any, Protocol, TypeVar

import msgspec
import numpy as np

from .events import Event
from .records import Record, Rows

Output = Event | Record | Rows
"""What a machine gives out: events for other machines, and rows for the history."""

T = TypeVar("T")
_ARRAY = 1


class Machine(Protocol):
    """A state machine: an event in, records out. It reads no clock, file or global generator."""

    def handle(self, event: Event, now: float) -> Sequence[Output]:
        """React to one event; kinds that it has no use for give nothing. `now` never goes back."""
        ...

    def snapshot(self) -> bytes:
        """All that it has learned or decided, from `pack`. What the scenario gives is left out."""
        ...

    def restore(self, snapshot: bytes) -> None: ...


def _encode_array(value: Any) -> Any:
    if isinstance(value, np.generic):
        return value.item()
    if isinstance(value, np.ndarray) and not value.dtype.hasobject:
        parts = (value.dtype.str, value.shape, value.tobytes())
        return msgspec.msgpack.Ext(_ARRAY, msgspec.msgpack.encode(parts))
    raise NotImplementedError(f"{type(value).__name__} is not plain data")


def _decode_array(code: int, data: memoryview) -> np.ndarray:
    dtype, shape, values = msgspec.msgpack.decode(data)
    return np.frombuffer(values, dtype).reshape(shape).copy()


def pack(value: Any) -> bytes:
    """MessagePack for structs, containers and numeric arrays. Nothing is pickled.

    >>> unpack(pack({"rate": np.array([0.5, 2.0])}))
    {'rate': array([0.5, 2. ])}
    """
    return msgspec.msgpack.encode(value, enc_hook=_encode_array)


def unpack(data: bytes, kind: type[T] | Any = Any) -> T:
    return msgspec.msgpack.decode(
        data, type=kind, ext_hook=_decode_array, dec_hook=lambda _, array: array
    )
