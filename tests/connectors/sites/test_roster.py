import csv
import io

import pytest

from sirenflow.connectors.sites.roster import read_roster
from sirenflow.connectors.sites.roster_writer import roster_text
from sirenflow.models.core.archive import Shift
from sirenflow.models.core.errors import InputError
from tests.exports import STATIONS, ZONE, at, saved

WEEK = at("2024-03-08 00:00"), at("2024-03-12 00:00")  # Friday to Monday; the clocks change


def roster(tmp_path, *lines):
    return read_roster(saved(tmp_path, "\n".join(lines)), ZONE, STATIONS, WEEK)[0]


@pytest.mark.parametrize(
    "lines",
    [
        ("unit_id,start,end,station_id", "7,2024-03-13 19:00,2024-03-14 07:00,01"),
        ("Unit;Date;From;To;Station", "7.0;13.03.2024;19:00;07:00;1"),
        ("Vehicle,Shift Start,Shift End,Base", "7,3/13/24 7:00 PM,7:00 AM,north"),
        ("unit,start date,start time,end date,end time,post", "7,3/13/24,1900,3/14/24,700,01"),
    ],
)
def test_a_dated_shift(tmp_path, lines):
    expected = Shift("7", at("2024-03-13 19:00"), at("2024-03-14 07:00"), "01")
    assert roster(tmp_path, *lines) == [expected]


def test_repeating_shifts_keep_to_the_wall_clock_and_their_days(tmp_path):
    shifts = roster(tmp_path, "unit,start,end,days", "N,19:00,07:00,Thu Sat", "D,7:00,9:00,Sun-Mon")
    assert shifts == [
        Shift("N", at("2024-03-07 19:00"), at("2024-03-08 07:00")),
        Shift("N", at("2024-03-09 19:00"), at("2024-03-10 07:00")),
        Shift("D", at("2024-03-10 07:00"), at("2024-03-10 09:00")),
        Shift("D", at("2024-03-11 07:00"), at("2024-03-11 09:00")),
    ]


def test_round_the_clock_is_one_shift(tmp_path):
    (shift,) = roster(tmp_path, "unit,start,end", "A,00:00,24:00")
    assert (shift.start, shift.end) == WEEK


def test_a_later_shift_at_another_station_takes_over(tmp_path):
    first, second = roster(
        tmp_path, "unit,start,end,station,day", "A,07:00,15:00,01,Fri", "A,12:00,19:00,02,Fri"
    )
    assert first.end == second.start == at("2024-03-08 12:00")


@pytest.mark.parametrize(
    ("row", "complaint"),
    [
        ("A,07:00,19:00,09,", "station = '09' is not in area.stations, which has 01, 02"),
        ("A,morning,19:00,,", "start = 'morning' is not a time"),
        ("A,2024-02-30 07:00,19:00,,", "start = '2024-02-30 07:00' is not a time"),
        ("A,2024-03-09 07:00,2024-03-08 07:00,,", "is not a time after the start"),
        ("A,2024-03-09 07:00,2024-02-30 19:00,,", "is not a time after the start"),
        ("A,07:00,19:00,,Funday", "is not a list of days"),
        (",07:00,19:00,,", "is not an id"),
    ],
)
def test_a_bad_row_stops(tmp_path, row, complaint):
    with pytest.raises(InputError, match=f"row 2: .*{complaint}"):
        roster(tmp_path, "unit,start,end,station,days", row)


def test_a_written_roster_reads_back_and_runs_nothing_in_a_spreadsheet(tmp_path):
    start, end = at("2024-11-02 19:00"), at("2024-11-03 01:30", fold=1)
    names = ("007", "=cmd|' /C calc'!A0", "'=1", "+A", "@b", "-2+3", 'M "1", night', "Médic")
    shifts = [Shift(name, start, end, "01", name) for name in sorted(names)]
    text = roster_text(shifts, ZONE)
    assert not [cell for row in csv.reader(io.StringIO(text)) for cell in row if cell[0] in "=+-@"]
    assert roster(tmp_path, text) == shifts


def test_a_unit_may_change_its_type_between_shifts(tmp_path):
    lines = (
        "M1,2024-03-13 07:00,19:00,als",
        "M1,2024-03-13 19:00,23:00,bls",
        "M2,2024-03-14 07:00,19:00,",
    )
    shifts = roster(tmp_path, "unit,start,end,type", *lines)
    assert [shift.unit_type for shift in shifts] == ["als", "bls", None]
