from dataclasses import fields

import numpy as np
import pytest

from sirenflow.models.core.records.dispatch import Move, UnitState
from sirenflow.models.travel.trip import Trip
from tests.models.dispatch.engines import Trial, shift
from tests.models.situations import NOW, at, make_area, make_forecast

AREA = make_area([0, 10, 20], hospitals_km=[5])


def arrays_of(situation):
    units = {each.name: getattr(situation.units, each.name) for each in fields(situation.units)}
    return {**units, "service_s": situation.service_s, "rate": situation.demand.rate_per_h}


def busy_trial():
    trial = Trial([shift("A", "S0"), shift("B", "S2")], AREA)
    trial.call(0, "one", 4, service_s=300)
    trial.tick(120)
    return trial


def test_a_unit_on_its_way_is_shown_where_it_has_got_to():
    units = busy_trial().context.situation()[0].units
    assert units.free.tolist() == [False, True]
    assert (units.lat[0], units.lon[0]) == pytest.approx(at(2), abs=1e-4)
    assert units.scene[0] == AREA.cell_at(at(4))
    assert units.place.tolist() == [AREA.hospital_places[0], AREA.station_places[2]]
    assert units.free_in_s == pytest.approx([120 + 1200, 0], abs=1)


def test_a_situation_shows_its_own_moment_however_late_it_is_read():
    trial = busy_trial()
    unread, read = trial.context.situation()[0], arrays_of(busy_trial().context.situation()[0])
    trial.call(130, "two", 17, service_s=4_000)
    trial.send(3_600, make_forecast(AREA, 9.0))
    later = arrays_of(trial.context.situation()[0])
    for name in ("free", "lon", "free_in_s", "service_s", "rate"):
        assert not np.array_equal(later[name], read[name])
    np.testing.assert_equal(arrays_of(unread), read)


@pytest.mark.parametrize("pieces", [1, 3])
def test_a_free_unit_is_found_all_along_its_drive_even_outside_the_cells(pieces):
    area = make_area([0, 60])
    trial = Trial([shift("A", "S0")], area)
    lat, lon = map(list, zip(*(at(km) for km in np.linspace(0, 60, pieces + 1)), strict=True))
    trip = Trip(NOW + 60, lat, lon, np.linspace(0, 3_600, pieces + 1).tolist(), 60_000.0)
    trial.context.change(trial.context.in_service()[0], UnitState.MOVING, trip)
    assert area.grid.key(at(30)) not in area.cell_keys
    for minute in (0, 1, 3, 26, 31, 61, 62):
        trial.tick(60 * minute)
        (record,) = trial.context.situation()[0].units.records
        point = trip.position(NOW + 60 * minute)
        assert (record["lat"], record["lon"], record["place"]) == (*point, area.place_at(point))


def test_the_crews_of_a_handover_begin_at_the_homes_of_the_new_fleet():
    def stations_at(time, shifts):
        trial = Trial(shifts)
        trial.tick(time)
        moves = {move.unit_id: move.station_id for move in trial.of(Move)}
        units = trial.context.in_service()
        assert all(unit.trip.end <= NOW + time for unit in units)
        return sorted(moves[unit.id] for unit in units)

    day = [shift(unit, None, start, start + 1_000) for unit in "ABC" for start in (0, 2_000)]
    night = [shift("N", None, 1_000, 2_000)]
    lone = [shift(unit, None, 1_000 + 100 * i, 1_050 + 100 * i) for i, unit in enumerate("ABC")]
    expected = stations_at(0, day)
    assert len(set(expected)) > 1
    assert stations_at(2_000, day + night) == expected
    assert stations_at(2_000, day + lone) == expected
