from datetime import timedelta

import pytest

from sirenflow.app.demo.city import REPLAY_START
from sirenflow.app.proposing.files import write_files
from sirenflow.app.proposing.replays import replays
from sirenflow.app.proposing.searching import Question, search
from sirenflow.app.proposing.today import todays_week
from sirenflow.app.scenario.assembly.inputs import load_inputs
from sirenflow.app.scenario.settings.loading import load_scenario
from sirenflow.models.core.errors import InputError
from sirenflow.models.proposal.week import unit_hours

WEEKLY = """unit_id,start,end,days,fixed
A,00:00,00:00,,
B,07:00,19:00,Mon-Fri,yes
B,09:00,17:00,Sat,
C,22:00,06:10,Sun,Yes
D,08:00,20:00,,no
"""


@pytest.fixture
def with_roster(load, tmp_path):
    def loaded(text, *overrides):
        (path := tmp_path / "today.csv").write_text(text)
        return load(f"fleet.roster={path}", *overrides)

    return loaded


def test_marked_shifts_stay_and_the_files_read_back_the_same(with_roster, tmp_path):
    loaded = with_roster(WEEKLY, "propose.fixed_units=['A']", "kafka.client.sasl.password=hunter2")
    today = todays_week(loaded)
    assert unit_hours(today.shifts) == pytest.approx(168 + 60 + 8 + 49 / 6 + 84)
    assert [(s.unit_id, s.length_min) for s in today.fixed] == [
        ("A", 10_080),
        *[("B", 720)] * 5,
        ("C", 490),
    ]
    answer = search(loaded, Question(roster=True))
    assert set(today.fixed) < set(answer.shifts)
    assert {s.unit_id for s in answer.shifts} & {"D"} == set()
    write_files(tmp_path, loaded.scenario, answer)
    again = todays_week(load_inputs(load_scenario(tmp_path / "scenario.toml")))
    assert (set(again.shifts), set(again.fixed)) == (set(answer.shifts), set(today.fixed))
    assert "hunter2" not in (tmp_path / "scenario.toml").read_text()


def test_posts_alone_are_tried_by_units_that_are_free_to_use_them(with_roster, tmp_path):
    rows = [f"{unit},00:00,00:00,S01" for unit in "ABC"]
    loaded = with_roster(
        "\n".join(["unit_id,start,end,station_id", *rows]), "propose.fixed_units=['A']"
    )
    answer = search(loaded, Question(posts=1))
    runs = {run.label: run for run in replays(loaded, loaded, answer, tmp_path)}
    assert (runs["posts-alone"].against, runs["homes-alone"].against) == ("homes-alone", "today")
    stations = {(shift.unit_id, shift.station_id) for shift in runs["posts-alone"].loaded.roster}
    assert stations == {("A", "S01"), ("B", None), ("C", None)}


def test_it_says_when_todays_shifts_beat_those_that_the_rules_allow(load):
    def notes(*overrides):
        return " ".join(search(load(*overrides), Question(roster=True)).notes)

    assert "Keep them" in notes("propose.unit_hours_per_week=500") and "Keep them" not in notes()


@pytest.mark.parametrize(("first", "hours"), [(-20, 7 * 10), (-3, 7 * 10), (0, 7 * 20)])
def test_a_dated_roster_is_read_before_the_start_if_it_can_be(with_roster, first, hours):
    days = {n: REPLAY_START + timedelta(n) for n in range(first, 9)}
    rows = [f"A,{day} 02:00,{day} {12 if n < 0 else 22}:00" for n, day in days.items()]
    assert (
        unit_hours(todays_week(with_roster("\n".join(["unit_id,start,end", *rows]))).shifts)
        == hours
    )


def test_a_mark_that_is_neither_yes_nor_no_is_refused(with_roster):
    with pytest.raises(InputError, match=r"today.csv.* 4: fixed = 'maybe' is not yes or no"):
        todays_week(with_roster(WEEKLY.replace("Sat,", "Sat,maybe")))
