import threading
from functools import partial

import bytewax.operators as op
import numpy as np
import pytest
from bytewax.dataflow import Dataflow
from bytewax.testing import TestingSink as ListSink
from bytewax.testing import TestingSource as ListSource
from bytewax.testing import cluster_main

from sirenflow.flows.traffic import traffic_step
from sirenflow.models.core.events import RoadSpeeds, Stamped, Tick
from sirenflow.models.core.records.traffic import TrafficMatch
from sirenflow.models.forecast.speeds.profile import ProfileForecaster
from sirenflow.models.travel.road_load import ShardLoad, TrafficLoad
from sirenflow.models.travel.traffic.area_traffic import TrafficParts
from tests.models.travel.roads.towns import readings, river_town, shape

AREA, NETWORK = river_town()
SHAPES = [shape(f"s{x}", (x, 100), (x + 200, 100)) for x in range(-3000, 3800, 170)]
IDS = [segment.segment_id for segment in SHAPES]


def edge_costs(items):
    load = TrafficLoad(NETWORK)
    for item in items:
        if isinstance(item, RoadSpeeds):
            load.replace(item.shard, ShardLoad.of(item, len(load.cost)))
    return load.cost


@pytest.mark.parametrize("workers", [1, 2])
def test_shards_on_any_number_of_workers_agree_with_one_machine(workers):
    threads = set()

    def new_forecaster():
        threads.add(threading.get_ident())
        return ProfileForecaster(AREA.zone)

    speed_kmh, closed = np.linspace(5, 36, len(IDS)), np.arange(len(IDS)) == 7
    events = [
        Stamped(1e6, readings(IDS, 1e6, speed_kmh, closed=closed, shapes=SHAPES[20:])),
        Stamped(1e6 + 5, Tick()),
    ]
    parts = {"north/east": TrafficParts(NETWORK, new_forecaster, SHAPES[:20]), "no roads": None}
    flow, out = Dataflow("test"), []
    stream = op.input("in", flow, ListSource([(id, e) for e in events for id in parts]))
    op.output("out", traffic_step("traffic", stream, parts.get), ListSink(out))
    cluster_main(flow, [], 0, worker_count_per_proc=workers)

    whole = TrafficParts(NETWORK, partial(ProfileForecaster, AREA.zone), SHAPES[:20]).whole()
    expected = [item for now, event in events for item in whole.handle(event, now)]
    items = [stamped.item for _, stamped in out]
    assert {area_id for area_id, _ in out} == {"north/east"}
    assert len(threads) == workers
    assert len({item.shard for item in items if isinstance(item, RoadSpeeds)}) > 10
    assert edge_costs(items) == pytest.approx(edge_costs(expected), rel=0.03)
    assert (edge_costs(items) > NETWORK.free_s).sum() > 10
    if workers == 1:
        assert items[-1] == expected[-1] == TrafficMatch(1e6 + 5, 40, 40, 0, 1.0)
