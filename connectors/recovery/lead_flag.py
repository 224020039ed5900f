"""How dispatch tells the other roles on its state folder that their copy leads."""

import os
from pathlib import Path


class LeadFlag:
    """A file lock. It writes nothing, and the kernel lowers it when dispatch dies."""

    def __init__(self, path: Path) -> None:
        self._descriptor = os.open(path, os.O_WRONLY | os.O_CREAT, 0o666)

    def set(self, leads: bool) -> None:
        os.lockf(self._descriptor, os.F_LOCK if leads else os.F_ULOCK, 0)

    def is_set(self) -> bool:
        """For other processes than the one that sets it. Asking takes no lock."""
        try:
            os.lockf(self._descriptor, os.F_TEST, 0)
        except (BlockingIOError, PermissionError):
            return True
        return False
