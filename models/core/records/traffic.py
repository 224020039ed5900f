"""Records about traffic."""

from ..types import Instant
from . import Record


class TrafficMatch(Record, frozen=True):
    """How many of the vendors' segments heard from so far lie on the area's roads.

    The rest are either `without_shape`, or have a shape that follows none of the roads.
    """

    table = "traffic_matches"
    time: Instant
    segments: int
    matched: int
    without_shape: int
    share_matched: float
