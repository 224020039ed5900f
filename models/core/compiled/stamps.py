"""A stamp of everything that numba bakes into a compiled function.

That is its own code and, wherever they are defined, the functions that it calls, the values of the
constants that it reads, and the fields of the tuple types that it builds. The stamp is taken from
the loaded objects and not from files, so an edit to anything else costs no compiling.
"""

import hashlib
from collections.abc import Iterator
from enum import Enum
from types import CodeType, FunctionType, ModuleType

import numpy as np

PROJECT = __name__.partition(".")[0]


def is_ours(module_name: str | None) -> bool:
    return (module_name or "").partition(".")[0] == PROJECT


def stamp_of(function: FunctionType) -> str:
    """A digest that is the same in every process, until something that the function uses changes.

    >>> stamp_of(is_ours) == stamp_of(is_ours) != stamp_of(stamp_of)
    True
    """
    return hashlib.sha256(repr(list(_parts(function, (), set()))).encode()).hexdigest()


def _parts(value: object, names: tuple[str, ...], seen: set[object]) -> Iterator[object]:
    """`names` are those in the code that reads `value`: of a module, only they matter."""
    if function := getattr(value, "py_func", None):
        yield sorted(getattr(value, "targetoptions", {}).items()), getattr(value, "locals", None)
        value = function
    if isinstance(value, FunctionType):
        yield value.__module__, value.__qualname__
        if is_ours(value.__module__) and value not in seen:
            seen.add(value)
            yield from _function_parts(value, seen)
    elif isinstance(value, ModuleType):
        yield value.__name__
        if is_ours(value.__name__) and (value, names) not in seen:
            seen.add((value, names))
            yield from _parts([vars(value).get(name) for name in names], names, seen)
    elif isinstance(value, CodeType):
        yield value.co_code, value.co_names, value.co_varnames
        yield from _parts(value.co_consts, names, seen)
    elif isinstance(value, type):
        yield value.__module__, value.__qualname__, getattr(value, "_fields", None)
        yield getattr(value, "_field_defaults", None)
        yield list(value) if issubclass(value, Enum) else None
    elif isinstance(value, np.ndarray):
        yield value.dtype, value.shape, value.tobytes()
    elif isinstance(value, tuple | list):
        yield getattr(value, "_fields", None), len(value)
        for item in value:
            yield from _parts(item, names, seen)
    else:
        yield sorted(map(repr, value)) if isinstance(value, frozenset) else value


def _function_parts(function: FunctionType, seen: set[object]) -> Iterator[object]:
    names = tuple(_names(function.__code__))
    used = [function.__globals__.get(name) for name in names]
    enclosed = [cell.cell_contents for cell in function.__closure__ or ()]
    forms = vars(function).get("compiled_from")  # for a function that numba does not read
    yield from _parts(
        (function.__code__, function.__defaults__, used, enclosed, forms), names, seen
    )


def _names(code: CodeType) -> Iterator[str]:
    yield from code.co_names
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _names(constant)
