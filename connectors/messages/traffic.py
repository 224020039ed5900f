"""The traffic topic: one reading as a JSON object, or many as an Arrow IPC stream.

Both have the same fields. `lat` and `lon` are lists that give the segment's shape.
"""

import math
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
import pyarrow as pa

from ...models.core.events import Segment, Traffic
from .fields import BadMessage, Fields, iso, parse_object, read_id, read_number, read_time, refusal

MAX_BATCH_ROWS = 1_000_000
BATCH_BYTES = 800_000
"""What we send at most in a message: under a broker's default limit."""

_ARROW_MARK = b"\xff\xff\xff\xff"
_HIGHEST = {"speed_kmh": 400.0, "free_flow_kmh": 400.0, "confidence": 1.0}
_TIME = pa.timestamp("us", "UTC")
_CLOSED = {None: False, "": False, False: False, True: True, "false": False, "true": True}


def as_readings(traffic: Traffic) -> Iterator[Fields]:
    """A JSON object for each reading, without what is unknown."""
    for batch in _as_table(traffic).to_batches(10_000):
        times_s = batch["time"].cast(pa.int64()).to_numpy() / 1e6
        for row, time in zip(batch.drop_columns("time").to_pylist(), times_s, strict=True):
            known = {name: value for name, value in row.items() if value is not None}
            yield {"segment_id": row["segment_id"], "time": iso(time)} | known


def as_batches(traffic: Traffic) -> Iterator[bytes]:
    """Arrow messages, each small enough for a broker's default settings."""
    pending = [_as_table(traffic)]
    while pending:
        table = pending.pop()
        if table.nbytes > BATCH_BYTES and len(table) > 1:
            pending += [table.slice(len(table) // 2), table.slice(0, len(table) // 2)]
        elif len(table):
            sink = pa.BufferOutputStream()
            with pa.ipc.new_stream(sink, table.schema) as writer:
                writer.write_table(table)
            yield sink.getvalue().to_pybytes()


def decode_traffic(value: bytes) -> Traffic:
    if not value.startswith(_ARROW_MARK):
        return _read_one(parse_object(value))
    try:
        table = pa.ipc.open_stream(value).read_all()
        if len(table) > MAX_BATCH_ROWS:
            raise BadMessage(f"the batch has over {MAX_BATCH_ROWS:,} rows. Split it.")
        table.validate(full=True)
        return _read_table(table)
    except (pa.ArrowException, OSError, ValueError, KeyError) as error:
        raise BadMessage(f"not a usable Arrow stream of traffic ({str(error)[:200]}).") from None


def join(parts: Sequence[Traffic]) -> Traffic:
    """Many messages as one batch."""
    arrays = {
        name: np.concatenate([getattr(part, name) for part in parts])
        for name in ("time", *_HIGHEST, "closed")
    }
    return Traffic(
        segment_id=[id for part in parts for id in part.segment_id],
        segments=tuple(segment for part in parts for segment in part.segments),
        **arrays,
    )


def _as_table(traffic: Traffic) -> pa.Table:
    """A shape rides on its segment's first reading, or on an empty one if there is none."""
    shapes = {segment.segment_id: segment for segment in traffic.segments}
    bare = sorted(shapes.keys() - set(traffic.segment_id)) if shapes else []
    ids = [*traffic.segment_id, *bare]

    def padded(values: np.ndarray, fill: Any) -> np.ndarray:
        return np.append(values, np.full(len(bare), fill))

    time_us = np.round(padded(traffic.time, traffic.time.max(initial=0.0)) * 1e6).astype(np.int64)
    columns = {"segment_id": pa.array(ids, pa.string()), "time": pa.array(time_us, _TIME)}
    for name in _HIGHEST:
        columns[name] = pa.array(padded(getattr(traffic, name), np.nan), from_pandas=True)
    columns["closed"] = pa.array(padded(traffic.closed, False))
    if shapes:
        rows = [shapes.pop(id, None) for id in ids]
        for name in ("lat", "lon"):
            lists = [row and getattr(row, name) for row in rows]
            columns[name] = pa.array(lists, pa.list_(pa.float64()))
    return pa.table(columns)


def _read_shape(segment_id: str, lat: Any, lon: Any) -> Segment:
    try:
        points = np.array([lat, lon], np.float64)
        if points.ndim == 2 and points.shape[1] >= 2 and (abs(points.T) <= (90, 180)).all():
            return Segment(segment_id, *points.tolist())
    except (TypeError, ValueError, OverflowError):
        pass
    raise BadMessage(
        f"the shape of segment {segment_id[:60]!r} cannot be used. Give lat and lon as two equally "
        "long lists of two or more degrees."
    )


def _read_one(fields: Fields) -> Traffic:
    segment_id = read_id(fields, "segment_id")
    numbers = {name: read_number(fields, name, 0, high) for name, high in _HIGHEST.items()}
    closed, lat, lon = fields.get("closed"), fields.get("lat"), fields.get("lon")
    closed = closed.lower() if isinstance(closed, str) else closed
    if isinstance(closed, list | dict) or closed not in _CLOSED:
        raise refusal(fields, "closed", "Use true or false.")
    has_shape = isinstance(lat, list) or isinstance(lon, list)
    return Traffic(
        segment_id=[segment_id],
        time=np.array([read_time(fields)]),
        closed=np.array([_CLOSED[closed]]),
        segments=(_read_shape(segment_id, lat, lon),) if has_shape else (),
        **{name: np.array([math.nan if n is None else n]) for name, n in numbers.items()},
    )


def _read_table(table: pa.Table) -> Traffic:
    """A measurement out of range is unknown, so that it does not cost the whole batch."""

    def column(name: str, kind: pa.DataType) -> Any:
        present = name in table.column_names
        return table[name].cast(kind, safe=False) if present else pa.nulls(len(table), kind)

    for name in ("segment_id", "time"):
        if name not in table.column_names or table[name].null_count:
            raise BadMessage(f"{name} is missing from the batch, or from some rows. Fill it in.")
    kind = table["time"].type
    if not (pa.types.is_string(kind) or (pa.types.is_timestamp(kind) and kind.tz)):
        raise BadMessage(f"the batch's time is {kind}. Use a timestamp with a time zone.")
    ids = column("segment_id", pa.string()).to_pylist()
    numbers = {}
    for name, high in _HIGHEST.items():
        values = column(name, pa.float64()).to_numpy(zero_copy_only=False)
        numbers[name] = np.where((values >= 0) & (values <= high), values, np.nan)
    shapes = ()
    if "lat" in table.column_names and pa.types.is_nested(table["lat"].type):
        lat, lon = (column(name, pa.list_(pa.float64())).to_pylist() for name in ("lat", "lon"))
        shapes = tuple(_read_shape(*row) for row in zip(ids, lat, lon, strict=True) if row[1])
    return Traffic(
        segment_id=ids,
        time=column("time", _TIME).cast(pa.int64()).to_numpy() / 1e6,
        closed=column("closed", pa.bool_()).fill_null(False).to_numpy(zero_copy_only=False),
        segments=shapes,
        **numbers,
    )
