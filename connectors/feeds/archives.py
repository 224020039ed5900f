"""Archives of weather and of traffic: a file, a folder or a pattern, in any of their formats.

A refused row or response becomes a `Reject`. If most of an archive is refused, reading stops.
"""

import math
import re
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator
from itertools import chain, islice
from operator import attrgetter
from pathlib import Path
from typing import TypeVar

import numpy as np
from msgspec.structs import astuple, replace

from ...models.core.errors import InputError
from ...models.core.events import Segment, Traffic, Weather
from ...models.core.records.inputs import Reject
from ...models.core.types import HOUR_S
from ..tables import Source, Table, read_chunks, sources
from . import here_v7
from .columns import FeedHints
from .documents import Document
from .recognition import refuse_error_body, responses, traffic_reader, weather_reader
from .segment_tables import SegmentCatalog, lists_segments
from .time_order import ROW, TimeSorter
from .traffic_tables import ReadingRows, TrafficTable
from .weather_tables import read_weather_table

_HELD_REJECTS = 10_000
_HOURS_TO_JUDGE = 12
_ID_OF = attrgetter("segment_id")
_MEASURES = ("speed_kmh", "free_flow_kmh", "confidence")
_LISTS_SEGMENTS = re.compile(r"identification[^/\\]*$|[/\\]metadata\.csv$", re.IGNORECASE)

Item = TypeVar("Item")


class _Tally:
    """Counts the records. It holds the first rejects back, in case they are cause to stop."""

    def __init__(self, path: Path) -> None:
        self.path = path
        self.accepted = self.refused = 0
        self._held: list[Reject] = []

    def refuse(self, reject: Reject) -> list[Reject]:
        self.refused += 1
        if len(self._held) == _HELD_REJECTS:
            return [reject]
        self._held.append(reject)
        return []

    def finish(self) -> list[Reject]:
        if self.refused <= self.accepted:
            return self._held
        source, position, reason, _ = astuple(self._held[0])
        if self.refused == 1 and not position:
            raise InputError(reason)
        raise InputError(
            f"{self.path}: {self.refused:,} of {self.refused + self.accepted:,} records were "
            f"refused. The first is {f'{source}, at {position}: ' if position else ''}{reason}"
        )


def _from_responses(
    source: Source,
    documents: Iterable[Document | InputError],
    read: Callable[[Document], Iterable[Item]],
) -> Iterator[Item | Reject]:
    for document in documents:
        try:
            if isinstance(document, InputError):
                raise document
            refuse_error_body(document)
            yield from read(document)
        except InputError as error:
            yield Reject(source.name, "", str(error), "")
        except ValueError as error:
            yield Reject(source.name, "", f"{source.name}: {error}.", "")


def _from_source(
    source: Source,
    read_response: Callable[[Document], Iterable[Item]],
    read_table: Callable[[Source], Iterable[Item | Reject]],
) -> Iterable[Item | Reject]:
    """Among many polls some are always broken, so a bad response is a reject, not an error."""
    try:
        documents = responses(source)
    except InputError as error:
        documents = iter([error])
    if documents is None:
        return read_table(source)
    return _from_responses(source, documents, read_response)


def read_weather_archive(
    path: Path, hints: FeedHints, *, forecasts: bool = False
) -> tuple[list[Weather], list[Reject]]:
    """Observations in time order. With `forecasts`, the forecast hours of responses too."""

    def read_response(document: Document) -> list[Weather | Reject]:
        read = weather_reader(document)
        if read is None:
            raise InputError(f"{document.source}: this is not weather. Check the path.")
        rows, issued, notes = read(document)
        hints.warn(*(f"{path}: {note}." for note in notes))
        observed = [row for row in rows if isinstance(row, Reject) or row.time <= issued]
        if len(observed) < len(rows):
            use = "are printed too" if forecasts else "are left out"
            hints.warn(f"{path} holds forecast hours, which are no observations and {use}.")
        return rows if forecasts else observed

    tally, rejects = _Tally(path), []
    observations: dict[Weather, None] = {}
    for source in sources(path):
        for row in _from_source(source, read_response, lambda s: read_weather_table(s, hints)):
            if isinstance(row, Reject):
                rejects += tally.refuse(row)
            else:
                tally.accepted += 1
                observations[row] = None
    rejects = [*tally.finish(), *rejects]
    if not observations:
        hints.warn(f"{path} holds no weather observations.")
    return sorted(_with_dry_hours(observations, path, hints), key=lambda row: row.time), rejects


