import numpy as np
import pytest

from sirenflow.connectors.model_files.score_network import (
    is_score_model,
    read_score_model,
    write_score_model,
)
from sirenflow.models.core.area import Area
from sirenflow.models.core.errors import InputError
from sirenflow.models.core.machine import pack, unpack
from tests.models.allocation.networks import random_weights
from tests.models.situations import make_area

AREA = make_area([0, 5])


@pytest.fixture
def path(tmp_path):
    write_score_model(tmp_path / "model", AREA, random_weights())
    return tmp_path / "model"


def test_weights_come_back_whatever_the_order_of_the_stations(path):
    weights = read_score_model(path, Area(AREA.id, "UTC", AREA.stations[::-1]))
    assert all(map(np.array_equal, weights.layers, random_weights().layers))
    assert is_score_model(path)


def test_a_missing_model_says_how_to_train_one(tmp_path):
    with pytest.raises(InputError, match="sirenflow train score-network SCENARIO"):
        read_score_model(tmp_path / "none", AREA)


def test_a_model_of_another_area_or_other_stations_is_refused(path):
    with pytest.raises(InputError, match="the area 'test', not 'elsewhere'"):
        read_score_model(path, Area("elsewhere", "UTC", AREA.stations))
    with pytest.raises(InputError, match=r"other stations .* 'S2'"):
        read_score_model(path, make_area([0, 5, 9]))


def test_a_later_format_is_named(path):
    path.write_bytes(pack(unpack(path.read_bytes()) | {"format": 2}))
    with pytest.raises(InputError, match="has format 2"):
        read_score_model(path, AREA)


@pytest.mark.parametrize("layer", [np.full(20, np.nan), np.zeros(3), "text", np.array(["a"] * 20)])
def test_unsound_weights_are_refused(path, layer):
    model = unpack(path.read_bytes())
    model["weights"]["layers"][-1] = layer
    path.write_bytes(pack(model))
    with pytest.raises(InputError, match="damaged"):
        read_score_model(path, AREA)


@pytest.mark.parametrize("keep", [0, 40, 900])
def test_a_file_cut_short_is_refused(path, keep):
    path.write_bytes(path.read_bytes()[:keep])
    with pytest.raises(InputError, match="damaged"):
        read_score_model(path, AREA)
