"""Live traffic, keyed by area and shard so that it spreads over a cluster's workers.

readings ─▶ split by segment ─▶ shards ─┬─▶ road speeds
                                        └─▶ tally for each area ─▶ share matched
"""

from collections.abc import Callable, Iterator

import bytewax.operators as op

from ..models.core.events import Event, RoadSpeeds, Stamped, Tick, Traffic
from ..models.core.machine import Machine, Output
from ..models.core.records.inputs import Reject
from ..models.travel.traffic.area_traffic import SHARDS, TrafficParts, split
from .guard import handle_or_refuse
from .stages import Keyed, machine_step

Item = tuple[str, Stamped]


def traffic_step(step_id: str, stream: Keyed, parts: Callable[[str], TrafficParts | None]) -> Keyed:
    """`Traffic` and `Tick` in; `RoadSpeeds`, `TrafficMatch` and `Reject` out, keyed by area.

    An area with no `parts` has no use for traffic. `parts` is called often, and must be quick.
    """

    def to_shards(item: Item) -> Iterator[Item]:
        area_id, (now, event) = item
        if isinstance(event, Traffic | Tick) and parts(area_id):
            every = ((shard, event) for shard in range(SHARDS))
            for shard, part in split(event) if isinstance(event, Traffic) else every:
                yield f"{shard}/{area_id}", Stamped(now, part)

    def parts_of(area_id: str) -> TrafficParts:
        found = parts(area_id)
        assert found, "only areas with parts are given keys"
        return found

    def build_shard(key: str) -> Machine:
        shard, _, area_id = key.partition("/")
        return _Refusing(parts_of(area_id).shard(int(shard)))

    sharded = op.flat_map(f"{step_id}_split", stream, to_shards)
    found = machine_step(f"{step_id}_shards", sharded, build_shard, _is_tick)
    by_area = op.map(f"{step_id}_by_area", found, lambda item: (item[0].partition("/")[2], item[1]))
    return machine_step(
        f"{step_id}_tally", by_area, lambda id: parts_of(id).tally(), _skips_the_tally
    )


class _Refusing:
    """A batch that breaks a shard is refused, or it would be read again after every restart."""

    def __init__(self, shard: Machine) -> None:
        self._shard = shard
        self.snapshot, self.restore = shard.snapshot, shard.restore

    def handle(self, event: Event, now: float) -> list[Output]:
        return handle_or_refuse(self._shard, event, now)


def _is_tick(event: object) -> bool:
    return isinstance(event, Tick)


def _skips_the_tally(event: object) -> bool:
    return isinstance(event, RoadSpeeds | Reject)
