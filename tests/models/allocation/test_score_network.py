from dataclasses import replace

import numpy as np
import pytest

from sirenflow.models.allocation.score_network import training
from sirenflow.models.allocation.score_network.factors import factors, moment_of
from sirenflow.models.allocation.score_network.network import ScoreNetwork, catchments
from sirenflow.models.allocation.training_environment import TrainingEnvironment
from tests.models.allocation.networks import random_weights, weights_favouring
from tests.models.situations import make_area, make_situation

DEMAND, UNITS_THERE, DRIVE, SOONEST_BUSY = 0, 2, 6, 7


def factors_now(situation, unit):
    moment = moment_of(situation, unit, catchments(situation.area, situation.tables))
    return factors(situation, moment, 300.0)[0]


def town(calls_per_h=None):
    area, demand = make_area([0, 5, 10, 20]), {0: 0.2, 9: 1.0, 11: 0.6, 20: 0.4}
    return make_situation(area, [0, 1, 1, 3, 2], calls_per_h or demand, {3: 120, 4: 1500})


def test_the_four_factors_of_a_station():
    situation = town()
    demand = replace(situation.demand, hours_ahead=np.array([1, 0.25]))
    load = 1.6 * 2700 / 3600
    expected = [
        *(load**0.5, (load / 4) ** 0.5),
        *(0, 300 / 600, 300 / 600, 1),
        600 / 900,
        *(720 / 1620, 1500 / 2400, 1),
    ]
    assert factors_now(replace(situation, demand=demand), 0)[2] == pytest.approx(expected, abs=2e-3)


@pytest.mark.parametrize(
    ("factor", "sign", "station"),
    [(DEMAND, 1, 2), (UNITS_THERE, 1, 1), (DRIVE, -1, 0), (SOONEST_BUSY, -1, 3)],
)
def test_each_factor_can_decide(factor, sign, station):
    assert ScoreNetwork(weights_favouring(factor, sign)).place(town(), 0).station == station


def test_training_sees_what_the_desk_would_and_not_when_a_unit_will_really_clear():
    environment = TrainingEnvironment(town(4.0), np.ones(24))
    days = environment.days(100, "test")
    episodes = environment.episodes(days)
    observe = training.observer(environment, days, episodes, 300.0)
    while episodes.advance() and episodes.busy.sum() < 3:
        episodes.send(np.array([1]))
    seen, busy = observe()[0], episodes.busy[0].copy()
    busy[episodes.unit[0]] = False
    assert busy.sum() >= 2

    situation, elapsed_s = environment.situation, episodes.now[0] - episodes.arrives_at[0]
    to_go_s = [
        max(situation.service_s[situation.service_s >= s].mean() - s, 60) if is_busy else 0
        for s, is_busy in zip(elapsed_s, busy, strict=True)
    ]
    units = replace(
        situation.units,
        free=~busy,
        place=episodes.origin[0],
        station=episodes.station[0],
        free_in_s=np.array(to_go_s, float),
    )
    assert seen == pytest.approx(factors_now(replace(situation, units=units), episodes.unit[0]))


def test_an_advantage_is_the_discounted_saving_against_the_copies():
    environment = TrainingEnvironment(town(), np.ones(24))
    episodes = environment.episodes(environment.days(200, "test"), copies=3)
    episodes.response_s[:] = np.random.default_rng(0).random(episodes.response_s.shape)
    now = np.tile([[1000.0], [50_000.0]], 6)
    advantage = training.advantages(episodes, now, 2000, 3)
    for step, e in np.ndindex(now.shape):
        ahead_s = episodes.futures.time_s[e] - now[step, e]
        saved_s = episodes.response_s[e // 3 * 3 :][:3].mean(0) - episodes.response_s[e]
        expected = (saved_s * np.exp(-ahead_s / 2000))[ahead_s > 0].sum()
        assert advantage[step, e] == pytest.approx(expected)


@pytest.mark.deep
def test_numpy_scores_as_torch_does():
    torch = pytest.importorskip("torch")
    layers, x = list(map(torch.tensor, random_weights().layers)), factors_now(town(), 0)
    expected = training.torch_scores(layers, torch.tensor(x)).numpy()
    assert training.weights_of(layers, 300.0).scores(x) == pytest.approx(expected, abs=1e-3)


@pytest.mark.deep
def test_training_learns_to_beat_fixed_homes_and_repeats():
    pytest.importorskip("torch")
    stations = [(east, north) for east in (0, 6, 12) for north in (0, 6)]
    demand = dict(zip(stations, [0.3, 0.2, 1.2, 0.8, 0.2, 0.3], strict=True))
    situation = make_situation(make_area(stations), [0, 2, 2, 3, 3, 5], demand)
    environment = TrainingEnvironment(situation, np.ones(24))
    trained = training.train(environment, 40, lambda *_: None)
    assert trained.network_s < 0.98 * trained.homes_s
    first, again = (training.train(environment, 2, lambda *_: None) for _ in range(2))
    assert first.network_s == again.network_s > trained.network_s
