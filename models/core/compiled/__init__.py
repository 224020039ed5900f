"""Keeps numba's cache of compiled functions true to the source, with nothing to remember.

Numba checks only the file that a function is in. So it would keep running old code after a change
to a function, a constant or a tuple type in another file. `cache` closes that gap for every
`@njit(cache=True)` in the project, and this module puts it in place without importing numba, which
most commands never need.
"""

import sys
from importlib.abc import MetaPathFinder
from importlib.machinery import ModuleSpec, PathFinder
from types import ModuleType

_DISPATCHER = "numba.core.dispatcher"


def guard_compile_cache() -> None:
    """Check the project's cached functions against all that they use, once numba is imported."""
    if _DISPATCHER in sys.modules:
        _install(sys.modules[_DISPATCHER])
    else:
        sys.meta_path.insert(0, _AfterImport())


def _install(dispatcher: ModuleType) -> None:
    from .cache import cache_for

    dispatcher.FunctionCache = cache_for  # pyright: ignore[reportAttributeAccessIssue]


class _AfterImport(MetaPathFinder):
    """An import hook that runs `_install` as soon as numba's dispatcher module has loaded."""

    def find_spec(self, fullname: str, path, target=None) -> ModuleSpec | None:  # noqa: ANN001
        spec = PathFinder.find_spec(fullname, path, target) if fullname == _DISPATCHER else None
        if spec and spec.loader:
            load = spec.loader.exec_module

            def load_and_install(module: ModuleType) -> None:
                load(module)
                _install(module)

            spec.loader.exec_module = load_and_install
        return spec
