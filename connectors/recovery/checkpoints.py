"""Dispatch's checkpoint: one file, written by a thread of its own so that no call waits for it."""

import logging
import queue
import threading
import zlib
from pathlib import Path

from msgspec import Struct

from ...models.core.errors import InputError
from ...models.core.machine import pack, unpack
from ..history.files import atomically
from ..kafka.reader import Positions
from .journal import JOURNAL, Origin

FORMAT = 2
"""Format 1 is not compressed, and has the dispatch engine's older state. It is still read."""
log = logging.getLogger("sirenflow.checkpoint")


class Checkpoint(Struct, frozen=True):
    """Every area's state after the messages before `inputs`, and those in `handled`.

    Whatever was published later lies at or after `outputs`.
    """

    inputs: Positions = Positions()
    handled: frozenset[Origin] = frozenset()
    outputs: Positions = Positions()
    areas: dict[str, bytes] = {}

    def journal_offset(self, cluster_id: str | None) -> int:
        """Where the entries that it lacks begin, on this cluster."""
        on_it = self.outputs.cluster_id == cluster_id
        return max(self.outputs.offsets.get(JOURNAL, 0), 0) if on_it else 0


def read_checkpoint(path: Path) -> Checkpoint:
    if not path.exists():
        return Checkpoint()
    try:
        version, *rest = unpack(path.read_bytes(), list)
        if version not in range(1, FORMAT + 1):
            raise InputError(
                f"{path} is in checkpoint format {version}, and this Sirenflow reads format "
                f"{FORMAT}. Upgrade Sirenflow."
            )
        checksum, body = rest
        if zlib.crc32(body) == checksum:
            return unpack(zlib.decompress(body) if version > 1 else body, Checkpoint)
    except (ValueError, TypeError, zlib.error):
        pass
    raise InputError(f"{path} is damaged. Delete it, and dispatch recovers from the journal topic.")


class CheckpointWriter:
    """A background writer. While the disk is full or broken it skips, and `failing` is set."""

    def __init__(self, path: Path) -> None:
        self._path = path
        self._waiting: queue.Queue[Checkpoint] = queue.Queue()
        self.failing = False
        threading.Thread(target=self._work, name="checkpoints", daemon=True).start()

    def submit(self, checkpoint: Checkpoint) -> None:
        """Returns at once. It takes the place of one that is still waiting."""
        try:
            self._waiting.get_nowait()
            self._waiting.task_done()
        except queue.Empty:
            pass
        self._waiting.put(checkpoint)

    def wait(self) -> None:
        self._waiting.join()

    def _work(self) -> None:
        while True:
            body = zlib.compress(pack(self._waiting.get()), 1)
            try:
                with atomically(self._path, durable=True) as temporary:
                    temporary.write_bytes(pack((FORMAT, zlib.crc32(body), body)))
                self.failing = False
            except OSError as error:
                if not self.failing:
                    log.error(
                        "cannot write %s (%s). Dispatch goes on. Check the disk's free space.",
                        self._path,
                        error.strerror,
                    )
                self.failing = True
            self._waiting.task_done()
