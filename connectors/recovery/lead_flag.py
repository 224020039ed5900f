"""How dispatch tells the other roles on its state folder that their copy leads."""

import fcntl
from pathlib import Path


class LeadFlag:
    """A file lock. It writes nothing, and the kernel lowers it when dispatch dies."""

    def __init__(self, path: Path) -> None:
        self._file = path.open("a")

    def set(self, leads: bool) -> None:
        fcntl.flock(self._file, fcntl.LOCK_SH if leads else fcntl.LOCK_UN)

    def is_set(self) -> bool:
        """For another process than the one that sets it."""
        try:
            fcntl.flock(self._file, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            return True
        fcntl.flock(self._file, fcntl.LOCK_UN)
        return False
