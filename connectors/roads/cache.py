"""Keeps prepared networks in the user's cache folder, named by what they were made from.

An entry that is missing, damaged or of another format is made again. If the folder cannot be
written, the network is prepared on every start.
"""

import hashlib
import os
import tempfile
from collections.abc import Callable
from contextlib import suppress
from dataclasses import fields
from pathlib import Path

from ...models.core.errors import InputError
from ...models.core.machine import pack, unpack
from ...models.travel.roads.network import RoadNetwork
from .shapefile_parts import shapefile_parts

FORMAT = 2
"""Raise it whenever reading or preparing would give another network from the same file."""

KEPT_ENTRIES = 20
_DIGEST_BYTES = 32


def cached_network(path: Path, options: str, prepare: Callable[[], RoadNetwork]) -> RoadNetwork:
    """`options` spells out whatever else the result depends on."""
    name = f"{_content_key(path, options)}.v{FORMAT}"
    with suppress(OSError, RuntimeError):
        data = (_folder() / name).read_bytes()
        if hashlib.sha256(data[_DIGEST_BYTES:]).digest() == data[:_DIGEST_BYTES]:
            return RoadNetwork(**unpack(data[_DIGEST_BYTES:]))
    network = prepare()
    with suppress(OSError, RuntimeError):
        _store(network, _folder() / name)
    return network


def _folder() -> Path:
    """Raises RuntimeError for a user with no home."""
    return Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache") / "sirenflow" / "roads"


def _content_key(path: Path, options: str) -> str:
    key = hashlib.sha256(options.encode())
    try:
        beside = shapefile_parts(path).values() if path.suffix.lower() == ".shp" else ()
        for part in (path, *beside):
            with part.open("rb") as file:
                key.update(hashlib.file_digest(file, "sha256").digest())
    except OSError as error:
        raise InputError(
            f"{path}: cannot read the roads ({error.strerror}). Check area.roads."
        ) from None
    return key.hexdigest()[:32]


def _store(network: RoadNetwork, entry: Path) -> None:
    data = pack({field.name: getattr(network, field.name) for field in fields(network)})
    entry.parent.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory(dir=entry.parent) as scratch:
        draft = Path(scratch, entry.name)
        draft.write_bytes(hashlib.sha256(data).digest() + data)
        draft.replace(entry)
    entries = sorted(entry.parent.glob("*.v*"), key=lambda file: file.stat().st_mtime)
    for old in entries[:-KEPT_ENTRIES]:
        old.unlink()
