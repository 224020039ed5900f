"""Standards as a scenario gives them: presets, zones, and mistakes."""

import json

import numpy as np
import pytest
from pyproj import Transformer

from sirenflow.app.scenario.assembly.inputs import load_inputs
from sirenflow.app.scenario.assembly.standards import cell_shares, checked_standards, in_zone
from sirenflow.app.scenario.settings.loading import load_scenario
from sirenflow.models.core.errors import InputError

SQUARE = [[-75.01, 39.99], [-74.99, 39.99], [-74.99, 40.01], [-75.01, 40.01], [-75.01, 39.99]]
UTM = [list(Transformer.from_crs(4326, 32618, always_xy=True).transform(*p)) for p in SQUARE]


def polygon(ring):
    return {"type": "Polygon", "coordinates": [ring]}


@pytest.fixture
def load(tmp_path):
    (tmp_path / "stations.csv").write_text("id,lat,lon\nS,40,-75\n")
    rows = (f"{n},2024-06-0{n + 1} 10:00,{40 + n % 2 / 20},-75,{'ab'[n % 2]}\n" for n in range(4))
    (tmp_path / "calls.csv").write_text("id,time,lat,lon,zone\n" + "".join(rows))

    def loaded(standard, zone=None):
        (tmp_path / "z.json").write_text(zone if isinstance(zone, str) else json.dumps(zone))
        (tmp_path / "city.toml").write_text(
            'area = {timezone = "UTC", stations = "stations.csv"}\nreplay.start = 2024-06-03\n'
            'fleet = {units = 1, types.als = {}}\nincidents.path = "calls.csv"\n'
            f"standards = [{standard}]"
        )
        inputs = load_inputs(load_scenario(tmp_path / "city.toml"))
        return inputs, checked_standards(inputs)

    return loaded


def test_presets_have_their_published_terms_and_names_stay_apart(load):
    given = (
        '{preset = "nfpa-1710", stopped_by = ["als"]}, {preset = "nhs"}' + ', {preset = "8:59"}' * 2
    )
    standards = load(given)[1]
    assert [(s.clock, s.stopped_by, s.limit_s) for s in standards[:3]] == [
        ("dispatch", ("any",), 60),
        ("en_route", ("any",), 240),
        ("en_route", ("als",), 480),
    ]
    nhs = [(*s.priorities, s.limit_s / 60, s.share) for s in standards[3:9]]
    assert nhs == [
        (1, 7, None),
        (1, 15, 0.9),
        (2, 18, None),
        (2, 40, 0.9),
        (3, 120, 0.9),
        (4, 180, 0.9),
    ]
    assert [s.name for s in standards[9:]] == [f"8:59 at 90%, priority 1{n}" for n in ("", " (2)")]


@pytest.mark.parametrize(
    ("key", "zone"),
    [
        ('zones = ["a"]', None),
        ('zone_file = "z.json"', polygon([[*point, 12.5] for point in SQUARE])),
        ('zone_file = "z.json"', {"features": [{"geometry": None}, {"geometry": polygon(SQUARE)}]}),
        ('zone_file = "z.json"', polygon(UTM) | {"crs": {"properties": {"name": "EPSG:32618"}}}),
    ],
)
def test_a_zone_picks_its_calls_and_cells(load, key, zone):
    loaded, (standard,) = load(f"{{within_s = 60, {key}}}", zone)
    assert in_zone(standard, loaded.calls).tolist() == [True, False]
    cells = loaded.area.cells_of(loaded.area.grid.keys(np.array([40, 40.05]), np.full(2, -75.0)))
    assert cell_shares(standard, loaded)[cells].tolist() == [1, 0]


@pytest.mark.parametrize(
    ("key", "zone", "message"),
    [
        ("mean_s = 60", None, "Give one of preset, mean_s and within_s"),
        ('stopped_by = ["ALS"]', None, "'ALS', which is not in fleet.types. Choose from: als, any"),
        ('zones = ["c"]', None, "no call is in the zone 'c'. Choose from: a, b"),
        ('zone_file = "none.json"', None, "none.json: cannot read it"),
        ('zone_file = "z.json"', "{", "not valid JSON"),
        ('zone_file = "z.json"', {"type": "Point", "coordinates": [0, 0]}, "holds no polygon"),
        ('zone_file = "z.json"', {"features": [{"geometry": polygon([[1]])}]}, "feature 1"),
        ('zone_file = "z.json"', polygon(UTM), "not degrees"),
        ('zone_file = "z.json"', polygon([p[::-1] for p in SQUARE]), "longitude first"),
    ],
)
def test_a_mistake_is_named(load, key, zone, message):
    with pytest.raises(InputError, match=message):
        load(f"{{within_s = 60, {key}}}", zone)
