"""Tells from a file's content which format it is in."""

import io
import re
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager, suppress
from enum import StrEnum
from itertools import chain
from pathlib import Path
from typing import IO

from ...models.core.errors import InputError
from ...models.core.events import Traffic
from ...models.core.records.inputs import Reject
from ..tables import Source, read_chunks, sources
from ..tables.decoding import Decoder, encoding_of
from ..tables.documents import is_json_lines
from . import here_v6, here_v7, inrix, nws, weather_documents
from .documents import MAX_DOCUMENT_BYTES, Document, vendor_error
from .incident_files import speaks_of_calls
from .segment_tables import lists_segments
from .traffic_tables import is_traffic
from .weather_documents import WeatherResponse
from .weather_tables import is_weather

_SNIFFED_BYTES = 4096
_BLOCK_BYTES = 4 << 20


class FileKind(StrEnum):
    """What a file holds."""

    TRAFFIC = "traffic"
    WEATHER = "weather"
    INCIDENTS = "incidents"


def traffic_reader(document: Document) -> Callable[[Document], Iterable[Traffic | Reject]] | None:
    keys = document.keys
    if "sourceUpdated" in keys and "results" in keys:
        return here_v7.read_flow
    if "RWS" in keys:
        return here_v6.read_flow
    return inrix.read_speeds if inrix.holds_speeds(document) else None


def weather_reader(document: Document) -> Callable[[Document], WeatherResponse] | None:
    keys, head = document.keys, document.data[:_SNIFFED_BYTES]
    if "currently" in keys or {"hourly", "flags"} <= keys or {"hourly", "offset"} <= keys:
        return weather_documents.read_dark_sky
    if keys & {"hourly", "current", "current_weather", "daily"} and "latitude" in keys:
        return weather_documents.read_open_meteo
    if document.is_list and b'"utc_offset_seconds"' in head:
        return weather_documents.read_open_meteo
    if "data" in keys and re.search(rb'"(wind_spd|ob_time|timestamp_utc)"', head):
        return weather_documents.read_weatherbit
    if keys & {"properties", "features"} and re.search(rb'"unitCode"|wx:ObservationStation', head):
        return nws.read_nws
    return None


def refuse_error_body(document: Document) -> None:
    if cause := vendor_error(document):
        raise InputError(
            f"{document.source}: this is a service's error response, and holds no data: "
            f"{cause[:500]}. Mend the request, and fetch it again."
        )


def _is_vendors(document: Document) -> bool:
    return bool(traffic_reader(document) or weather_reader(document) or vendor_error(document))


@contextmanager
def _as_utf8(source: Source, head: bytes) -> Iterator[IO[bytes]]:
    if encoding_of(head[:1024]) == "utf-8":
        with source.open() as stream:
            yield stream
    else:
        yield io.BytesIO(Decoder(source).whole().encode())


def _document(name: str, data: bytes) -> Document:
    is_flow = b'"sourceUpdated"' in data[:100]
    return Document(name, data, here_v7.parse_flow if is_flow else None)


def _lines(source: Source, head: bytes) -> Iterator[tuple[int, bytes]]:
    """A response may be a line of megabytes, which `readline` would gather in small pieces."""
    number, begun = 0, []
    with _as_utf8(source, head) as stream:
        for block in chain(iter(lambda: stream.read(_BLOCK_BYTES), b""), [b"\n"]):
            start = 0
            while (end := block.find(b"\n", start)) >= 0:
                line = b"".join(filter(None, [*begun, block[start:end]]))
                number, begun, start = number + 1, [], end + 1
                if line and not line.isspace():
                    yield number, line
            begun.append(block[start:])
            if sum(map(len, begun)) > MAX_DOCUMENT_BYTES:
                raise InputError(
                    f"{source.name}: a response is over the limit of {MAX_DOCUMENT_BYTES >> 20} "
                    "MiB. Request smaller areas."
                )


def responses(source: Source) -> Iterator[Document | InputError] | None:
    """The vendor's responses in a file: one, or one a line. None if the file is to be a table.

    A line that is broken gives its error, so that it does not cost the others.
    """
    head = source.head(_SNIFFED_BYTES)
    text = head.decode(encoding_of(head), "replace").lstrip("\ufeff \t\r\n")
    if not head.strip():
        raise InputError(f"{source.name}: the file is empty. Fetch or export it again.")
    if not re.match(r'<|\{\s*["}]|\[\s*[\[{\]]', text):
        return None
    if text.startswith("{"):
        lines = _lines(source, head)
        with suppress(InputError):
            first = _document(source.name, next(lines)[1])
            return _line_by_line(first, lines) if _is_vendors(first) else None
        if is_json_lines(text):
            return None
    whole = _document(source.name, Decoder(source).whole().encode())
    return iter([whole]) if text.startswith("<") or _is_vendors(whole) else None


def _line_by_line(
    first: Document, lines: Iterator[tuple[int, bytes]]
) -> Iterator[Document | InputError]:
    yield first
    for number, line in lines:
        try:
            yield _document(f"{first.source}, line {number}", line)
        except InputError as error:
            yield error


def _kind_of_source(source: Source) -> FileKind:
    documents = responses(source)
    if documents is None:
        table = next(read_chunks(source))
        if is_traffic(table) or lists_segments(table):
            return FileKind.TRAFFIC
        has_calls = speaks_of_calls(table)
        return FileKind.WEATHER if is_weather(table) and not has_calls else FileKind.INCIDENTS
    first = None
    for document in documents:
        if isinstance(document, Document) and not vendor_error(document):
            if traffic_reader(document):
                return FileKind.TRAFFIC
            if weather_reader(document):
                return FileKind.WEATHER
        first = first or document
    if isinstance(first, Document):
        refuse_error_body(first)
    raise InputError(f"{source.name}: this is not a response of HERE flow or INRIX speeds.")


def kind_of(path: Path) -> FileKind:
    """By the first file that shows it. A table of no other kind may hold incidents."""
    errors = []
    for source in sources(path):
        try:
            return _kind_of_source(source)
        except InputError as error:
            errors.append(error)
    raise errors[0]
