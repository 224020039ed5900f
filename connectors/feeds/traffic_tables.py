"""Traffic in tables: RITIS and NPMRDS exports, INRIX's downloads, and the topic's own columns.

- RITIS and NPMRDS give mph, or a travel time, by `tmc_code` or `xd_id`. A file with
  `identification` in its name is found beside the readings, and a code with several map versions
  takes the one active at each reading. INRIX's bulk download has its `metadata.csv`.
- A table of one's own needs `segment_id`, `time`, and `speed_kmh`, `speed_mph` or `Speed (m/s)`. It
  may have `free_flow_kmh`, `confidence` and `closed`.
- A shape is `start_latitude`, `start_longitude`, `end_latitude` and `end_longitude`, or lists `lat`
  and `lon`, in the direction of travel. `traffic.segments` takes a table of those, or GeoJSON lines
  with `XDSegID` or `segment_id`.
- A time with no offset is in `traffic.timezone`, else the segment's `timezone_name`, else the
  area's zone. In the repeated hour, a time that comes twice for one segment is both occurrences.
- A reading is replayed at its stated time. Averages that are stamped with the start of their
  interval are thus known early: prefer 1- or 5-minute exports.
- The whole archive is sorted first, which takes 25 bytes a reading in `TMPDIR`.
"""

from collections.abc import Iterable, Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ...models.core.errors import InputError
from ...models.core.events import Segment
from ...models.core.limits import MAX_ID_CHARS
from ...models.core.records.inputs import Reject
from ...models.core.types import HOUR_S, Bools, Floats, Ints
from ...models.forecast.speeds.history import MAX_SPEED_KMH
from ..tables import Table, read_ids
from ..tables.table import distinct
from . import inrix
from .columns import FeedHints, Screen, TimeColumn, checked_unit, condensed, find_measure, time_name
from .segment_tables import ID_NAMES, SegmentCatalog, read_shapes, shape_column
from .time_order import ROW
from .units import KM_PER_MILE, conversion

_FREE_FLOW_STEMS = ("free_flow", "free_flow_speed", "reference_speed", "ref_speed")
_TRAVEL_TIMES_S = {"travel_time_seconds": 1, "travel_time_minutes": 60}
_CLOSED_NAMES = ("closed", "road_closure", "segment_closed")
_CLOSED = ("true", "t", "yes", "y", "1", "1.0", "closed")
_OPEN = ("", "false", "f", "no", "n", "0", "0.0", "open")


class ReadingRows(NamedTuple):
    """A batch of traffic readings, ready to sort.

    `rows` are of the type `ROW`, and their `segment` counts into `segment_ids`.
    """

    segment_ids: list[str]
    rows: np.ndarray
    shapes: Iterable[Segment]


def is_traffic(table: Table) -> bool:
    measured = find_measure(table, ["speed"], "speed_kmh")
    other = table.find(*_TRAVEL_TIMES_S, *_CLOSED_NAMES)
    return bool(table.find(*ID_NAMES) and time_name(table) and (measured or other))


