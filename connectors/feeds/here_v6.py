"""HERE Traffic API v6 flow responses, as archives hold them. Each states its own units."""

from collections.abc import Iterator
from functools import partial
from hashlib import blake2b
from typing import Annotated, Literal

from msgspec import Meta, Raw, Struct, field

from ...models.core.events import Traffic
from ...models.core.records.inputs import Reject
from .closures import Piece, partly_closed
from .documents import Document, instant
from .here_v7 import CLOSED_JAM_FACTOR
from .readings import Code, SpeedReading, confidence, gathered, segment, speed_kmh
from .units import KM_PER_MILE


class _Tmc(Struct, rename="upper"):
    pc: Code
    qd: Literal["+", "-"]


class _Stretch(Struct, rename="upper"):
    sp: float | None = None
    ff: float | None = None
    jf: float | None = None
    le: float = -1.0


class _Stretches(Struct, rename="upper"):
    ss: list[_Stretch] = field(default_factory=list)


class _FlowV6(_Stretch):
    cn: float | None = None
    sss: _Stretches | list[_Stretches] = field(default_factory=list)


class _Piece(Struct):
    value: list[str]


class _Item(Struct, rename="upper"):
    cf: Annotated[list[_FlowV6], Meta(min_length=1)]
    tmc: _Tmc | Annotated[list[_Tmc], Meta(min_length=1)] | None = None
    shp: list[_Piece] = field(default_factory=list)


class _Items(Struct, rename="upper"):
    fi: list[Raw] = field(default_factory=list)


class _Road(Struct, rename="upper"):
    fis: list[_Items] = field(default_factory=list)
    pbt: str | None = None


class _Roads(Struct, rename="upper"):
    rw: list[_Road] = field(default_factory=list)
    ebu_country_code: Code = ""
    table_id: Code = ""
    units: Literal["metric", "imperial"] | None = None


class _Response(Struct, rename="upper"):
    rws: list[_Roads]
    units: Literal["metric", "imperial"] | None = None
    created_timestamp: str | None = None


def read_flow(document: Document) -> Iterator[Traffic | Reject]:
    return gathered(_readings(document, document.read(_Response)))


def _readings(document: Document, response: _Response) -> Iterator[SpeedReading | Reject]:
    for i, roads in enumerate(response.rws):
        units = roads.units or response.units
        if units is None:
            raise document.refusal("UNITS is missing, so the speeds could be km/h or mph")
        table = f"{roads.ebu_country_code}:{roads.table_id}"
        for j, road in enumerate(roads.rw):
            when = road.pbt or response.created_timestamp
            make = partial(_reading, table, when, KM_PER_MILE if units == "imperial" else 1.0)
            items = [item for group in road.fis for item in group.fi]
            for found in document.each(f"RWS[{i}].RW[{j}].FI", items, _Item, make):
                yield from [found] if isinstance(found, Reject) else found


def _point(pair: str) -> tuple[float, float]:
    lat, _, lon = pair.partition(",")
    return float(lat), float(lon)


def _reading(table: str, when: str | None, kmh_per_unit: float, item: _Item) -> list[SpeedReading]:
    pairs = [pair for piece in item.shp for text in piece.value for pair in text.split()]
    tmc = item.tmc[0] if isinstance(item.tmc, list) else item.tmc
    if tmc:
        segment_id = f"here:{table}{tmc.qd}{tmc.pc}"
    elif pairs:
        segment_id = "here:" + blake2b(" ".join(pairs).encode(), digest_size=8).hexdigest()
    else:
        raise ValueError("the item has neither TMC nor SHP")
    flow = item.cf[0]
    whole = SpeedReading(
        segment_id,
        instant(when, "PBT"),
        speed_kmh(flow.sp, kmh_per_unit),
        speed_kmh(flow.ff, kmh_per_unit),
        confidence(flow.cn),
        flow.jf == CLOSED_JAM_FACTOR,
        segment(segment_id, map(_point, pairs)),
    )
    groups = flow.sss if isinstance(flow.sss, list) else [flow.sss]
    stretches = [stretch for group in groups for stretch in group.ss]
    if not any(stretch.jf == CLOSED_JAM_FACTOR for stretch in stretches):
        return [whole]
    pieces = [
        Piece(
            one.le, speed_kmh(one.sp, kmh_per_unit), whole.confidence, one.jf == CLOSED_JAM_FACTOR
        )
        for one in stretches
    ]
    return partly_closed(whole, pieces)
