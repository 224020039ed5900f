"""What `init` makes of an export's priorities and rows, and what it asks a person to check."""

import shlex
import tomllib
from datetime import timedelta

import pytest

from sirenflow.app.onboarding.proposal import propose, save
from sirenflow.models.core.errors import InputError
from tests.exports import BASIC, STATIONS_CSV, after, cycle, export, saved

GRAVE, MILD = "Life-threatening", "Not life-threatening"


@pytest.fixture
def init(tmp_path):
    """Gives the scenario's tables as saved, the scenario loaded, and the list for a person."""

    def run(columns, *overrides, **shape):
        files = {
            "incidents.path": export(tmp_path, BASIC | columns, **{"count": 120, **shape}),
            "area.stations": saved(tmp_path, STATIONS_CSV, "stations.csv"),
        }
        draft = propose(tmp_path / "s.toml", "America/New_York", files, overrides)
        loaded = save(draft)
        return tomllib.loads(draft.path.read_text()), loaded, "\n".join(draft.attention)

    return run


def ranked(values, minutes=None, words=None):
    columns = {"Priority": cycle(*values)}
    if minutes:
        columns["Arrived"] = after(lambda call: cycle(*minutes)(call) + call.n % 7 / 10)
    return columns | ({"Group": cycle(*words)} if words else {})


@pytest.mark.parametrize(
    ("columns", "mapping"),
    [
        (ranked("123", words=[MILD, MILD, GRAVE]), {"3": 1, "2": 2, "1": 3}),
        (ranked("123", minutes=[12, 9, 6]), {"3": 1, "2": 2, "1": 3}),
        (ranked("123", minutes=[6, 9, 12]), None),
        (ranked("123"), None),
        (ranked("123", minutes=[7, 7, 7]), None),
        (ranked("1" * 8 + "222" + "3", minutes=[7] * 8 + [10] * 3 + [3]), None),
        (ranked("1" * 11 + "3", minutes=[7] * 11 + [3]), None),
        (ranked("32EA", words=[GRAVE, MILD, GRAVE, MILD]), {"3": 1, "E": 1, "2": 2, "A": 2}),
        (ranked("32EA", minutes=[6, 10, 5, 9]), {"3": 1, "E": 1, "2": 2, "A": 2}),
        (ranked("ABC", minutes=[6, 9, 12]), {"A": 1, "B": 2, "C": 3}),
        (ranked("ACD", minutes=[12, 9, 6]), {"D": 1, "C": 2, "A": 3}),
        (ranked("ABCDE"), {"E": 1, "D": 2, "C": 3, "B": 4, "A": 5}),
        (ranked("012"), {"0": 1, "1": 2, "2": 3}),
        (ranked(["10", "30"]), {"10": 1, "30": 2}),
        (ranked(["P1", "P3"]), {"P1": 1, "P3": 3}),
        (ranked(["Code 2", "Code 3"]), {"Code 3": 1, "Code 2": 2}),
        (ranked(["Code 1", "Code 3"], minutes=[6, 12]), {"Code 1": 1, "Code 3": 2}),
        (ranked(["1 - Routine", "2 - Emergency"]), {"2 - Emergency": 1, "1 - Routine": 2}),
        (ranked(["High", "Low"]), {"High": 1, "Low": 3}),
        (ranked(["Gold", "Tin"], minutes=[11, 6]), {"Tin": 1, "Gold": 2}),
        (ranked(["9E1", "26A1", "10C2"]), None),
        (ranked("12", words=["Non emergency transfer", "Life-threatening call"]), {"2": 1, "1": 2}),
        (ranked("12") | {"Lights and Sirens": cycle("N", "Y")}, {"2": 1, "1": 2}),
        (ranked("12") | {"Borough": cycle("Lower Bay", "Highgate")}, None),
    ],
)
def test_the_order_of_priorities_follows_the_evidence(init, columns, mapping):
    assert init(columns)[0]["incidents"].get("priorities") == mapping


@pytest.mark.parametrize(
    "columns",
    [
        ranked("23"),
        ranked("32EA"),
        ranked("12E"),
        ranked("ABC"),
        ranked(["Gold", "Tin"]),
        ranked(["Code 3", "Code 4"]),
        ranked("12", minutes=[6, 12], words=[MILD, GRAVE]),
        ranked("123", minutes=[9, 5, 9]),
    ],
)
def test_with_no_evidence_it_asks_and_takes_the_answer_that_it_offers(init, columns):
    with pytest.raises(InputError, match="which priorities are the most urgent") as asked:
        init(columns)
    flag, answer = shlex.split(str(asked.value).splitlines()[1])
    assert flag == "--set"
    assert set(init(columns, answer)[1].calls.priority) >= {1, 2}