class TrafficTable:
    """A reader of one table of traffic, chunk by chunk."""

    def __init__(
        self, first: Table, chunks: Iterable[Table], catalog: SegmentCatalog, hints: FeedHints
    ) -> None:
        remedy = "A traffic table needs segment_id, time and speed_kmh, or RITIS's columns."
        self._id_name = first.require(*ID_NAMES, remedy=remedy)
        if not is_traffic(first):
            first.require("speed_kmh" if time_name(first) else "time", remedy=remedy)
        self._catalog, self._hints = catalog, hints
        self._time = TimeColumn(first, chunks, hints)
        self._is_ritis = bool(first.find("measurement_tstamp", "tmc_code", "xd_id"))
        self._shaped: set[str] = set()

    def read(self, table: Table) -> Iterator[ReadingRows | Reject]:
        self._hints.warn(*table.notes)
        screen = Screen(table)
        cells, cell_of = condensed(table, [self._id_name])
        ids, id_of = distinct(read_ids(cells, self._id_name))
        segment = id_of[cell_of]
        usable = np.array([0 < len(name) <= MAX_ID_CHARS for name in ids])
        screen.refuse(~usable[segment], f"no segment id of up to {MAX_ID_CHARS} characters")
        first_rows = self._catalog.first_rows(ids)[segment]
        rows = np.empty(len(table), ROW)
        rows["segment"] = segment
        rows["time"] = times = self._times(table, first_rows)
        screen.refuse(np.isnan(times), "not a time", *self._time.names)
        rows["closed"] = closed = _closed(screen)
        speed_kmh = self._speeds(screen, ["speed"], "speed_kmh")
        speed_kmh = self._with_travel_times(screen, speed_kmh, first_rows, times)
        rows["speed_kmh"] = np.where(closed, np.nan, speed_kmh)
        rows["free_flow_kmh"] = self._speeds(screen, _FREE_FLOW_STEMS, "free_flow_kmh")
        rows["confidence"] = _confidence(screen)
        shapes = self._new_shapes(screen, ids, segment)
        yield from screen.rejects
        yield ReadingRows(ids, rows if screen.sound.all() else rows[screen.sound], shapes)

    def _times(self, table: Table, first_rows: Ints) -> Floats:
        """A time without an offset is in the stated zone, else the segment's, else the area's."""
        hints, versions = self._hints, self._catalog.versions
        listed = np.flatnonzero(np.bincount(first_rows + 1)) - 1
        theirs = [versions[row].zone if row >= 0 else None for row in listed.tolist()]
        zones = [hints.zone or zone or hints.area_zone for zone in theirs]
        if len(set(zones)) <= 1:
            return self._time.read(table, zones[0] if zones else None, self._id_name)
        times = np.empty(len(table))
        needed = table.select([self._id_name, *self._time.names])
        for zone in set(zones):
            rows = np.isin(first_rows, listed[[each == zone for each in zones]])
            times[rows] = self._time.read(needed.take(rows), zone, self._id_name)
        return times

    def _speeds(self, screen: Screen, stems: Iterable[str], ours: str) -> Floats:
        name, unit = find_measure(screen.table, list(stems), ours) or (None, None)
        if name is None:
            return screen.numbers(None)
        unit = checked_unit(screen.table, name, unit or ("mph" if self._is_ritis else None), ours)
        speed_kmh = screen.numbers(name) * conversion(unit, ours)[0]
        impossible = (speed_kmh < 0) | (speed_kmh > MAX_SPEED_KMH)
        screen.refuse(impossible, f"not a speed from 0 to {MAX_SPEED_KMH:g} km/h", name)
        return np.where(impossible, np.nan, speed_kmh)

    def _with_travel_times(
        self, screen: Screen, speed_kmh: Floats, first_rows: Ints, times: Floats
    ) -> Floats:
        """NPMRDS may give only the time to cross a segment, whose length is in the catalog."""
        table = screen.table
        column = next((name for name in _TRAVEL_TIMES_S if table.find(name)), None)
        if column is None or find_measure(table, ["speed"], "speed_kmh"):
            return speed_kmh
        if not self._catalog.versions:
            raise InputError(
                f"{table.source} has travel times but no speeds, so the segments' lengths are "
                f"needed. Put its identification file beside it, or name that file with "
                f"{self._hints.setting('segments')}."
            )
        name = table.require(column)
        seconds = screen.numbers(name, below=None) * _TRAVEL_TIMES_S[column]
        miles = self._catalog.miles[self._catalog.rows_at(first_rows, times)]
        screen.refuse(np.isnan(miles), "no identification file has its length", self._id_name)
        with np.errstate(all="ignore"):
            speed_kmh = miles * KM_PER_MILE * HOUR_S / seconds
        impossible = (seconds <= 0) | (speed_kmh < 0) | (speed_kmh > MAX_SPEED_KMH)
        screen.refuse(impossible, "not a possible travel time", name)
        return np.where(impossible, np.nan, speed_kmh)

    def _new_shapes(self, screen: Screen, ids: list[str], segment: Ints) -> list[Segment]:
        """The shape on each segment's first row that has one."""
        name = shape_column(screen.table)
        if name is None:
            return []
        unshaped = np.array([segment_id not in self._shaped for segment_id in ids])
        rows = np.flatnonzero(screen.table.filled(name) & screen.sound & unshaped[segment])
        rows = rows[np.unique(segment[rows], return_index=True)[1]]
        firsts = Screen(replace(screen.table.take(rows), malformed=()))
        shapes = [s for s in read_shapes(firsts, [ids[i] for i in segment[rows]]) if s]
        screen.rejects += firsts.rejects
        screen.sound[rows[~firsts.sound]] = False
        self._shaped.update(shape.segment_id for shape in shapes)
        return shapes


def _closed(screen: Screen) -> Bools:
    name = screen.table.find(*_CLOSED_NAMES)
    if name is None:
        return np.zeros(len(screen.table), bool)
    cells, cell_of = condensed(screen.table, [name])
    words, word_of = distinct(cells.text(name))
    word_of = word_of[cell_of]
    closed, known = (
        np.array([word.lower() in kind for word in words]) for kind in (_CLOSED, _CLOSED + _OPEN)
    )
    screen.refuse(~known[word_of], "not true or false", name)
    return closed[word_of]


def _confidence(screen: Screen) -> Floats:
    table = screen.table
    if name := table.find("confidence"):
        share = screen.numbers(name)
        screen.refuse((share < 0) | (share > 1), "not a confidence from 0 to 1", name)
        return share.clip(0, 1)
    score, c_value = table.find("confidence_score", "score"), table.find("cvalue")
    if score is None and c_value is None:
        return screen.numbers(None)
    return inrix.confidence(screen.numbers(score), screen.numbers(c_value))
