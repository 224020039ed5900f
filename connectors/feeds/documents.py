"""A vendor's response: JSON, or XML rewritten as JSON so that one parser reads both."""

import json
import re
from collections.abc import Callable, Iterator, Set
from datetime import UTC, datetime
from functools import cache, cached_property
from typing import Any, TypeVar
from xml.etree import ElementTree

import msgspec
from msgspec import Raw, Struct

from ...models.core.errors import InputError
from ...models.core.records.inputs import Reject
from ..messages.topics import reject

MAX_DOCUMENT_BYTES = 256 << 20
LAST_YEAR = 2200
LAST_INSTANT = datetime(LAST_YEAR, 1, 1, tzinfo=UTC).timestamp()
_FIRST_MILLISECONDS = 1e11
BROKEN = (ValueError, OverflowError, RecursionError, msgspec.DecodeError)

T = TypeVar("T")
Made = TypeVar("Made")


@cache
def _decoder(kind: Any) -> msgspec.json.Decoder:
    return msgspec.json.Decoder(kind, strict=False)


class Document:
    """One response. Only its top level is split up at first, which is enough to recognise it.

    `parse` is for its likely kind. If that gives a struct, it is `whole`, and nothing is split.
    """

    def __init__(
        self, source: str, data: bytes, parse: Callable[[bytes], Struct | None] | None = None
    ) -> None:
        self.source = source
        data = _as_utf8(data).removeprefix(b"\xef\xbb\xbf").lstrip()
        try:
            self.data = _json_from_xml(data) if data.startswith(b"<") else data
            self.is_list = self.data.startswith(b"[")
            self.whole = parse(self.data) if parse else None
            fields = self.whole.__struct_encode_fields__ if self.whole else self.parts
            self.keys: Set[str] = set(fields)
        except (*BROKEN, ElementTree.ParseError, LookupError) as error:
            cause = "it is nested too deeply" if isinstance(error, RecursionError) else error
            raise InputError(
                f"{source}: not valid JSON or XML ({cause}). It may be cut short: fetch it again."
            ) from None

    @cached_property
    def parts(self) -> dict[str, Raw]:
        if self.is_list:
            return {}
        try:
            return _decoder(dict[str, Raw]).decode(self.data)
        except msgspec.DecodeError:
            # Python's own encoder writes NaN, which is not JSON.
            value = json.loads(self.data, parse_constant=lambda _: None)
            self.data = msgspec.json.encode(value)
            return _decoder(dict[str, Raw]).decode(self.data)

    def read(self, kind: type[T], key: str | None = None) -> T:
        """The whole document, or one of its keys. A key that is absent reads as null."""
        try:
            return _decoder(kind).decode(self.data if key is None else self.parts.get(key, b"null"))
        except BROKEN as error:
            raise self.refusal(f"{key or 'the response'} cannot be used ({error})") from None

    def each(
        self, path: str, items: list[Raw], kind: type[T], make: Callable[[T], Made]
    ) -> Iterator[Made | Reject]:
        """What `make` gives for each item. An item that it or `kind` refuses costs only itself."""
        decode = _decoder(kind).decode
        for index, raw in enumerate(items):
            try:
                yield make(decode(raw))
            except BROKEN as error:
                yield reject(self.source, f"{path}[{index}]", error, bytes(raw))

    def refusal(self, problem: str) -> InputError:
        return InputError(f"{self.source}: {problem}. Give the response as the vendor sent it.")


def decode(raw: Raw | bytes, kind: type[T]) -> T:
    return _decoder(kind).decode(raw)


def _as_utf8(data: bytes) -> bytes:
    try:
        if not data.isascii():
            data.decode()
    except UnicodeDecodeError:
        return data.decode("cp1252", "replace").encode()
    return data


def _json_from_xml(data: bytes) -> bytes:
    """Attributes become keys, children become lists under their tag, and text becomes `value`."""

    def plain(element: ElementTree.Element) -> dict[str, Any]:
        fields: dict[str, Any] = {}
        for child in element:
            fields.setdefault(child.tag.rpartition("}")[2], []).append(plain(child))
        if element.text and element.text.strip():
            fields["value"] = [element.text.strip()]
        return fields | element.attrib

    if re.search(rb"<!DOCTYPE|<html", data.replace(b"\0", b""), re.IGNORECASE):
        raise ValueError("it is a web page, or declares a DOCTYPE")
    # The text is UTF-8 by now, whatever its declaration says.
    root = ElementTree.fromstring(data, ElementTree.XMLParser(encoding="utf-8"))
    return msgspec.json.encode(plain(root))


def instant(value: str | float | None, name: str, offset_s: float | None = 0.0) -> float:
    """Epoch seconds or milliseconds, or ISO 8601: `offset_s` ahead of UTC unless it says.

    >>> instant("1970-01-02T01:00:00.0000000+0100", "time"), instant("1970-01-02T01:00", "time")
    (86400.0, 90000.0)
    """
    try:
        if isinstance(value, str):
            moment = datetime.fromisoformat(value.strip())
            ahead_s = 0.0 if moment.tzinfo else offset_s or 0.0
            value = moment.replace(tzinfo=moment.tzinfo or UTC).timestamp() - ahead_s
        elif value is not None and value > _FIRST_MILLISECONDS:
            value /= 1000
        if value is not None and 0 <= value < LAST_INSTANT:
            return float(value)
    except (ValueError, OverflowError, TypeError):
        pass
    raise ValueError(f"{name} = {str(value)[:60]!r} is not a time from 1970 to {LAST_YEAR}")


def vendor_error(document: Document) -> str | None:
    """The cause, if the document is any vendor's error body."""
    keys = document.keys

    def field(key: str) -> Any:
        return document.read(object, key) if key in keys else None

    if {"statusId", "statusText"} <= keys:
        failed = str(field("statusId")) not in ("0", "0.0", "None")
        return f"{field('statusText')} (statusId {field('statusId')})" if failed else None
    error, status = field("error"), field("status")
    if isinstance(error, dict):
        words = [error.get("message"), error.get("details"), f"code {error.get('code')}"]
    elif error or field("errorCode") or ("title" in keys and status in range(400, 600)):
        names = ("title", "error_description", "reason", "message", "cause", "detail", "action")
        words = [error is not True and error, *map(field, names)]
    else:
        return None
    return "; ".join(str(word).rstrip(".") for word in words if word) or "no cause given"
