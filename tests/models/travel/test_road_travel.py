from concurrent.futures import ThreadPoolExecutor
from threading import Event
from zoneinfo import ZoneInfo

import numpy as np
import pytest

from sirenflow.models.core.errors import InputError
from sirenflow.models.core.events import RefreshTables
from sirenflow.models.core.types import HOUR_S
from sirenflow.models.travel.road_pace import Pace, fitted_pace
from sirenflow.models.travel.road_travel import RoadTravel
from sirenflow.models.travel.roads.building import build_network
from sirenflow.models.travel.roads.lines import RoadClass
from tests.models.travel.roads.towns import at, edges_at, line, river_town, speeds

AREA, NETWORK = river_town()
BRIDGE = edges_at(NETWORK, 0, 0)
SOUTH, CALL = (0, -600), (0, 600)


def near(seconds):
    return pytest.approx(seconds, rel=0.015)


def seconds(travel, origin=SOUTH, goal=CALL, now=0.0):
    return travel.respond_s(*np.array([at(*origin)]).T, at(*goal), now)[0]


def tabled_s(travel):
    """From the south station to the north one, which is 320 s by the bridge."""
    south, north = AREA.station_places
    return travel.tables().from_origin_s[north, south]


def after(*events, town=(AREA, NETWORK), **options):
    travel = RoadTravel(*town, **options)
    for event in events:
        travel.update(event, 0.0)
    return travel


def test_a_closure_takes_effect_at_once_and_is_lifted():
    travel = after()
    assert travel.trip(at(*SOUTH), at(*CALL), 0.0, True).end == near(120)
    travel.update(speeds(BRIDGE, 0), 0.0)
    trip = travel.trip(at(*SOUTH), at(*CALL), 0.0, True)
    assert trip.end == near(920)
    assert trip.position(460) == pytest.approx(at(4000, 0), abs=1e-4)
    travel.update(speeds([], 1), 0.0)
    assert seconds(travel) == near(120)


def test_a_jam_slows_only_its_direction_and_the_share_that_it_covers():
    both = [
        seconds(after(speeds(BRIDGE[:1], 0.1)), *ends) for ends in ((SOUTH, CALL), (CALL, SOUTH))
    ]
    assert sorted(both) == near([120, 300])
    assert seconds(after(speeds(BRIDGE, 0.1, covered=np.full(2, 0.5)))) == near(210)


def test_two_shards_on_one_edge_are_averaged_and_a_closure_wins():
    assert seconds(after(speeds(BRIDGE, 0.1), speeds(BRIDGE, 0.5, shard=1))) == near(220)
    assert seconds(after(speeds(BRIDGE, 0), speeds(BRIDGE, 1, shard=1))) == near(920)


def test_a_cut_town_costs_the_penalty_once():
    _, network = town = river_town(far_bridge=False)
    closed = speeds(edges_at(network, 0, 0) + edges_at(network, 0, 300), 0)
    travel = after(closed, town=town, closure_penalty_s=1000, emergency_share=2)
    assert seconds(travel, goal=(0, 900)) == near(1075)


def test_a_call_or_a_unit_on_a_closed_bridge_is_not_cut_off():
    travel = after(speeds(BRIDGE, 0))
    assert seconds(travel, goal=(0, -40)) == near(50 + 7.2)
    assert seconds(travel, origin=(0, 40)) == near(7.2 + 50)
    assert seconds(travel, origin=(0, -100)) == near(870)  # at its foot is not across it


def test_a_unit_on_a_one_way_road_goes_on_to_its_end():
    block = line((0, 0), (500, 0), (500, 100), (0, 100), (0, 0), one_way=True)
    travel = after(town=(AREA, build_network([block])))
    assert seconds(travel, (100, 0), (300, 0)) == near(20)
    assert seconds(travel, (300, 0), (100, 0)) == near(100)


def test_a_house_beside_a_motorway_is_reached_from_its_street():
    motorway = line((0, 0), (500, 0), (500, 500), road_class=RoadClass.MOTORWAY)
    travel = after(town=(AREA, build_network([motorway, line((500, 500), (0, 500), (0, 60))])))
    assert seconds(travel, (0, 500), (0, 20)) == near(44 + 4.8)
    assert seconds(travel, (0, 500), (0, 0)) == near(150)


