"""`init` and `check`, as a new user runs them."""

import json
import re
import tomllib
from datetime import date

import pytest

from sirenflow.app.cli.application import main
from sirenflow.app.onboarding.proposal import propose
from tests.exports import (
    BASIC,
    HEADER,
    STATIONS_CSV,
    after,
    as_csv,
    call_rows,
    export,
    saved,
    scenario_in,
)

ZONE = ("--timezone", "America/New_York")


@pytest.fixture
def sirenflow(tmp_path, monkeypatch, capsys):
    """The command line, in `tmp_path` and in this process."""
    monkeypatch.chdir(tmp_path)

    def run(*arguments, expect=0):
        monkeypatch.setattr("sys.argv", ["sirenflow", *map(str, arguments)])
        with pytest.raises(SystemExit) as stopped:
            main()
        printed = capsys.readouterr()
        assert stopped.value.code == expect, printed.err
        return printed

    return run


@pytest.mark.parametrize(
    ("city", "calls", "refused"),
    [("virginia_beach", "calls.csv", 602), ("manhattan", "crashes.csv", 201)],
)
def test_real_exports_replay_with_no_editing(sirenflow, data_dir, tmp_path, city, calls, refused):
    folder = data_dir / city
    sirenflow("init", folder / calls, "--stations", folder / "stations.csv", *ZONE)
    promised = re.search(r"([\d,]+) calls are replayed", (tmp_path / "scenario.toml").read_text())
    sirenflow("replay", "scenario.toml", "--out", "run", "--policy", "static")
    summary = json.loads((tmp_path / "run" / "summary.json").read_text())
    decided = sirenflow("sql", "run", "SELECT count(DISTINCT incident_id) FROM decisions").out
    assert promised[1].replace(",", "") in decided.replace(",", "")
    assert summary["rejects"] == refused
    assert summary["queued_calls"] < summary["calls"] / 20


def test_doubtful_dates_stop_init_until_it_is_told(sirenflow, tmp_path):
    rows = [[f"{r[1]:%d/%m/%Y %H:%M}", *r[2:4]] for r in call_rows(20)]
    saved(tmp_path, as_csv(rows, ['the "time"\x1b', "lat", "lon"]), "calls.csv")
    saved(tmp_path, STATIONS_CSV, "stations.csv")
    command = ("init", "calls.csv", "--stations", "stations.csv", *ZONE, "--out", "new/s.toml")
    assert "incidents.date_order" in sirenflow(*command, expect=2).err
    assert not (tmp_path / "new" / "s.toml").exists()
    told = sirenflow(*command, "--set", "incidents.date_order=dmy")
    assert "\x1b" not in told.out
    assert "exists" in sirenflow(*command, expect=2).err
    report = sirenflow("check", tmp_path / "new" / "s.toml").out
    assert re.search(r"read +20\n +accepted +20\n", report)
    assert "2024-04-01 00:07" in report


def proposal(folder, rows, header=HEADER, stations=STATIONS_CSV):
    files = {
        "incidents.path": saved(folder, as_csv(rows, header), "calls.csv"),
        "area.stations": saved(folder, stations, "stations.csv"),
    }
    text = propose(folder / "s.toml", "America/New_York", files, ()).toml("")
    return tomllib.loads(text), text


def test_the_fleet_follows_the_work_and_fits_the_stations(tmp_path):
    quiet, busy = (proposal(tmp_path, call_rows(900, every))[0] for every in (120, 4))
    assert quiet["fleet"]["units"] == 3
    assert 12 < busy["fleet"]["units"] < 25
    small = "lat,lon,capacity\n36.85,-76.05,4\n"
    assert proposal(tmp_path, call_rows(900, 4), stations=small)[0]["fleet"]["units"] == 4


def test_a_mistyped_year_does_not_set_the_period(tmp_path):
    rows = call_rows(100)
    rows[3][1], rows[4][1] = "2042-04-02 08:00", "2004-04-02 08:00"
    replay = proposal(tmp_path, rows)[0]["replay"]
    assert replay == {"start": date(2024, 5, 1), "end": date(2024, 5, 14)}


