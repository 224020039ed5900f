"""An attribute that is worked out when it is first read."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

Value = TypeVar("Value")


class _Lazy:
    def __init__(self, function: Callable[[Any], object]) -> None:
        self._function, self._name = function, function.__name__
        self.__doc__ = function.__doc__

    def __get__(self, instance: object, owner: type | None = None) -> object:
        if instance is None:
            return self
        value = instance.__dict__[self._name] = self._function(instance)
        return value


def lazy(function: Callable[[Any], Value]) -> Value:
    """`functools.cached_property` without the lock that triples its cost before Python 3.12.

    To a type checker it is a plain attribute, so it may stand for a field of a base class.

    >>> class Station:
    ...     @lazy
    ...     def bays(self):
    ...         print("counted")
    ...         return 2
    >>> station = Station()
    >>> station.bays + station.bays
    counted
    4
    """
    return cast(Value, _Lazy(function))
