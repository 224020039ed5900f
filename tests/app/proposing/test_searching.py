import csv
from datetime import date, timedelta
from itertools import product

import numpy as np
import pytest

from sirenflow.app import api
from sirenflow.app.demo.city import REPLAY_START, write_city
from sirenflow.app.proposing.candidates import candidates
from sirenflow.app.proposing.files import write_files
from sirenflow.app.proposing.past import learn
from sirenflow.app.proposing.rules import roster_rules
from sirenflow.app.proposing.searching import Question, _with_sites, search
from sirenflow.app.proposing.today import todays_week
from sirenflow.app.scenario.assembly.inputs import load_inputs
from sirenflow.app.scenario.settings.loading import load_scenario
from sirenflow.models.core.errors import InputError
from sirenflow.models.proposal.homes import ranking
from sirenflow.models.proposal.rostering import RosterSearch, WeeklyRoster
from sirenflow.models.proposal.settling import settled
from sirenflow.models.proposal.week import on_duty_by_minute, unit_hours

ROSTER, BOTH = Question(roster=True), Question(roster=True, posts=2)


def laid_out(loaded):
    today, learned = todays_week(loaded), learn(loaded, [None])
    sites = np.arange(len(loaded.area.stations))
    return today, learned.trials, ranking(learned.trials, learned.past, today.shifts, sites)


def tables(loaded, question, folder):
    folder.mkdir()
    write_files(folder, loaded.scenario, search(loaded, question))
    return {path.name: path.read_text() for path in folder.glob("*.csv")}


@pytest.mark.parametrize("seed", range(3))
def test_the_roster_is_the_one_that_enumeration_finds(load, seed):
    small = "propose.starts=[0, 8, 16]", "propose.lengths_h=[8, 16]", "propose.days=alike"
    loaded = load(f"seed={seed}", *small)
    today, trials, homes = laid_out(loaded)
    rules = roster_rules(loaded, today)
    finder = RosterSearch(trials, rules, today.shifts, homes)
    found = finder.best(rules)
    counts = np.array(list(product(range(6), repeat=len(rules.lines))))
    whole = [c for c in counts[counts @ rules.line_hours == 4 * 168] if rules.allows(c)]
    rosters = [WeeklyRoster(c, s := rules.shifts(c), trials.play(s, homes)) for c in whole]
    assert len(rosters) > 100
    assert finder.score(found) == min(map(finder.score, rosters))


def test_the_search_simulates_what_a_replay_does(tmp_path):
    path = write_city(tmp_path / "city", units=4, history_days=42, replay_days=42)
    shaped = "travel.acceleration_kmh_per_min=30", "travel.priority_factors=[1, 1.4]"
    scenario = load_scenario(path, [*shaped, "propose.sample_calls=20000"])
    today, trials, homes = laid_out(load_inputs(scenario))
    replayed = api.replay(scenario, tmp_path / "run", "static").table("responses")["response_s"]
    ours_s = trials.play(today.shifts, homes).response_s
    assert np.median(ours_s) == pytest.approx(np.median(replayed), rel=0.05)
    assert ours_s.mean() == pytest.approx(np.mean(replayed.to_numpy()), rel=0.1)


@pytest.mark.parametrize("fleet", ["simple", "mixed"])
def test_later_calls_and_the_end_change_no_proposal(tmp_path, fleet):
    path = write_city(tmp_path / "city", units=4, history_days=10, replay_days=4, fleet=fleet)
    quick = ["propose.sample_calls=2000", "propose.starts=[7, 11, 19]", "propose.days=weekends"]
    calls = load_scenario(path).incidents.path
    first = tables(load_inputs(load_scenario(path, quick)), BOTH, tmp_path / "first")

    header, *rows = csv.reader(calls.read_text().splitlines())
    time = next(at for at, cell in enumerate(rows[0]) if cell.startswith(f"{REPLAY_START.year}-"))
    later = [row for row in rows if date.fromisoformat(row[time][:10]) >= REPLAY_START]
    nights = [row for row in later if row[time][11:13] < "08"]
    assert 0 < len(nights) < len(later) / 2
    with calls.open("w", newline="") as file:
        csv.writer(file).writerows([header, *(row for row in rows if row not in later), *nights])
    sooner = f"replay.end={REPLAY_START + timedelta(2)}"
    assert tables(load_inputs(load_scenario(path, [*quick, sooner])), BOTH, tmp_path / "b") == first

    other = load_inputs(
        load_scenario(path, [*quick, f"replay.start={REPLAY_START - timedelta(3)}"])
    )
    assert tables(other, BOTH, tmp_path / "other") != first


def test_staffing_follows_demand_within_the_rules(load):
    answer = search(load("propose.vehicles=5", "propose.least_on_duty=2"), ROSTER)
    on_duty = on_duty_by_minute(answer.shifts)
    assert unit_hours(answer.shifts) <= 4 * 168
    assert on_duty.min() >= 2 and on_duty.max() == 5
    assert on_duty[: 6 * 60].mean() < 4 < on_duty[9 * 60 : 21 * 60].mean()
    assert not any("vehicles" in note for note in answer.notes)
    assert any("today's 4 work around the clock" in note for note in search(load(), ROSTER).notes)


