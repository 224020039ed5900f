"""The two kinds of service that publish calls: how each is queried and paged."""

from collections.abc import Iterator
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta
from itertools import count
from typing import Any, Protocol
from zoneinfo import ZoneInfo

import httpx
from msgspec import Struct, field

from ....models.core.errors import InputError
from ....models.core.types import HOUR_S
from .http import Client

PAGE_ROWS = 1_000
MAX_PAGES = 500
SAMPLE_ROWS = 200
_LONGEST_BLIND_STEP = 250  # servers' pages commonly hold 1,000 or 2,000


class LayerRecords(Struct):
    """One page of a layer's rows, as it came and as parsed."""

    body: bytes
    rows: list[Any]
    crs: str | None = None


class Layer(Protocol):
    """A published table of calls that can be queried by time."""

    @property
    def identity(self) -> str:
        """Equal for two layers that give the same rows."""
        ...

    def sample(self) -> LayerRecords:
        """Some rows, to recognise the fields from."""
        ...

    def since(self, time_field: str, start: float, now: float) -> Iterator[LayerRecords]:
        """Every row from `start` on, and perhaps some earlier ones."""
        ...

    def instant(self, time: float, now: float) -> float:
        """What a row's time means, given how it reads at first sight."""
        ...


def _earliest_wall_clock(start: float, now: float, zone: ZoneInfo) -> datetime:
    """When the clocks go back, a later call can have an earlier local time."""
    offsets = (datetime.fromtimestamp(time, zone).utcoffset() for time in (start, now + HOUR_S))
    return datetime.fromtimestamp(start, UTC) + min(offset or timedelta() for offset in offsets)


def _latest_reading(wall: datetime, zone: ZoneInfo, now: float) -> float:
    """A new call in the repeated hour belongs to its second occurrence, once that has come."""
    first, second = (wall.replace(tzinfo=zone, fold=fold).timestamp() for fold in (0, 1))
    return second if first < second <= now + 60 else first


def _both(condition: str, where: str | None) -> str:
    return f"{condition} AND ({where})" if where else condition


def _check_progress(
    name: str, number: int, page: LayerRecords, previous: LayerRecords | None
) -> None:
    if previous and page.rows and page.rows == previous.rows:
        raise InputError(f"{name} gave the same page twice, so it cannot page. Lower --overlap.")
    if number == MAX_PAGES:
        raise InputError(f"{name}: one poll is over the limit of {MAX_PAGES} pages. Start later.")


@dataclass(frozen=True)
class SocrataLayer:
    """A Socrata data set. Its times are local and name no zone, and a short page is the last."""

    client: Client
    url: httpx.URL
    zone: ZoneInfo
    where: str | None
    token: str

    @property
    def identity(self) -> str:
        return f"{self.url.host}{self.url.path} {self.where}"

    def _page(self, query: dict[str, Any]) -> LayerRecords:
        headers = {"X-App-Token": self.token} if self.token else {}
        document = self.client.document(self.url, query, headers)
        if not document.is_list:
            raise InputError(
                f"{self.client.name} answered with no list of rows. "
                "Give --url as https://HOST/resource/ID.json."
            )
        return LayerRecords(document.data, document.read(list))

    def sample(self) -> LayerRecords:
        query = {"$limit": SAMPLE_ROWS, "$order": ":id DESC"}
        return self._page(query | ({"$where": self.where} if self.where else {}))

    def since(self, time_field: str, start: float, now: float) -> Iterator[LayerRecords]:
        bound = f"{_earliest_wall_clock(start, now, self.zone):%Y-%m-%dT%H:%M:%S}"
        query = {
            "$where": _both(f"{time_field} >= '{bound}'", self.where),
            "$order": f"{time_field},:id",
            "$limit": PAGE_ROWS,
        }
        previous = None
        for number in count():
            page = self._page(query | {"$offset": number * PAGE_ROWS})
            _check_progress(self.client.name, number, page, previous)
            yield (previous := page)
            if len(page.rows) < PAGE_ROWS:
                return

    def instant(self, time: float, now: float) -> float:
        return _latest_reading(datetime.fromtimestamp(time, self.zone), self.zone, now)


