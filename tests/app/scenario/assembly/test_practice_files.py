"""An agency's own homes and posting tables."""

import pytest

from sirenflow.app.scenario.assembly.practice_files import read_practice
from sirenflow.models.core.errors import InputError
from tests.models.situations import make_area

AREA = make_area([0, 3, 6, 9])


def read(tmp_path, text):
    (tmp_path / "own.csv").write_text(text)
    return read_practice(tmp_path / "own.csv", AREA)


def test_a_list_is_in_the_order_of_its_rows_or_its_ranks(tmp_path):
    assert read(tmp_path, "station_id\nS2\nS0\nS2\n")[0].ranking == (2, 0, 2)
    assert read(tmp_path, "Rank;Post\n10;s2\n2;S1\n")[0].ranking == (1, 2)


def test_units_may_have_their_own_homes(tmp_path):
    table, homes = read(tmp_path, "unit_id,station_id\nM1,S3\nM2,S0\n,S1\n")
    assert (table.ranking, homes) == ((3, 0, 1), {"M1": 3, "M2": 0})


def test_a_table_may_have_a_row_for_each_number_of_units(tmp_path):
    table, _ = read(tmp_path, "free_units,station_id\n1,S1\n3,S0\n3,S3\n3,S2\n")
    assert [table.row(n).tolist() for n in (1, 2, 3, 4)] == [[1], [0, 3], [0, 3, 2], [0, 3, 2, 0]]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("rank,station_id\n1,S1\n2,S9\n", r"own\.csv.*3.*'S9' is not in area\.stations"),
        ("rank,station_id\n1,S1\nsecond,S2\n", "'second' is not a whole number"),
        ("unit_id,station_id\nM1,S1\nM1,S2\n", "'M1' has another home"),
        ("rank,place\n1,S1\n", "needs a column station_id"),
        ("rank,station_id\n", "no station|no row|empty"),
    ],
)
def test_a_mistake_is_named(tmp_path, text, message):
    with pytest.raises(InputError, match=message):
        read(tmp_path, text)