def test_fewer_hours_match_today(load):
    answer = search(
        load("fleet.units=6", "propose.starts=[7, 9, 19, 21]"), Question(posts=3, fewest="today")
    )
    assert 3 * 168 < unit_hours(answer.shifts) < 6 * 168
    assert [goal.reached_s <= goal.limit_s for goal in answer.goals] == [True] * 3


def test_a_margin_takes_more_hours_for_the_same_goals(load):
    def answer(spare):
        return search(load(f"propose.spare_calls={spare}"), Question(fewest="today"))

    bare, roomy = answer(0), answer(0.5)
    assert unit_hours(bare.shifts) * 1.05 < unit_hours(roomy.shifts)
    assert [goal.limit_s for goal in bare.goals] == [goal.limit_s for goal in roomy.goals]


def test_a_post_settles_where_enumeration_puts_it(load):
    loaded = load("fleet.units=3", "propose.sample_calls=10000")
    stations = len(loaded.area.stations)
    places = candidates(loaded, loaded.history, 1).every[::4][:12]
    learned = learn(_with_sites(loaded, places, loaded.area.grid.cell_m), [None])
    trials, shifts = learned.trials, todays_week(loaded).shifts
    existing = np.arange(stations + len(places)) < stations
    mean_s = {
        post: trials.offers(shifts, [*range(stations), post]).bid_s[:, 0].clip(max=1_800).mean()
        for post in np.flatnonzero(~existing).tolist()
    }
    best, second = sorted(mean_s, key=mean_s.get)[:2]
    assert settled(trials, shifts, existing, [second]) == [best]


def test_a_stricter_standard_takes_more_hours(load):
    def fewest(within_s):
        return search(load(f"standards=[{{within_s = {within_s}}}]"), Question(fewest="standards"))

    strict, lax = fewest(540), fewest(1_200)
    assert unit_hours(lax.shifts) < unit_hours(strict.shifts)
    assert strict.goals[0].reached_s <= 540 < lax.goals[0].reached_s <= 1_200
    with pytest.raises(InputError, match=r"'1:00 at 90%' would have to allow \d+:\d\d.*--posts"):
        fewest(60)


def test_posts_come_from_the_users_candidates(load, tmp_path):
    area = load().area
    busiest = np.bincount(
        area.cells_of(area.grid.keys(load().history.lat, load().history.lon))
    ).argsort()[-6:]
    rows = [
        f"C{n},=Car park {n},{area.place_lat[at]},{area.place_lon[at]}"
        for n, at in enumerate(busiest)
    ]
    (path := tmp_path / "candidates.csv").write_text("\n".join(["id,name,lat,lon", *rows]))
    files = tables(load(f"propose.candidates={path}"), Question(posts=2), tmp_path / "out")
    posts = [
        row for row in csv.DictReader(files["stations.csv"].splitlines()) if row["post"] == "yes"
    ]
    assert [(row["id"][0], row["name"][:5]) for row in posts] == [("C", "'=Car")] * 2
    assert not {row["begins_at"][0] for row in csv.DictReader(files["homes.csv"].splitlines())} & {
        "C"
    }
    with pytest.raises(InputError, match=r"--posts 7: there are only \d places"):
        search(load(f"propose.candidates={path}"), Question(posts=7))


def test_on_roads_a_post_is_a_junction(tmp_path):
    path = write_city(tmp_path, units=2, size_km=4, history_days=14, replay_days=1, roads=True)
    loaded = load_inputs(load_scenario(path, ["propose.sample_calls=1000"]))
    (post,) = (answer := search(loaded, Question(posts=1))).posts
    assert "road junctions" in answer.notes[0]
    assert f"{post.lat:.5f}"[:-1] in loaded.scenario.area.roads.read_text()


@pytest.mark.parametrize(
    ("overrides", "question", "said"),
    [
        (["propose.least_on_duty=5"], ROSTER, "raise propose.unit_hours_per_week from 672 to 840"),
        (["propose.least_on_duty=3", "propose.vehicles=2"], ROSTER, "propose.vehicles from 2 to 3"),
        (["propose.vehicles={als = 2}"], ROSTER, "no unit of the type 'als'"),
        (["propose.fixed_units=['X*']"], ROSTER, "no unit of today's week is called 'X\\*'"),
        (["propose.starts=['7.30']"], ROSTER, "not a time on a quarter of an hour"),
        (["propose.unit_hours_per_week=0"], ROSTER, "pays for no shift"),
        ([f"replay.start={REPLAY_START - timedelta(28)}"], BOTH, "Set a later replay.start"),
        (["allocation.sites=grid"], BOTH, "may already wait in every cell"),
        ([], Question(fewest="standards"), "needs a standard on arrival"),
    ],
)
def test_what_cannot_be_done_is_refused_by_name(load, overrides, question, said):
    with pytest.raises(InputError, match=said):
        search(load(*overrides), question)
