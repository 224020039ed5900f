"""The fitted replay against the public records, on days that were not fitted."""

import csv
from datetime import datetime, timedelta

import pytest

from tests.app.fitting import real_records as real

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")
CLOCK = "%m/%d/%Y %I:%M:%S %p"


@pytest.fixture(scope="module")
def san_francisco(data_dir, tmp_path_factory):
    path = real.san_francisco(data_dir, tmp_path_factory.mktemp("sf") / "sf.toml", "2020-04-14")
    return path, real.matches(*real.replayed(path))


def assert_within_limits(matches):
    for key, match in matches.items():
        assert abs(match.mean_error) < 0.06 and abs(match.p90_error) < 0.10, key


def test_san_francisco_is_reproduced(san_francisco):
    _, matches = san_francisco
    assert_within_limits(matches)
    assert matches[0, "dispatch"].correlation >= 0.7


def test_virginia_beach_is_reproduced(data_dir, tmp_path):
    """On the whole summer. Times are in whole minutes, so a recorded p90 moves in steps of 11%."""
    path = real.virginia_beach(data_dir, tmp_path / "vb.toml", "2017-06-01")
    assert "estimate" in path.read_text()
    assert_within_limits(real.matches(*real.replayed(path, "replay.end=2017-08-06")))


def test_later_recorded_arrivals_hardly_move_the_replay(san_francisco, data_dir, tmp_path):
    path, before = san_francisco
    with (data_dir / "san_francisco" / "responses_2020.csv").open(newline="") as file:
        rows = list(csv.DictReader(file))
    for row in (row for row in rows if row["On Scene DtTm"]):
        if (arrival := datetime.strptime(row["On Scene DtTm"], CLOCK)) >= datetime(2020, 4, 14):
            row["On Scene DtTm"] = (arrival + timedelta(minutes=5)).strftime(CLOCK)
    with (late := tmp_path / "late.csv").open("w", newline="") as file:
        writer = csv.DictWriter(file, rows[0])
        writer.writeheader()
        writer.writerows(rows)
    after = real.matches(*real.replayed(path, f"incidents.path={late}"))[0, "the call"]
    assert after.simulated.mean() == pytest.approx(before[0, "the call"].simulated.mean(), 0.02)
    assert after.mean_error < -0.25


def test_the_first_unit_of_any_kind_arrives_as_recorded(data_dir, tmp_path):
    path = real.san_francisco(data_dir, tmp_path / "sf.toml", "2020-04-14", "--first-responders")
    first = real.first_of_any_kind(*real.replayed(path))
    assert abs(first[0].mean_error) < 0.08 and abs(first[1].mean_error) < 0.08
