import pytest

from sirenflow.connectors.sites.stations import read_sites
from sirenflow.models.core.area import Site
from sirenflow.models.core.errors import InputError
from tests.exports import STATIONS, STATIONS_CSV, saved


def sites(tmp_path, text, timezone="America/New_York", crs=None):
    return read_sites(saved(tmp_path, text), "station", timezone, crs)


@pytest.mark.parametrize(
    "text",
    [
        STATIONS_CSV,
        STATIONS_CSV + "\nSource: the county\n",
        STATIONS_CSV.replace("lat,lon", "lon,lat"),
        "Stations;;;\nStation ID;Station Name;Y;X\n01;North;36,85;-76,05\n02;South;36,75;-76,1\n",
        "Code,Name,WKT\n01,North,POINT(-76.05 36.85)\n02,South,POINT(-76.1 36.75)\n",
    ],
)
def test_forms(tmp_path, text):
    assert sites(tmp_path, text).sites == STATIONS


def test_the_zone_shows_a_swap_that_is_still_on_the_globe(tmp_path):
    file = sites(tmp_path, "lat,lon,bays\n10.2,56.1,2.0\n", "Europe/Copenhagen")
    assert file.sites == (Site("1", 56.1, 10.2, capacity=2),)
    assert "swapped" in file.warnings[0]
    assert sites(tmp_path, "lat,lon\n10.2,56.1\n", "UTC").sites[0].lat == 10.2


def test_projected(tmp_path):
    (site,) = sites(tmp_path, "easting,northing\n500000,0\n", "UTC", "EPSG:32618").sites
    assert site.point == pytest.approx((0, -75))


@pytest.mark.parametrize(
    ("row", "complaint"),
    [
        ("03,East,,", "row 4: lat = '', lon = '' is not a place"),
        ("03,East,0,0", "is not a place"),
        ("02,East,36.7,-76", "row 4: id = '02' is used twice"),
        (",East,36.7,-76", "Give the station an id"),
        ("03,East, Bay,36.7,-76", "row 4: more fields"),
    ],
)
def test_a_bad_row_stops(tmp_path, row, complaint):
    with pytest.raises(InputError, match=complaint):
        sites(tmp_path, STATIONS_CSV + row)


def test_a_bad_capacity_stops(tmp_path):
    with pytest.raises(InputError, match="row 2: capacity = '-1' is not a whole number"):
        sites(tmp_path, "lat,lon,capacity\n36.8,-76,-1\n")


def test_manhattan(data_dir):
    stations, hospitals = (
        read_sites(data_dir / "manhattan" / f"{kind}s.csv", kind, "America/New_York").sites
        for kind in ("station", "hospital")
    )
    assert (len(stations), len(hospitals)) == (8, 10)
    assert stations[0] == Site("1", 40.710077, -73.986203, capacity=5)


def test_a_hospital_has_its_handover_and_weight(tmp_path):
    def hospitals(text):
        return read_sites(saved(tmp_path, text), "hospital", "America/New_York").sites

    found = hospitals("lat,lon,Handover (min),weight\n36.8,-76,25,\n36.9,-76,,2.5\n")
    assert [(site.handover_s, site.weight) for site in found] == [(1_500, 1), (None, 2.5)]
    with pytest.raises(InputError, match="row 2: handover_s = 'long' is not a time"):
        hospitals("lat,lon,handover_s\n36.8,-76,long\n")
    with pytest.raises(InputError, match="no thousands mark"):
        hospitals("lat;lon;handover_s\n36,8;-76;1.500\n")


@pytest.mark.parametrize(
    ("column", "posts"),
    [("post||Yes", [False, True]), ("kind|Post|HQ", [True, False]), ("post|1|2", [False, False])],
)
def test_a_station_may_be_only_a_post(tmp_path, column, posts):
    text = "lat,lon,{}\n36.8,-76,{}\n36.9,-76,{}\n".format(*column.split("|"))
    assert [site.post for site in sites(tmp_path, text).sites] == posts