UNITS = BASIC | {
    "Unit": lambda call: [f"E{call.n % 2}", f"=M{call.n % 3}"],
    "Unit Type": ["ENGINE", "MEDIC"],
    "Dispatched": after([1, 2]),
    "On Scene": after(lambda call: [5, 7 + call.n % 4]),
    "Available": after(lambda call: [15, 60 if call.n else 3]),
}


def test_a_row_for_each_unit_gives_a_roster_and_spares_the_users_own(sirenflow, tmp_path):
    export(tmp_path, UNITS, count=130, every_min=47)
    saved(tmp_path, STATIONS_CSV, "stations.csv")
    saved(tmp_path, "the user's own", "roster.csv")
    command = ("init", "calls.csv", "--stations", "stations.csv", *ZONE, "--overwrite")
    for _ in range(2):
        done = sirenflow(*command, "--standard", "8:59", "--set", "travel.turnout_s=7")
    tables = tomllib.loads((tmp_path / "scenario.toml").read_text())
    assert (tables["fleet"]["roster"], tables["travel"]["turnout_s"]) == ("roster-2.csv", 7)
    assert "units" not in tables["fleet"]
    assert tables["standards"] == [{"preset": "8:59"}]
    assert (tmp_path / "roster.csv").read_text() == "the user's own"
    assert "\n'=M0," in (tmp_path / "roster-2.csv").read_text()
    assert "'MEDIC' are taken for the ambulances" in done.err.partition("Check these first")[2]
    report = sirenflow("check", "scenario.toml").out
    assert re.search(r"ENGINE +130 rows; not ambulances", report)
    assert re.search(r"1 out of order.*row 3", report)
    assert "nfpa-1710" in sirenflow(*command, "--standard", "fast", expect=2).err


@pytest.mark.parametrize("year", [2017, 2020])
def test_san_francisco_needs_no_answer(data_dir, tmp_path, year):
    folder = data_dir / "san_francisco"
    files = {
        "incidents.path": folder / f"responses_{year}.csv",
        "area.stations": folder / "stations.csv",
    }
    incidents = propose(tmp_path / "s.toml", "America/Los_Angeles", files, ()).scenario().incidents
    assert [incidents.priorities[value] for value in "E32"] == [1, 1, 2]
    assert max(incidents.priorities.values()) == 2
    assert (incidents.ambulance_types, incidents.keep_cancelled) == (("MEDIC", "PRIVATE"), True)


def test_check_shows_reasons_holes_and_load(sirenflow, tmp_path):
    rows = call_rows(2016, 15)
    del rows[500:700]
    rows[0][2:4] = 0, 0
    report = sirenflow("check", scenario_in(tmp_path, rows)).out
    assert "1 location is 0,0 (first: row 2" in report
    assert "2024-04-06 04:52 to 2024-04-08 07:07" in report
    assert "4.0 an hour" in report
    assert "overloaded" in report


@pytest.mark.parametrize(
    ("arguments", "complaint"),
    [
        (["--set", "fleet.units=0"], "fleet.units"),
        (["--set", "travel.speed_kmh=-30"], "travel.speed_kmh"),
        (["--set", "area.timezone=Mars/Olympus"], "not a known time zone"),
        (["--set", "replay.end=2024-04-10"], "replay.end"),
        (["--set", "replay.start=2030-01-01"], "no call falls between"),
        (["--set", "incidents.path=gone.csv"], "gone.csv: no such file"),
        (["--out", "calls.csv/run"], "calls.csv"),
    ],
)
def test_nonsense_exits_2_with_one_message(sirenflow, tmp_path, arguments, complaint):
    done = sirenflow("replay", scenario_in(tmp_path), "--out", "run", *arguments, expect=2)
    (message,) = done.err.strip().splitlines()
    assert complaint in message