def test_an_order_taken_on_custom_alone_is_said_aloud(init):
    assert "by custom alone" in init(ranked("123"))[2]
    assert "Priority" not in init(ranked("123", minutes=[6, 9, 12]))[2]


MANY_TYPES = [f"{word} {n}" for n in range(10) for word in ("Aid Response", "Brush Fire", "Crash")]


@pytest.mark.parametrize(
    ("columns", "kept"),
    [
        ({"title": lambda c: f"{cycle('EMS', 'Fire', 'Traffic')(c)}: INJURY {c.n}"}, 40),
        ({"Event": lambda c: f"{cycle('MED', 'FIRE')(c)} - {c.n}"}, 60),
        ({"Agency": cycle("EMS", "PD", "FD")}, 40),
        ({"Type": cycle(*MANY_TYPES)}, 80),
        ({"Type": cycle("Medical alarm", "Fire alarm", "Traffic collision", "")}, 90),
        ({"Incident Type": cycle(321, 111, 745, 322)}, 60),
        ({"Type": cycle(*["Chest pain"] * 19, "Fire standby")}, 120),
        ({"Agency": cycle("City EMS", "County Fire"), "Problem": "Sick person"}, 120),
        ({"Type": cycle("Medical", "Fire"), "Unit Type": "Ambulance"}, 120),
    ],
)
def test_rows_that_are_no_ambulances_work_are_left_out_aloud(init, columns, kept):
    _, loaded, attention = init(columns)
    assert loaded.import_report.accepted == kept
    assert ("incidents.filter" in attention) == ("Unit Type" not in columns)


def test_a_stated_filter_stands_even_if_empty(init):
    loaded = init({"Agency": cycle("EMS", "Fire")}, "incidents.filter={}")[1]
    assert loaded.import_report.accepted == 120


def test_one_event_under_several_ids_is_merged_if_that_is_the_rule(init):
    def reported(often):
        copies = lambda call: 3 if often(call.n) else 1  # noqa: E731
        ids = lambda call: [f"{call.n}-{copy}" for copy in range(copies(call))]  # noqa: E731
        return init({"id": ids, "time": after(lambda call: [0, 0.5, 2][: copies(call)])})

    tables, loaded, _ = reported(lambda n: True)
    assert (tables["incidents"]["merge_within_s"], loaded.import_report.accepted) == (300, 120)
    _, loaded, attention = reported(lambda n: n % 20 == 0)
    assert loaded.import_report.accepted == 132
    assert "incidents.merge_within_s" in attention


def test_a_sparse_record_is_replayed_for_91_days_at_most(init):
    replay = init({}, every_min=15_000)[0]["replay"]
    assert replay["end"] - replay["start"] == timedelta(91)


def test_a_week_leaves_three_days_to_validate_on(init):
    replay = init({}, every_min=80)[0]["replay"]
    assert replay["end"] - replay["start"] == timedelta(3)


def test_dates_that_all_show_one_hour_stop(init):
    with pytest.raises(InputError, match="no time of day"):
        init({"time": after(0, "%Y-%m-%dT05:00:00Z")})


def by_day(call):
    """Its time, but from 02:00 to 08:00 there are no calls."""
    return call.time + timedelta(hours=8 * (2 <= call.time.hour < 8))


@pytest.mark.parametrize(
    ("columns", "doubt"),
    [
        ({"time": by_day}, None),
        ({"time": lambda call: by_day(call) + timedelta(hours=7)}, "UTC"),
        ({"time": after(0, "%Y-%m-%d %I:%M")}, "AM and PM"),
        ({"time": after(0, "%Y-%m-%d %H:00")}, "only to the hour"),
        ({"Arrived": after(0.5)}, "median recorded response"),
        ({"Arrived": after(8), "Closed": after(600)}, "median recorded job"),
        ({"lat": lambda c: c.lat if c.n % 4 else 36.8, "lon": -76.05}, "an unknown place"),
        ({"lat": lambda call: call.lat + 0.3}, "from the nearest station"),
        ({"lat": lambda call: call.lat if call.n % 5 else ""}, "rows were refused"),
    ],
)
def test_it_checks_its_result_for_sense(init, columns, doubt):
    attention = init(columns, count=800, every_min=61)[2]
    assert doubt in attention if doubt else not attention