def _with_dry_hours(rows: Iterable[Weather], path: Path, hints: FeedHints) -> Iterator[Weather]:
    """Some stations write only when it rains. Taken as it is, that is rain which never stops."""
    stations: defaultdict[tuple, list[Weather]] = defaultdict(list)
    for row in rows:
        stations[row.lat, row.lon].append(row)
    for reports in stations.values():
        fallen = [row.precipitation_mm for row in reports if row.precipitation_mm is not None]
        hours = len({row.time // HOUR_S for row in reports})
        if fallen and min(fallen) > 0 and hours >= max(2 * len(fallen), _HOURS_TO_JUDGE):
            hints.warn(f"{path} gives precipitation only when there is some, so blanks count as 0.")
            reports = [
                replace(row, precipitation_mm=row.precipitation_mm or 0.0) for row in reports
            ]
        yield from reports


def read_catalog(path: Path | None, segments: Path | None) -> tuple[SegmentCatalog, list[Reject]]:
    """From the identification files among or beside the files at `path`, and from `segments`."""
    listed: dict[str, Source] = {}
    folders: dict[Path, None] = {}
    for source in sources(path) if path else ():
        if _LISTS_SEGMENTS.search(source.name):
            listed[source.name] = source
        folders[Path(source.name).parent] = None
    beside = (file for folder in folders if folder.is_dir() for file in sorted(folder.iterdir()))
    for file in beside if segments is None else ():
        if re.search(r"(?i)^(?!\.|~\$).*identification.*\.(csv|xlsx|parquet)(\.gz)?$", file.name):
            listed |= {source.name: source for source in sources(file)}
    listed |= {source.name: source for source in sources(segments)} if segments else {}
    catalog = SegmentCatalog()
    tables = (table for source in listed.values() for table in read_chunks(source))
    return catalog, [reject for table in tables for reject in catalog.add(table)]


def _as_readings(traffic: Traffic) -> ReadingRows:
    rows = np.empty(len(traffic.time), ROW)
    rows["segment"] = np.arange(len(rows))
    for name in ("time", *_MEASURES, "closed"):
        rows[name] = getattr(traffic, name)
    return ReadingRows(traffic.segment_id, rows, traffic.segments)


def _keep_freed_memory() -> None:
    """glibc returns large blocks to the system, which then maps each response's pages anew.

    Once it has freed a block of this size, it keeps smaller ones. The block is never touched.
    """
    bytes(24 << 20)


class TrafficArchive:
    """Reads an archive once. Memory grows with the number of segments, not with the readings."""

    def __init__(self, path: Path, segments: Path | None, hints: FeedHints) -> None:
        self._path, self._segments, self._hints = path, segments, hints
        self._catalog = SegmentCatalog()
        self._number_of: dict[str, int] = {}
        self._shapes: dict[str, Segment] = {}
        self._tally = _Tally(path)

    def read(self, start: float = -math.inf, end: float = math.inf) -> Iterator[Traffic | Reject]:
        """The rejects, and then a batch for each minute from `start` up to `end`.

        A shape comes with its segment's first reading, and again if the vendor's map changes.
        """
        _keep_freed_memory()
        self._catalog, rejects = read_catalog(self._path, self._segments)
        yield from rejects
        with TimeSorter() as sorter:
            for source in sources(self._path):
                for item in _from_source(source, self._read_response, self._read_table):
                    if isinstance(item, Reject):
                        yield from self._tally.refuse(item)
                    else:
                        sorter.add(self._numbered(item, start, end))
            yield from self._tally.finish()
            yield from self._batches(sorter.minutes())

    def _read_response(self, document: Document) -> Iterator[ReadingRows | Reject]:
        read = traffic_reader(document)
        if read is None:
            raise InputError(f"{document.source}: this is not HERE flow or INRIX speeds.")
        is_v7 = read is here_v7.read_flow
        items = here_v7.read_flow(document, self._shapes.keys()) if is_v7 else read(document)
        return (item if isinstance(item, Reject) else _as_readings(item) for item in items)

    def _read_table(self, source: Source) -> Iterator[ReadingRows | Reject]:
        chunks = read_chunks(source)
        first = next(chunks)
        if lists_segments(first):
            if not _LISTS_SEGMENTS.search(source.name):
                for table in chain([first], chunks):
                    yield from self._catalog.add(table)
            return
        again: Iterable[Table] = chain([first], islice(read_chunks(source), 1, None))
        reader = TrafficTable(first, again, self._catalog, self._hints)
        for table in chain([first], chunks):
            yield from reader.read(table)

    def _numbered(self, readings: ReadingRows, start: float, end: float) -> np.ndarray:
        rows, number_of = readings.rows, self._number_of
        self._tally.accepted += len(rows)
        self._shapes.update(zip(map(_ID_OF, readings.shapes), readings.shapes, strict=True))
        ids = readings.segment_ids
        try:
            numbers = np.fromiter(map(number_of.__getitem__, ids), np.int32, len(ids))
        except KeyError:
            numbers = np.array([number_of.setdefault(id, len(number_of)) for id in ids], np.int32)
        rows["segment"] = numbers[rows["segment"]]
        wanted = (rows["time"] >= start) & (rows["time"] < end)
        return rows if wanted.all() else rows[wanted]

    def _batches(self, minutes: Iterable[np.ndarray]) -> Iterator[Traffic]:
        catalog, ids = self._catalog, np.array(list(self._number_of), object)
        first_rows = catalog.first_rows(list(self._number_of))
        never = -2
        version_sent = np.full(len(ids), never)
        for rows in minutes:
            numbers, time = rows["segment"], rows["time"].copy()
            version = catalog.rows_at(first_rows[numbers], time)
            changed = version != version_sent[numbers]
            version_sent[numbers] = version
            news = dict(zip(ids[numbers[changed]], version[changed].tolist(), strict=True))
            shapes = tuple(filter(None, map(self._shape, news, news.values())))
            speed, free_flow, confidence = (rows[n].astype(float).round(3) for n in _MEASURES)
            names, closed = ids[numbers].tolist(), rows["closed"].copy()
            yield Traffic(names, time, speed, free_flow, confidence, closed, shapes)
        used = np.flatnonzero(version_sent != never)
        self._report([ids[n] for n in used if not self._shape(ids[n], version_sent[n])], len(used))

    def _shape(self, segment_id: str, version: int) -> Segment | None:
        listed = self._catalog.versions[version].shape if version >= 0 else None
        return self._shapes.get(segment_id, listed)

    def _report(self, shapeless: list[str], segments: int) -> None:
        if self._catalog.versions and not self._tally.accepted:
            raise InputError(
                f"{self._path}: this lists segments, and holds no readings. Give the readings, "
                f"with this file beside them or as {self._hints.setting('segments')}."
            )
        if not segments:
            period = " in the period" if self._tally.accepted else ""
            self._hints.warn(f"{self._path} holds no traffic readings{period}.")
        elif shapeless:
            self._hints.warn(
                f"{len(shapeless):,} of {segments:,} traffic segments, such as {shapeless[0]}, "
                "have no shape and cannot be matched to roads. Request shapes from HERE, or name "
                f"their map or identification file with {self._hints.setting('segments')}."
            )