def test_tables_take_the_forecast_one_refresh_late():
    travel = after(speeds(BRIDGE, 0.5, ahead=0.1), RefreshTables())
    assert (seconds(travel), tabled_s(travel)) == near((140, 320))
    travel.update(RefreshTables(), 0.0)
    assert tabled_s(travel) == near(500)


def test_tables_are_made_again_only_for_traffic_unlike_any_before():
    travel, tables = after(), []
    for ratio in (0.5, 0.51, 0.1, 0.49, 0):
        for event in (speeds(BRIDGE, ratio), RefreshTables(), RefreshTables()):
            travel.update(event, 0.0)
        tables.append(travel.tables())
    assert [tables.index(table) for table in tables] == [0, 0, 2, 0, 4]
    assert tabled_s(travel) == near(1120)


def test_tables_are_made_in_the_background_while_routes_are_answered():
    with ThreadPoolExecutor(1) as executor:
        executor.submit((go := Event()).wait)
        try:
            travel = after(speeds(BRIDGE, 0), RefreshTables(), executor=executor)
            assert travel.refreshing
            assert (seconds(travel), tabled_s(travel)) == near((920, 320))
        finally:
            go.set()
        travel.update(RefreshTables(), 0.0)
        assert tabled_s(travel) == near(1120)


def test_speeds_lapse_when_their_shard_falls_silent():
    travel = after(speeds(BRIDGE, 0))
    travel.update(RefreshTables(), 0.9 * HOUR_S)
    assert seconds(travel) == near(920)
    travel.update(RefreshTables(), 1.1 * HOUR_S)
    travel.update(speeds(BRIDGE, 0), 1.1 * HOUR_S)  # as old, from a topic's backlog
    assert seconds(travel) == near(120)


@pytest.mark.parametrize(
    "event",
    [
        speeds(BRIDGE, 0, network="another map"),
        speeds([-1, 10**6, 10**12], 0),
        speeds(BRIDGE, np.nan),
        speeds(BRIDGE, 3.0),
    ],
)
def test_speeds_that_cannot_apply_change_nothing(event):
    assert seconds(after(event)) == seconds(after())


def test_a_snapshot_of_another_map_is_dropped_and_of_another_format_refused():
    snapshot, travel = after(speeds(BRIDGE, 0)).snapshot(), after(town=river_town(False))
    travel.restore(snapshot)
    assert seconds(travel) == near(120)
    with pytest.raises(InputError, match="format 9"):
        travel.restore(b"\x09" + snapshot[1:])


def test_routes_and_tables_follow_the_hour():
    travel = after(pace=Pace(AREA.zone, 1.0, (1.0,) * 8 + (1.5,) * 16, 100))
    assert [seconds(travel, now=hour * HOUR_S) for hour in (7.9, 8.1)] == near([120, 180])
    tabled = []
    for hour in (7, 7.5, 8):
        travel.update(RefreshTables(), hour * HOUR_S)
        tabled.append(tabled_s(travel))
    assert tabled == near([320, 320, 480])


def test_the_pace_fits_the_mean_and_finds_the_slow_local_hour():
    random, zone = np.random.default_rng(0), ZoneInfo("Etc/GMT+5")
    time, modelled_s = random.uniform(0, 2400 * HOUR_S, 20_000), random.uniform(60, 400, 20_000)
    recorded_s = (
        modelled_s * np.where(time // HOUR_S % 24 == 13, 2, 1.2) * random.uniform(0.5, 1.5, 20_000)
    )
    pace = fitted_pace(zone, time, recorded_s, modelled_s)
    assert np.mean(modelled_s * [pace.at(t) for t in time]) == pytest.approx(recorded_s.mean())
    assert 1.7 < pace.by_hour[8] < 2 and pace.by_hour[3] == pytest.approx(1.2, rel=0.05)
    assert fitted_pace(zone, time[:10], recorded_s[:10], modelled_s[:10]) == Pace(zone)