class _SpatialReference(Struct, rename="camel"):
    wkid: int | None = None
    latest_wkid: int | None = None

    @property
    def crs(self) -> str | None:
        code = self.latest_wkid or self.wkid
        return f"{'EPSG' if code < 100_000 else 'ESRI'}:{code}" if code else None


class _Field(Struct):
    name: str
    type: str = ""


class _ArcgisAnswer(Struct, rename="camel"):
    features: list[Any]
    object_id_field_name: str | None = None
    exceeded_transfer_limit: bool = False
    fields: list[_Field] = field(default_factory=list)
    properties: dict[str, Any] = field(default_factory=dict)
    spatial_reference: _SpatialReference = field(default_factory=_SpatialReference)


@dataclass
class ArcgisLayer:
    """An ArcGIS feature layer.

    Its dates are epoch milliseconds: of UTC, or with `local_dates` of the local clock.
    """

    client: Client
    url: httpx.URL
    zone: ZoneInfo
    where: str | None
    token: str
    local_dates: bool
    _row_id_field: str | None = None

    @property
    def identity(self) -> str:
        return f"{self.url.host}{self._query_path} {self.where}"

    @property
    def _query_path(self) -> str:
        return self.url.path.rstrip("/").removesuffix("/query") + "/query"

    def _page(self, query: dict[str, Any]) -> tuple[LayerRecords, bool]:
        """The rows, and whether more follow."""
        query = query | {"outFields": "*", "outSR": 4326, "f": "json"}
        query |= {"token": self.token} if self.token else {}
        document = self.client.document(self.url.copy_with(path=self._query_path), query)
        if "features" not in document.parts:
            raise InputError(
                f"{self.client.name} answered with no features. "
                "Give --url as https://HOST/.../FeatureServer/LAYER."
            )
        answer = document.read(_ArcgisAnswer)
        row_ids = (each.name for each in answer.fields if each.type == "esriFieldTypeOID")
        self._row_id_field = answer.object_id_field_name or next(row_ids, self._row_id_field)
        more = answer.exceeded_transfer_limit or answer.properties.get("exceededTransferLimit")
        return LayerRecords(document.data, answer.features, answer.spatial_reference.crs), bool(
            more
        )

    def sample(self) -> LayerRecords:
        pages = self._pages({"where": self.where or "1=1"})
        return next((page for page in pages if page.rows), LayerRecords(b"", []))

    def since(self, time_field: str, start: float, now: float) -> Iterator[LayerRecords]:
        """A layer reads the bound in its own zone, UTC or local, so the earlier of them is sent."""
        bound = min(_earliest_wall_clock(start, now, self.zone), datetime.fromtimestamp(start, UTC))
        where = _both(f"{time_field} >= TIMESTAMP '{bound:%Y-%m-%d %H:%M:%S}'", self.where)
        order = ",".join(filter(None, [time_field, self._row_id_field]))
        return self._pages({"where": where, "orderByFields": order})

    def _pages(self, query: dict[str, Any]) -> Iterator[LayerRecords]:
        """A server cuts its page before it filters it, so a page may be empty with more to come.

        It does not say how many rows it passed over. The page is asked for once more, and then
        passed in steps too small to jump over another.
        """
        offset, longest, blank_from, previous = 0, 0, None, None
        has_gaps = False
        for number in count():
            page, more = self._page(query | ({"resultOffset": offset} if offset else {}))
            _check_progress(self.client.name, number, page, None if has_gaps else previous)
            is_new = bool(page.rows) and not (previous and page.rows == previous.rows)
            yield page
            if not more:
                return
            if is_new:
                previous, longest, blank_from = page, max(longest, len(page.rows)), None
                offset += len(page.rows)
            elif blank_from is None:
                has_gaps, blank_from = True, offset
            else:
                offset += max(longest, min((offset - blank_from) // 4, _LONGEST_BLIND_STEP), 1)

    def instant(self, time: float, now: float) -> float:
        if not self.local_dates:
            return time
        return _latest_reading(datetime.fromtimestamp(time, UTC), self.zone, now)
