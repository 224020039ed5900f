"""Keeps numba's cache of compiled functions true to the source, with nothing to remember.

Numba checks only the file that a function is in. So it would keep running old code after a change
to a function, a constant or a tuple type in another file. `cache` closes that gap for every
`@njit(cache=True)` in the project, and this module puts it in place without importing numba, which
most commands never need.
"""

import sys
from collections.abc import Callable
from typing import TypeVar

from .after_import import after_import

_NUMBA = "numba"
_unregistered: list[Callable[..., object]] = []
Plain = TypeVar("Plain", bound=Callable[..., object])


def guard_compile_cache() -> None:
    """Check the project's cached functions against all that they use, once numba is imported."""
    after_import(_NUMBA, _install)


def jitable(function: Plain) -> Plain:
    """Let compiled code call a plain function, without importing numba for it."""
    _unregistered.append(function)
    if _NUMBA in sys.modules:
        _install()
    return function


def load_compiler() -> None:
    """Do now what numba would do at the first call of any compiled function."""
    from numba.core.registry import cpu_target

    cpu_target.target_context.refresh()  # pyright: ignore[reportAttributeAccessIssue]


def _install() -> None:
    from numba.core import dispatcher
    from numba.extending import register_jitable

    from .cache import cache_for

    dispatcher.FunctionCache = cache_for  # pyright: ignore[reportAttributeAccessIssue]
    while _unregistered:
        register_jitable(_unregistered.pop())
