import numpy as np
import pytest

from sirenflow.models.core.area import MOST_ORIGIN_CELLS, Area, Site
from sirenflow.models.core.geo import distance_m
from sirenflow.models.travel.straight import StraightTravel

M_PER_S = 10.0


def area_with(cell_m):
    lat, lon = np.random.default_rng(0).uniform(0, 0.2, (2, 40_000))
    stations = [Site("a", 0.05, 0.05), Site("b", 0.15, 0.1)]
    return Area("square", "UTC", stations, [Site("h", 0.1, 0.17)], lat, lon, cell_m)


def tables_of(area):
    return StraightTravel(area, M_PER_S * 3.6).tables()


def exact_s(area, goals, origins):
    lat, lon = area.place_lat, area.place_lon
    return distance_m(lat[goals], lon[goals], lat[origins], lon[origins]) / M_PER_S


def test_a_small_area_has_every_place_as_an_origin():
    area = area_with(1_000)
    assert area.origin_places.tolist() == area.origin_of.tolist() == [*range(area.cells + 3)]


@pytest.mark.parametrize("cell_m", [500, 250])
def test_the_bytes_for_each_cell_are_bounded(cell_m):
    area = area_with(cell_m)
    arrays = [each for each in vars(tables_of(area)).values() if isinstance(each, np.ndarray)]
    assert area.cells > MOST_ORIGIN_CELLS
    assert sum(array.nbytes for array in arrays) < 4 * area.cells * (MOST_ORIGIN_CELLS + 20)


def test_only_drives_between_cells_are_rounded_and_by_under_a_block():
    area = area_with(250)
    tables, cells, places = tables_of(area), np.arange(area.cells), np.arange(area.cells + 3)
    for table_s, goals, origins in (
        (tables.from_stations_s, cells, area.station_places),
        (tables.relocate_s, area.station_places, places),
        (tables.to_hospital_s, area.hospital_places, places),
    ):
        np.testing.assert_allclose(table_s, exact_s(area, goals[:, None], origins), 1e-6)
    goals, origins = np.random.default_rng(1).choice(cells, (2, 5_000))
    error_m = (tables.between_s(goals, origins) - exact_s(area, goals, origins)) * M_PER_S
    assert 0 < abs(error_m).max() < 3 * 250
    assert abs(error_m.mean()) < 20
