import numpy as np
import pytest

from sirenflow.connectors.sites.cell_features import read_cell_features
from sirenflow.models.core.area import Area, Site
from sirenflow.models.core.errors import InputError
from sirenflow.models.core.types import Point

AREA = Area("town", "UTC", [Site("s", 40.0, -75.0)])
HERE = Point(40.001, -74.999)


def read(tmp_path, text):
    path = tmp_path / "places.csv"
    path.write_text(text)
    return read_cell_features(path, AREA)


def test_points_are_averaged_in_their_cell(tmp_path):
    text = "id,name,Latitude,Longitude,people,beds\n1,a,40.001,-74.999,100,\n"
    text += "2,b,40.002,-74.998,300,8\n3,c,44.0,-75.0,5,5\n"
    features, warnings = read(tmp_path, text)
    assert features[AREA.cell_at(HERE)].tolist() == [200, 8]
    assert np.isfinite(features).sum() == 2 and "1 rows are outside" in warnings[-1]


def test_rows_may_name_their_cell(tmp_path):
    features, _ = read(tmp_path, f"cell_id;density\n{AREA.cell_id_at(HERE)};1,5\n")
    assert features[AREA.cell_at(HERE)].tolist() == [1.5]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("place,people\nhere,1\n", "cell_id, or lat and lon"),
        ("lat,lon,people\n", "no row below the header"),
        ("lat,lon,people\n10.0,10.0,1\n", "no row lies in a cell"),
        ("lat,lon,name\n40.0,-75.0,a\n", "columns of numbers"),
        ("lat,lon,people\n40.0,-75.0,1\n40.0,,2\n", "row 3: .* not a place"),
        ("lat,lon,n\n40.0,-75.0,1\n40.0,-75.0,2\n40.0,-75.0,many\n", "row 4: n = 'many'"),
    ],
)
def test_a_bad_table_is_explained(tmp_path, text, message):
    with pytest.raises(InputError, match=message):
        read(tmp_path, text)
