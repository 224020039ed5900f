import json

import numpy as np
import pytest

from sirenflow.app.scenario.assembly.siting import read_problem
from sirenflow.models.core.errors import InputError
from tests.cli import sirenflow


@pytest.fixture
def costs(tmp_path):
    """Four points on a line, at 0, 2, 10 and 11, and a site at each."""
    at = np.array([0, 2, 10, 11])
    np.save(tmp_path / "costs.npy", abs(at[:, None] - at))
    (tmp_path / "weights.csv").write_text("weight\n1\n3\n1\n5\n")
    (tmp_path / "room.csv").write_text("1\n1\n2\n0\n")
    return tmp_path / "costs.npy"


def site(costs, options):
    return json.loads(
        sirenflow("site", "--costs", costs, *options.split(), cwd=costs.parent).stdout
    )


def test_it_prints_the_sites_and_their_cost(costs):
    assert site(costs, "-p 2 --weights weights.csv") == {
        "sites": [1, 3],
        "cost": 3,
        "plain_cost": 3,
    }


def test_balance_fixed_sites_and_capacities(costs):
    found = site(costs, "-p 3 --weights weights.csv --balance 1 --fixed 0,2 --capacity room.csv")
    assert found == {"sites": [0, 1, 2], "cost": pytest.approx(5 * 0.6), "plain_cost": 5}


def test_a_mistake_exits_2(costs):
    assert "raise --capacity" in sirenflow("site", "--costs", costs, "-p", 5, expect=2).stderr


@pytest.mark.parametrize(
    ("balance", "fixed", "capacity", "message"),
    [
        (float("nan"), [], "1", "--balance is nan"),
        (0, ["4"], "1", "'4' is no site"),
        (0, ["-1"], "1", "'-1' is no site"),
        (0, ["0,1", "2"], "1", "names 3 sites"),
        (0, ["1,1"], "1", "puts 2 at site 1"),
        (0, [], "1.5", "whole numbers"),
        (0, [], "0", "hold 0 units"),
    ],
)
def test_a_bad_option_is_named(costs, balance, fixed, capacity, message):
    with pytest.raises(InputError, match=message):
        read_problem(costs, 2, None, balance, fixed, capacity)
