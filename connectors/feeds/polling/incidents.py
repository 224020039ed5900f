"""Polls a layer of calls.

Rows arrive late and share times, so each poll starts `overlap_s` before the latest call. A call is
given once, and again as an update if its place, priority, type or status changes. The cursor moves
only after delivery: a crash can repeat a call, and cannot lose one.
"""

import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from hashlib import blake2b
from pathlib import Path
from zoneinfo import ZoneInfo

import msgspec
from msgspec import structs

from ....models.core.errors import InputError
from ....models.core.events import Incident
from ....models.core.types import DAY_S
from ...calls.incidents import as_incidents
from ...calls.recognition import find_columns
from ...calls.settings import CallColumns, CallFormat
from ...tables import Table, table_of_records
from .cursor import Cursor, Sent, load_cursor, save_cursor
from .layers import Layer, LayerRecords
from .protocol import Item, Page

_REMEMBERED_S = 2 * DAY_S


@dataclass(frozen=True)
class PollWindow:
    """The stretch of time that each poll asks for.

    `first` counts only if there is no cursor yet.
    """

    first: float
    overlap_s: float
    cursor_path: Path | None


def _digest(*values: object) -> str:
    return blake2b(msgspec.json.encode(values), digest_size=8).hexdigest()


class IncidentPoller:
    """A poller that gives each call once, and again when it changes."""

    def __init__(
        self,
        name: str,
        layer: Layer,
        zone: ZoneInfo,
        format: CallFormat,
        window: PollWindow,
        tell: Callable[[str], None],
    ) -> None:
        self._name, self._layer, self._zone, self._format = name, layer, zone, format
        self._window, self._tell = window, tell
        feed, path = _digest(layer.identity), window.cursor_path
        saved = load_cursor(path, feed) if path else None
        self._cursor = saved or Cursor(feed, window.first, window.first)
        self._pending: Cursor | None = None
        self._columns: dict[str, str] = {}
        self._told: set[str] = set()
        if path:
            save_cursor(self._cursor, path)

    def poll(self, now: float) -> Iterator[Page]:
        self._pending = None  # If one is left, its calls were never delivered.
        if not self._columns:
            sample = self._table([self._layer.sample()])
            if not len(sample):
                return
            self._recognise(sample)
        time_field = self._columns["time"]
        if not re.fullmatch(r"[\w.:]+", time_field):
            raise InputError(f"{self._name}: cannot query by the field {time_field[:60]!r}.")
        start = max(self._cursor.latest - self._window.overlap_s, self._cursor.first)
        date_only = "clock" in self._columns
        pages = list(self._layer.since(time_field, start - DAY_S * date_only, now))
        items, cursor = self._news(self._table(pages), start, now)
        yield from (Page(page.body, []) for page in pages if items and page.rows)
        self._pending = cursor
        yield Page(b"", items)

    def delivered(self) -> None:
        """A full disk must not stop the calls, so the cursor moves on in memory regardless."""
        if self._pending is None:
            return
        self._cursor, self._pending = self._pending, None
        if path := self._window.cursor_path:
            try:
                save_cursor(self._cursor, path)
            except OSError as error:
                self._tell(
                    f"warning: --cursor {path} was not saved ({error.strerror}), so a restart "
                    "would repeat calls. Check its rights and free space."
                )

    def _table(self, pages: list[LayerRecords]) -> Table:
        table = table_of_records([row for page in pages for row in page.rows], self._name)
        return replace(table, crs=next(filter(None, (page.crs for page in pages)), None))

    def _recognise(self, table: Table) -> tuple[Table, CallFormat]:
        """Socrata leaves out what is null, so a field that was there once may be absent now."""
        stated = {r: n for r, n in structs.asdict(self._format.columns).items() if n is not None}
        known = self._columns or self._cursor.columns
        filtered = list(self._format.filter) if self._columns else []
        absent = [name for name in (*known.values(), *filtered) if not table.find(name)]
        table = table.select([*table.names, *absent])
        roles, also = find_columns(table, CallColumns(**known | stated))
        if (columns := also | roles) != self._columns:
            self._columns = columns
            listed = ", ".join(f"{role}={name}" for role, name in sorted(columns.items()))
            self._tell(f"{self._name}: reading {listed}")
        return table, structs.replace(self._format, columns=CallColumns(**stated | columns))

    def _news(self, table: Table, start: float, now: float) -> tuple[list[Item], Cursor]:
        table, format = self._recognise(table)
        events, rejects, warnings = as_incidents(table, self._zone, format)
        self._warn(warnings)
        cursor, news = self._cursor, []
        sent = {key: was for key, was in cursor.sent.items() if was.time > start - _REMEMBERED_S}
        latest = cursor.latest
        for event in events:
            call: Incident = structs.replace(event, time=self._layer.instant(event.time, now))
            if call.time >= cursor.first:
                digest = _digest(call.lat, call.lon, call.priority, call.type, call.status)
                if call.id not in cursor.sent or cursor.sent[call.id].digest != digest:
                    news.append(call)
                sent[call.id] = Sent(call.time, digest)
                latest = max(latest, call.time) if call.time <= now else latest
        for reject in rejects:
            key = f"refused {_digest(reject.raw)}"
            if key not in cursor.sent:
                news.append(reject)
            sent[key] = Sent(now, "")
        return news, Cursor(cursor.feed, cursor.first, latest, sent, self._columns)

    def _warn(self, warnings: list[str]) -> None:
        """Each kind once, whatever its row and count."""
        for warning in warnings:
            if (kind := re.sub(r"'[^']*'|[\d,]| So .*", "", warning)) not in self._told:
                self._told.add(kind)
                self._tell(f"warning: {warning}")
