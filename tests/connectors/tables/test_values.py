"""Numbers, times and places."""

from datetime import UTC, datetime, timedelta
from zoneinfo import ZoneInfo

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from sirenflow.connectors.tables import (
    read_clocks,
    read_ids,
    read_numbers,
    read_places,
    read_times,
    settle_date_order,
)
from sirenflow.models.core.errors import InputError
from tests.exports import ZONE, at, table_of

NAN = np.nan


@pytest.mark.parametrize(
    ("written", "values"),
    [
        (["1.5", " -2e3 ", "NA", "inf", "x", "1.234"], [1.5, -2000, NAN, NAN, NAN, 1.234]),
        (["1,5", "1,234", "1.234", "1.234,5"], [1.5, 1.234, 1234, 1234.5]),
        (["1.5", "1,234", "1,234,567.5"], [1.5, 1234, 1_234_567.5]),
        (["−3", "(4)", "5-", "1\u202f234", "１２", '="7"'], [-3, -4, -5, 1234, 12, 7]),
    ],
)
def test_numbers(written, values):
    np.testing.assert_array_equal(read_numbers(table_of(n=written), "n"), values)


def test_a_comma_that_could_be_either_stops_unless_the_range_settles_it():
    table = table_of(n=["7", "36,851"])
    assert read_numbers(table, "n", below=360).tolist() == [7, 36.851]
    with pytest.raises(InputError, match="row 3: n = '36,851' could be a decimal or thousands"):
        read_numbers(table, "n")


def test_ids():
    ids = read_ids(table_of(id=["007", "123.0", "'0042", '="09"', "1.10", "A.0"]), "id")
    assert ids.to_pylist() == ["007", "123", "0042", "09", "1.10", "A.0"]


def times(*written, **options):
    return read_times(table_of(t=written), "t", ZONE, setting="the.order", **options)


def test_one_row_settles_day_and_month_for_all():
    assert times("01/02/2024 08:00", "13/02/2024 08:00").instant[0] == at("2024-02-01 08:00")
    assert times("01/02/24 08:00", "01/13/24 08:00").instant[0] == at("2024-01-02 08:00")
    assert times("03/03/2024 08:00").instant[0] == at("2024-03-03 08:00")


@pytest.mark.parametrize(
    ("written", "complaint"),
    [
        (["01/02/2024 08:00", "01/03/2024 08:00"], "more than one date"),
        (["24/01/02 08:00", "24/01/28 08:00"], "more than one date"),
        (["13/02/2024 08:00", "02/13/2024 08:00"], "different orders"),
        (["13/02/2024 08:00"] * 100 + ["02/13/2024 08:00"] * 8, "different orders"),
    ],
)
def test_doubt_stops_and_names_the_setting(written, complaint):
    with pytest.raises(InputError, match=rf"row 2.*{complaint}.*the\.order"):
        times(*written)


def test_a_stated_order_is_obeyed():
    assert times("24/01/02 08:00", order="ymd").instant[0] == at("2024-01-02 08:00")
    assert np.isnan(times("13/02/2024 08:00", order="mdy").instant[0])


def test_the_order_of_a_long_file_is_settled_by_a_later_chunk():
    chunks = [table_of(t=["01/02/2024"]), table_of(t=["14/02/2024"])]
    assert settle_date_order(chunks, "t") == "dmy"
    with pytest.raises(InputError):
        settle_date_order(chunks[:1], "t")


@pytest.mark.parametrize(
    ("written", "meant"),
    [
        ("2024-04-01 12:05 AM", "2024-04-01 00:05"),
        ("2024-04-01 12:05\u202fp.m.", "2024-04-01 12:05"),
        ("2024-04-01 24:00", "2024-04-02 00:00"),
        ("1 März 2024 8:05", "2024-03-01 08:05"),
        ("Tue, 05 Mar 2024 13:05:00 GMT", "2024-03-05 08:05"),
        ("2024-04-01T17:35:00+0530", "2024-04-01 08:05"),
        ("2024-04-01T08:05:00.25-04:00[America/New_York]", "2024-04-01 08:05:00.25"),
        ("April 1st, 2024 8 PM", "2024-04-01 20:00"),
    ],
)
def test_odd_but_clear_times(written, meant):
    assert times(written).instant[0] == at(meant)


@pytest.mark.parametrize(
    "written",
    ["2024-04-01 25:00", "2024-04-01 13:00 AM", "2024-04-01 08:00 XYT", "08:00", "0", "1.71E+09"],
)
def test_what_is_no_time_is_not_guessed(written):
    assert np.isnan(times(written).instant[0])


def test_a_header_that_says_utc():
    table = table_of(time_utc=["2024-04-01 12:00"])
    assert read_times(table, "time_utc", ZONE).instant[0] == at("2024-04-01 08:00")


def test_clocks():
    assert read_clocks(table_of(t=["0.25", "0.5"]), "t").tolist() == [21_600, 43_200]
    assert read_clocks(table_of(t=["0.25", "17.45"]), "t").tolist() == [1_500, 63_900]
    assert read_clocks(table_of(t=["5", "1745"]), "t").tolist() == [300, 63_900]


@given(
    st.sampled_from(
        ["America/New_York", "Australia/Lord_Howe", "America/Santiago", "Asia/Kolkata"]
    ),
    st.dates(datetime(1990, 1, 1).date(), datetime(2037, 1, 1).date()),
)
def test_wall_times_agree_with_zoneinfo_through_a_year(name, day):
    zone, first = ZoneInfo(name), datetime(day.year, day.month, day.day)
    sundays = [first + timedelta(days=7 * week + 6 - day.weekday()) for week in range(53)]
    walls = [sunday + timedelta(minutes=m) for sunday in sundays for m in range(-50, 200, 30)]
    read = read_times(table_of(t=[str(wall) for wall in walls]), "t", zone)
    folds = [
        [wall.replace(tzinfo=zone, fold=fold).timestamp() for wall in walls] for fold in (0, 1)
    ]
    assert read.instant.tolist() == folds[0]
    assert read.later.tolist() == np.maximum(*folds).tolist()


def test_degrees_minutes_and_seconds():
    places = read_places(table_of(y=["36°51'00\"N", "36.5 S"], x=["W 76 03", "76,5°"]), ("y", "x"))
    assert [*places.lat, *places.lon] == pytest.approx([36.85, -36.5, -76.05, 76.5])


PIECES = [*"0123456789:/-., T+eE()°'é٣²", "2024", "12", "PM", "Mar", "Z", "POINT", "99999999999"]


@given(st.lists(st.lists(st.sampled_from(PIECES), max_size=14).map("".join), max_size=60))
def test_fuzzed_values_give_a_value_or_nan_or_an_input_error(values):
    table = table_of(v=values)
    for parse in (
        lambda: read_numbers(table, "v"),
        lambda: read_clocks(table, "v"),
        lambda: read_times(table, "v", ZONE, order="dmy").instant,
        lambda: read_times(table, "v", UTC, clock="v").instant,
        lambda: read_places(table, ("v",)).lat,
        lambda: read_places(table, ("v", "v")).lat,
    ):
        try:
            result = parse()
        except InputError:
            continue
        assert len(result) == len(values)
        assert not np.isinf(result).any()
