import numpy as np
import pytest

from sirenflow.models.allocation.training_environment import TrainingEnvironment
from sirenflow.models.simulation.rollouts.state import rollout_tables
from tests.models.allocation.plain_fleet import PlainFleet
from tests.models.situations import make_area, make_situation


def environment_at(calls_per_h, by_hour=None):
    area = make_area([(0, 0), (6, 1), (3, 7)], hospitals_km=[(4, 4)])
    situation = make_situation(area, [0, 1, 2, 2], calls_per_h, turnout_s=45.0)
    return TrainingEnvironment(situation, np.ones(24) if by_hour is None else by_hour)


def plain_responses_s(situation, futures, f):
    """Each freed unit goes to the first of the stations with the fewest free units."""
    units = situation.units
    fleet = PlainFleet(rollout_tables(situation), units.free_in_s, units.place, units.station)
    busy, responses_s = set(), []
    for k in range(futures.calls[f]):
        now = futures.time_s[f, k]
        for unit in sorted(busy, key=fleet.free_at.__getitem__):
            if fleet.free_at[unit] <= now:
                held = [s for other, s in enumerate(fleet.station) if other not in busy]
                fleet.station[unit] = min(range(3), key=held.count)
                busy.remove(unit)
        responses_s.append(fleet.serve(now, futures.cell[f, k], futures.service_s[f, k]))
        busy.add(fleet.last_sent)
    return responses_s


@pytest.mark.parametrize("calls_per_h", [1.0, 5.0])
def test_episodes_run_as_their_plain_twin_does(calls_per_h):
    environment = environment_at(calls_per_h)
    days = environment.days(300, "test")
    episodes = environment.episodes(days)
    mean_s = episodes.play(lambda: -episodes.staffing)
    expected_s = np.array(
        [plain_responses_s(environment.situation, days.futures, f) for f in range(3)]
    )
    assert episodes.response_s == pytest.approx(expected_s, rel=1e-4)
    assert mean_s == pytest.approx(expected_s.mean(), rel=1e-4)


def test_units_that_return_home_keep_their_stations():
    environment = environment_at(3.0)
    episodes = environment.episodes(environment.days(300, "test"), np.array([2, 0, 1, 0]))
    episodes.play_returning_home()
    assert (episodes.station == [2, 0, 1, 0]).all()


def test_calls_come_when_the_forecast_given_with_them_says():
    days = environment_at(2.0, np.repeat([0.5, 1.5], 12)).days(4000, "test")
    level = days.level[(days.futures.time_s // 3600).astype(int)]
    assert (level > 1).mean() == pytest.approx(0.75, abs=0.05)
