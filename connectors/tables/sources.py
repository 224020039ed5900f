"""From a path to the byte streams behind it: patterns, folders, gzip and zip."""

import glob
import io
import lzma
import zipfile
import zlib
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager
from dataclasses import dataclass
from functools import partial
from itertools import islice
from pathlib import Path, PurePosixPath
from typing import IO, Any

from isal import igzip, isal_zlib

from ...models.core import limits
from ...models.core.errors import InputError

TABLE_SUFFIXES = {
    *(".csv", ".tsv", ".tab", ".psv", ".xlsx", ".xlsm", ".xlsb", ".xls", ".ods", ".parquet", ".pq"),
    *(".json", ".jsonl", ".ndjson", ".geojson", ".gz", ".zip"),
}
_UNPACKING: tuple[Any, ...] = (zlib.error, isal_zlib.error, lzma.LZMAError, zipfile.BadZipFile)
_DAMAGE = (OSError, EOFError, NotImplementedError, *_UNPACKING)

Opener = Callable[[], AbstractContextManager[IO[bytes]]]


@dataclass(frozen=True)
class Source:
    """One unpacked file. `name` is for messages; `path` is set if it lies on disk as it is."""

    name: str
    opener: Opener
    path: Path | None = None

    @contextmanager
    def open(self) -> Iterator[IO[bytes]]:
        try:
            with self.opener() as stream:
                yield stream
        except _DAMAGE as error:
            raise _unreadable(self.name, error) from None

    def head(self, size: int) -> bytes:
        with self.open() as stream:
            return stream.read(size)

    def read(self) -> bytes:
        """All of it, for a format that cannot be streamed."""
        parts, size = [], 0
        with self.open() as stream:
            while part := stream.read(16 << 20):
                parts.append(part)
                if (size := size + len(part)) > limits.MAX_DOCUMENT_BYTES:
                    raise InputError(
                        f"{self.name}: over the limit of {limits.MAX_DOCUMENT_BYTES >> 20:,} MiB "
                        "for a file that is read whole. Split it, or save it as CSV or JSON lines."
                    )
        return b"".join(parts)


def sources(path: Path) -> Iterator[Source]:
    """Every file that the path names, in order of name, with archives opened."""
    for file in _files(path):
        name = str(file)
        allowance = _Allowance(name, file.stat().st_size)
        yield from _unpack(Source(name, partial(file.open, "rb"), file), allowance, 0)


def is_workbook(archive: zipfile.ZipFile) -> bool:
    return not {"xl/workbook.xml", "xl/workbook.bin", "content.xml"}.isdisjoint(archive.namelist())


def _files(path: Path) -> list[Path]:
    if path.is_file():
        return [path]
    if path.is_dir():
        found = _tables_among([f.relative_to(path) for f in _matches(path, "**/*") if f.is_file()])
        if not found:
            raise InputError(f"{path}: this folder holds no table. Name the file itself.")
        return [path / file for file in found]
    if path.exists():
        raise InputError(f"{path}: this is not an ordinary file. Save the table to a file first.")
    base = next(parent for parent in path.parents if parent.is_dir())
    matches = _matches(base, str(path.relative_to(base)))
    if not matches:
        raise InputError(f"{path}: no such file. Check the path.")
    nested = (_files(match) for match in matches if not match.name.startswith("~$"))
    return list(dict.fromkeys(file for files in nested for file in files))


def _matches(base: Path, pattern: str) -> list[Path]:
    names = glob.iglob(pattern, root_dir=base, recursive=True)  # noqa: PTH207 (skips hidden files)
    found = sorted(islice(names, limits.MAX_FILES + 1))
    if len(found) > limits.MAX_FILES:
        raise InputError(f"{base / pattern}: over the limit of {limits.MAX_FILES:,} files.")
    return [base / name for name in found if (base / name).exists()]


