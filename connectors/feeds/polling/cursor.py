"""Where an incident poller has got to: the latest call, and the calls around it that were sent."""

from pathlib import Path

import msgspec
from msgspec import Struct, field

from ....models.core.errors import InputError
from ...history.files import atomically

FORMAT = 1


class _CursorHeading(Struct):
    format: int


class Sent(Struct, array_like=True):
    """An incident's time, and a digest of what was sent for it."""

    time: float
    digest: str


class Cursor(Struct):
    """An incident poller's saved progress.

    `feed` is a digest of the address and the filter. Calls before `first` are not wanted.

    `columns` holds what was recognised, so that a call's id cannot come from another field later.
    """

    feed: str
    first: float
    latest: float
    sent: dict[str, Sent] = field(default_factory=dict)
    columns: dict[str, str] = field(default_factory=dict)
    format: int = FORMAT


def load_cursor(path: Path, feed: str) -> Cursor | None:
    if not path.exists():
        return None
    data = path.read_bytes()
    try:
        version = msgspec.json.decode(data, type=_CursorHeading).format
        if version != FORMAT:
            raise InputError(
                f"{path}: this cursor has format {version}, and this version reads format "
                f"{FORMAT}. Upgrade Sirenflow."
            )
        cursor = msgspec.json.decode(data, type=Cursor)
    except (msgspec.DecodeError, ValueError, RecursionError) as error:
        raise InputError(
            f"{path}: not a cursor ({error}). Give another --cursor, with --since to go back."
        ) from None
    if cursor.feed != feed:
        raise InputError(
            f"{path}: this cursor is for another --url or --where. Give each feed its own."
        )
    return cursor


def save_cursor(cursor: Cursor, path: Path) -> None:
    with atomically(path, durable=True) as unfinished:
        unfinished.write_bytes(msgspec.json.encode(cursor))
