"""Numba's cache of one function, keyed by all that the function uses. See `stamps`."""

import pickle
from functools import cached_property
from importlib import import_module
from types import FunctionType
from typing import Any

from numba.core.caching import FunctionCache, IndexDataCacheFile
from numba.core.runtime.nrt import rtsys

from .stamps import is_ours, stamp_of


def cache_for(function: FunctionType) -> FunctionCache:
    """Other packages' functions keep numba's own cache."""
    return (StampedCache if is_ours(function.__module__) else FunctionCache)(function)


class StampedCache(FunctionCache):
    """A cache that compiles again when the function's stamp, or an argument's fields, change."""

    def __init__(self, function: FunctionType) -> None:
        super().__init__(function)
        self._cache_file = _StampedFiles(self._cache_path, self._impl.filename_base, function)

    def load_overload(self, sig: Any, target_context: Any) -> Any:
        """Numba would first import all that it can compile. Stored code needs only the runtime."""
        rtsys.initialize(target_context)
        with self._guard_against_spurious_io_errors():
            return self._load_overload(sig, target_context)

    def _index_key(self, sig: Any, codegen: Any) -> Any:
        """Plain text, since a pickled tuple type would stand for whatever now has its name."""
        return _describe(getattr(sig, "args", sig)), codegen.magic_tuple()


class _StampedFiles(IndexDataCacheFile):
    """The index and the code on disk. Each holds the stamp, since they are written in turn."""

    def __init__(self, folder: str, name: str, function: FunctionType) -> None:
        super().__init__(folder, name, None)
        self._function, self._numba_version = function, self._version

    @cached_property
    def _stamp(self) -> tuple[object, str]:
        """Taken at the first call, by when the function's module has defined all that it uses."""
        return self._numba_version, stamp_of(self._function)

    def save(self, key: Any, data: Any) -> None:
        self._version = self._stamp
        super().save(key, (self._stamp, key, self._dump(data)))

    def load(self, key: Any) -> Any:
        self._version = self._stamp  # numba reads no further in an index of another version
        found = super().load(key)
        if not found or found[:2] != (self._stamp, key):
            return None
        if b"_numba_hashsecret" in found[2]:  # the only symbols that the runtime does not define
            import_module("numba.cpython.hashing")
        return pickle.loads(found[2])


def _describe(kinds: Any) -> tuple:
    """Numba's types by name, with the class and the fields of each named tuple among them."""
    return tuple(
        (
            str(kind),
            repr(getattr(kind, "instance_class", None)),
            getattr(kind, "fields", None) and tuple(kind.fields),
            _describe(getattr(kind, "types", ())),
        )
        for kind in kinds
    )