def _tables_among(files: list[Any]) -> list[Any]:
    """Without the litter that systems leave, and without notes if there is anything else."""
    litter = (".", "~$", "_SUCCESS", "_metadata", "_common_metadata", "_temporary", "__MACOSX")
    files = [file for file in files if not any(part.startswith(litter) for part in file.parts)]
    tables = [file for file in files if file.suffix.lower() in TABLE_SUFFIXES]
    return tables or [file for file in files if file.suffix.lower() in ("", ".txt", ".dat", ".xml")]


class _Allowance:
    """How many bytes one file on disk may unpack to."""

    def __init__(self, name: str, packed_bytes: int) -> None:
        self._name = name
        self._most = max(limits.FREE_EXPANSION_BYTES, limits.MAX_EXPANSION * packed_bytes)

    def check(self, unpacked_bytes: int) -> None:
        if unpacked_bytes > self._most:
            raise InputError(
                f"{self._name}: it unpacks to over the limit of {limits.MAX_EXPANSION} times its "
                "size. If it is sound, unpack it yourself and name the result."
            )


class _Metered(io.RawIOBase):
    def __init__(self, stream: Any, allowance: _Allowance) -> None:
        self._stream, self._allowance, self._read = stream, allowance, 0

    def readable(self) -> bool:
        return True

    def readinto(self, buffer: Any) -> int:
        count = self._stream.readinto(buffer)
        self._read += count
        self._allowance.check(self._read)
        return count


def _unpack(source: Source, allowance: _Allowance, layers: int) -> Iterator[Source]:
    magic = source.head(4)
    if magic[:2] != b"\x1f\x8b" and magic not in (b"PK\x03\x04", b"PK\x05\x06"):
        yield source
    elif layers == limits.MAX_ARCHIVE_LAYERS:
        raise InputError(f"{source.name}: over the limit of {layers} nested archives.")
    elif magic[:2] == b"PK":
        yield from _members(source, allowance, layers)
    else:

        @contextmanager
        def opener() -> Iterator[IO[bytes]]:
            with source.open() as packed, igzip.IGzipFile(fileobj=packed) as stream:
                yield io.BufferedReader(_Metered(stream, allowance))

        yield from _unpack(Source(source.name, opener), allowance, layers + 1)


def _members(source: Source, allowance: _Allowance, layers: int) -> Iterator[Source]:
    packed = source.path or io.BytesIO(source.read())
    try:
        with zipfile.ZipFile(packed) as archive:
            entries, workbook = archive.infolist(), is_workbook(archive)
    except (*_DAMAGE, ValueError) as error:
        raise _unreadable(source.name, error) from None
    allowance.check(sum(entry.file_size for entry in entries))  # zipfile reads no more than stated
    if workbook:
        yield source
        return
    if any(entry.flag_bits & 1 for entry in entries):
        raise InputError(f"{source.name}: the archive has a password. Unpack it yourself.")
    files = {PurePosixPath(e.filename): e for e in entries if e.filename and not e.is_dir()}
    members = sorted(_tables_among(list(files)))
    if not members:
        raise InputError(f"{source.name}: the archive holds no table. Export one as CSV.")
    if len(members) > limits.MAX_FILES:
        raise InputError(f"{source.name}: over the limit of {limits.MAX_FILES:,} files.")

    @contextmanager
    def opener(entry: zipfile.ZipInfo) -> Iterator[IO[bytes]]:
        with zipfile.ZipFile(packed) as archive, archive.open(entry) as stream:
            yield stream

    for member in members:
        inner = Source(f"{source.name}/{member}", partial(opener, files[member]))
        yield from _unpack(inner, allowance, layers + 1)


def _unreadable(name: str, error: Exception) -> InputError:
    if isinstance(error, OSError) and error.strerror:
        return InputError(f"{name}: cannot be read ({error.strerror}). Check its rights.")
    return InputError(f"{name}: the file is damaged or cut short ({error}). Export it again.")
