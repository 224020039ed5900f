"""Keeps bytes that depend on the installation alone beside its compiled Python."""

import hashlib
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path

from .files import atomically

FOLDER = Path(__file__).with_name("__pycache__")


def kept(name: str, made_from: str, make: Callable[[], bytes]) -> bytes:
    """They are made again if `made_from` has changed, or the file is damaged or cannot be kept."""
    path = FOLDER / f"{name}.kept"

    def seal(content: bytes) -> bytes:
        return hashlib.sha256(made_from.encode() + content).digest()

    with suppress(OSError):
        stored, size = path.read_bytes(), hashlib.sha256().digest_size
        if stored[:size] == seal(stored[size:]):
            return stored[size:]
    content = make()
    with suppress(OSError), atomically(path) as temporary:
        temporary.write_bytes(seal(content) + content)
    return content
