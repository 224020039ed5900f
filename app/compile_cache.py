"""Numba keeps compiled code beside the package, or else in the user's cache folder.

It refuses to load a cached function when it can write to neither, as in a read-only container.
"""

import atexit
import os
import shutil
import sys
import tempfile
from pathlib import Path

from .terminal.console import warn

VARIABLE = "NUMBA_CACHE_DIR"


def ensure_compile_cache() -> None:
    """Call it before numba is imported. The last resort is private, since the cache is code."""
    places = (os.environ.get(VARIABLE), Path(__file__).with_name("__pycache__"), _user_cache())
    if any(place and _can_write(Path(place)) for place in places):
        return
    os.environ[VARIABLE] = folder = tempfile.mkdtemp(prefix="sirenflow-")
    atexit.register(shutil.rmtree, folder, ignore_errors=True)
    warn(f"compiled code cannot be kept, so starts are slow. Set {VARIABLE} to a writable folder.")


def _user_cache() -> str:
    if sys.platform == "darwin":
        return os.path.expanduser("~/Library/Caches/numba")  # noqa: PTH111 (there may be no home)
    root = os.environ.get("XDG_CACHE_HOME", os.path.expanduser("~/.cache"))  # noqa: PTH111
    return f"{root}/numba"


def _can_write(folder: Path) -> bool:
    """Whether the folder, or the nearest one above it that exists, takes new files."""
    existing = next(path for path in (folder, *folder.parents) if os.path.lexists(path))
    return existing.is_dir() and os.access(existing, os.W_OK | os.X_OK)
