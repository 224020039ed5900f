"""A call as a policy sees it."""

from typing import NamedTuple

from ..core.types import Point


class Call(NamedTuple):
    """A call that needs a unit. Priority 1 is the most urgent, and `cell` indexes the area's."""

    id: str
    point: Point
    cell: int
    priority: int
