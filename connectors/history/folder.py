"""Output folders: the marker that says what one is, and how a result replaces an earlier one.

A result is built in a hidden folder inside `out`, and moved up when it is whole. The marker lists
what was moved, and only that is ever removed: files that users add beside it stay.
"""

import fcntl
import os
import shutil
from codecs import BOM_UTF8
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

import msgspec

from ...models.core.errors import InputError

FORMAT = 1
MARKER = "sirenflow.json"
UNFINISHED = ".sirenflow-unfinished"
SERVICE = "service"


class _Versioned(msgspec.Struct, frozen=True):
    format: int


class Marker(_Versioned, frozen=True):
    """The file that says what an output folder is.

    `kind` is `replay`, `comparison`, `demo` or `service`.
    """

    kind: str
    entries: tuple[str, ...] = ()


def read_marker(folder: Path) -> Marker | None:
    """None where Sirenflow did not make the folder."""
    try:
        content = (folder / MARKER).read_bytes().removeprefix(BOM_UTF8)
        found = msgspec.json.decode(content, type=_Versioned).format
        if found == FORMAT:
            return msgspec.json.decode(content, type=Marker)
    except (FileNotFoundError, NotADirectoryError):
        return None
    except (msgspec.DecodeError, UnicodeDecodeError, RecursionError) as error:
        raise InputError(
            f"{folder / MARKER} is damaged or not Sirenflow's ({error}). Restore it, or use "
            "another folder."
        ) from None
    raise InputError(
        f"{folder} is in folder format {found}, and this Sirenflow reads format {FORMAT}. "
        "Upgrade Sirenflow."
    )


def write_marker(folder: Path, kind: str, entries: tuple[str, ...] = ()) -> None:
    temporary = folder / f".{MARKER}.{os.getpid()}.tmp"
    temporary.write_bytes(msgspec.json.encode(Marker(FORMAT, kind, entries)) + b"\n")
    temporary.replace(folder / MARKER)


def check_out(out: Path, overwrite: bool) -> None:
    """Raise `InputError` unless a new result may go to `out`. Call it before slow loading."""
    if not out.exists():
        return
    if not out.is_dir():
        raise InputError(f"--out {out} is a file. Name a new or empty folder.")
    if not _names_in(out):
        return
    marker = read_marker(out)
    if marker is None:
        raise InputError(
            f"--out {out} holds files that are not a Sirenflow result, and even --overwrite "
            "leaves those alone. Name a new or empty folder."
        )
    inner = (read_marker(out / name) for name in _names_in(out) & set(marker.entries))
    if any(found and found.kind == SERVICE for found in (marker, *inner)):
        raise InputError(
            f"--out {out} holds the state of a live service, which is never overwritten. "
            "Name another folder."
        )
    if not overwrite:
        raise InputError(
            f"--out {out} holds an earlier {marker.kind}. Add --overwrite to replace it, or name "
            "another folder."
        )


@contextmanager
def new_run_folder(out: Path, overwrite: bool = False, kind: str = "replay") -> Iterator[Path]:
    """Yield an empty folder to write in. If the block fails, `out` is left as it was."""
    check_out(out, overwrite)
    is_new = not out.exists()
    out.mkdir(parents=True, exist_ok=True)
    work = out.absolute() / UNFINISHED
    with _alone_in(out):
        check_out(out, overwrite)
        try:
            shutil.rmtree(work, ignore_errors=True)
            (work / "new").mkdir(parents=True)
            yield work / "new"
            _move_up(work, kind)
        finally:
            shutil.rmtree(work, ignore_errors=True)
            if is_new:
                with suppress(OSError):
                    out.rmdir()  # succeeds only if nothing was delivered


def _names_in(folder: Path) -> set[str]:
    return {path.name for path in folder.iterdir()} - {UNFINISHED, ".DS_Store", "lost+found"}


@contextmanager
def _alone_in(out: Path) -> Iterator[None]:
    descriptor = os.open(out, os.O_RDONLY)
    try:
        try:
            fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            raise InputError(
                f"--out {out} is being written by another Sirenflow. Wait, or name another folder."
            ) from None
        except OSError:
            pass  # some network file systems cannot lock a folder
        yield
    finally:
        os.close(descriptor)


def _move_up(work: Path, kind: str) -> None:
    """The marker leaves first and arrives last, so no reader takes a mixture for a result."""
    out, new, old = work.parent, work / "new", work / "old"
    fresh = sorted(_names_in(new) - {MARKER})
    write_marker(new, kind, tuple(fresh))
    old.mkdir()
    if earlier := read_marker(out):
        for name in [MARKER, *(_names_in(out) & set(earlier.entries) - {MARKER})]:
            (out / name).rename(old / name)
    for name in [*fresh, MARKER]:
        _set_aside(out / name)
        (new / name).rename(out / name)


def _set_aside(path: Path) -> None:
    """Keep a user's file that has the name of one of ours, as NAME.kept."""
    if os.path.lexists(path):
        kept = path.with_name(f"{path.name}.kept")
        _set_aside(kept)
        path.rename(kept)
