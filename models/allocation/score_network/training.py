"""Trains the score network by REINFORCE with a baseline, in torch, on the compiled simulator.

    ∇J = mean of ∇ log π(station | factors) × (return - baseline)        π = softmax of the scores

Departures from the paper: the reward is minus the response time, not a count of calls reached in
time, and it is discounted by the clock, over the length of a job. The baseline is the mean return,
from the same moment, of other episodes that face the same calls. That removes the luck of the
calls, which is nearly all of the noise. Demand is varied from batch to batch, so that the network
cannot learn one forecast by heart. The weights kept are those that did best on held-out days.
"""

import math
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from ...core.seeds import generator
from ...core.types import HOUR_S, Floats, Floats32
from ...forecast.speeds.training import import_torch
from ..training_environment import Days, Episodes, TrainingEnvironment
from .factors import FACTORS, HOURS, Moments, catchment_load, factors
from .network import SHAPES, ScoreWeights, catchments

LEARNING_RATE = 0.02
_COPIES = 8
_SCORES_PER_UPDATE = 150_000
_HELD_OUT_CALLS = 20_000
_CHECKS = 10
_CENTRE, _SPREAD = 0.5, 0.2
"""The factors lie about here. Training works on them standardised."""


class Trained(NamedTuple):
    """The mean responses are on simulated days that played no part in training."""

    weights: ScoreWeights
    network_s: float
    homes_s: float


class _Batch(NamedTuple):
    """One row for each decision."""

    x: Floats32
    allowed: np.ndarray
    station: np.ndarray
    advantage: Floats32


def train(
    environment: TrainingEnvironment, updates: int, report: Callable[[int, float], None]
) -> Trained:
    """`report` is given the updates done, and the mean response on the held-out days."""
    torch = import_torch()
    torch.set_num_threads(1)
    random, scale_s = generator(environment.situation.seed, "score network"), _scale_s(environment)
    layers = [torch.tensor(layer, requires_grad=True) for layer in _first_layers(random)]
    adam = torch.optim.Adam(layers, LEARNING_RATE)
    schedule = torch.optim.lr_scheduler.CosineAnnealingLR(adam, updates)
    held_out = environment.days(_HELD_OUT_CALLS, "held out")
    weights = best = weights_of(layers, scale_s)
    best_s = math.inf
    for update in range(1, updates + 1):
        batch = _explore(environment, weights, random)
        if batch is not None:
            adam.zero_grad()
            _loss(torch, layers, batch).backward()
            adam.step()
            schedule.step()
            weights = weights_of(layers, scale_s)
        if update * _CHECKS // updates > (update - 1) * _CHECKS // updates:
            mean_s = mean_response_s(environment, held_out, weights)
            report(update, mean_s)
            if mean_s < best_s:
                best, best_s = weights, mean_s
    unseen = environment.days(_HELD_OUT_CALLS, "unseen")
    homes_s = environment.episodes(unseen).play_returning_home()
    return Trained(best, mean_response_s(environment, unseen, best), homes_s)


def mean_response_s(environment: TrainingEnvironment, days: Days, weights: ScoreWeights) -> float:
    episodes = environment.episodes(days)
    observe = observer(environment, days, episodes, weights.scale_s)
    return episodes.play(lambda: weights.scores(observe()))


def observer(
    environment: TrainingEnvironment, days: Days, episodes: Episodes, scale_s: float
) -> Callable[[], Floats32]:
    """Gives the episodes' present factors. Like dispatch, it only estimates when units clear."""
    situation, rows = environment.situation, np.arange(len(episodes.now))
    load = catchment_load(situation, catchments(situation.area, situation.tables), days.rate_per_h)
    service_s = situation.service_s
    beyond_s = np.append([service_s[k:].mean() for k in range(len(service_s))], service_s[-1])

    def observe() -> Floats32:
        elapsed_s = episodes.now[:, None] - episodes.arrives_at
        hours = (episodes.now // HOUR_S).astype(np.int64)[:, None] + np.arange(HOURS)
        busy = episodes.busy.copy()
        busy[rows, episodes.unit] = False
        moments = Moments(
            days.level[hours][:, :, None] * load,
            episodes.staffing,
            episodes.origin[rows, episodes.unit],
            busy,
            episodes.origin,
            np.maximum(beyond_s[service_s.searchsorted(elapsed_s)] - elapsed_s, 60.0),
        )
        return factors(situation, moments, scale_s)

    return observe


def torch_scores(layers: list[Any], x: Any) -> Any:
    w1, b1, w2, b2, w3 = layers
    hidden = b1.addmm((x.reshape(-1, FACTORS) - _CENTRE) / _SPREAD, w1).tanh()
    return (b2.addmm(hidden, w2).tanh() @ w3).reshape(x.shape[:-1])


def weights_of(layers: list[Any], scale_s: float) -> ScoreWeights:
    """The same network in NumPy, with the standardising folded into its first layer."""
    w1, b1, *rest = (layer.detach().numpy().copy() for layer in layers)
    return ScoreWeights([w1 / _SPREAD, b1 - w1.sum(0) * (_CENTRE / _SPREAD), *rest], scale_s)


def _first_layers(random: np.random.Generator) -> list[Floats32]:
    """The last layer starts at zero, where every station is equally likely."""
    return [
        (random.normal(size=shape) * (len(shape) - 1) / math.sqrt(2 * shape[0])).astype(np.float32)
        for shape in SHAPES
    ]


def _scale_s(environment: TrainingEnvironment) -> float:
    """Twice the mean drive between a call and the nearest home."""
    situation = environment.situation
    drive_s = situation.tables.relocate_s[situation.units.home, : situation.area.cells].min(0)
    return max(2 * float(np.average(drive_s, weights=situation.demand.usual_per_h)), 1.0)


def _explore(
    environment: TrainingEnvironment, weights: ScoreWeights, random: np.random.Generator
) -> _Batch | None:
    """Plays episodes, drawing each station from the softmax. None if no unit came free."""
    situation = environment.situation
    stations = len(situation.area.stations)
    varied = random.lognormal(0, 0.15) * random.lognormal(0, 0.2, stations)
    rate_per_h = situation.demand.usual_per_h * varied[catchments(situation.area, situation.tables)]
    calls = _SCORES_PER_UPDATE // (max(stations, 16) * _COPIES)
    days = environment.days(calls, random.integers(1 << 62), rate_per_h)
    episodes = environment.episodes(days, copies=_COPIES)
    observe, steps = observer(environment, days, episodes, weights.scale_s), []
    while episodes.advance():
        x, allowed = observe(), episodes.has_room()
        noisy = weights.scores(x) + random.gumbel(size=allowed.shape)
        station = np.where(allowed, noisy, -np.inf).argmax(1)
        steps.append((x, allowed, station, episodes.now.copy(), episodes.running.copy()))
        episodes.send(station)
    if not steps:
        return None
    x, allowed, station, now, running = map(np.stack, zip(*steps, strict=True))
    # On a quiet day the next call may be further off than the end of a job.
    fade_s = max(situation.job_s, HOUR_S / rate_per_h.sum())
    advantage = advantages(episodes, now, fade_s, _COPIES)[running]
    advantage = (advantage / (advantage.std() + 1e-9)).astype(np.float32)
    return _Batch(x[running], allowed[running], station[running], advantage)


def advantages(episodes: Episodes, now: Floats, fade_s: float, copies: int) -> Floats:
    """For decisions at `now[step, episode]`: the seconds saved afterwards, against the copies."""
    calls, width = episodes.futures.calls, len(episodes.response_s[0])
    by_copy_s = episodes.response_s.reshape(-1, copies, width)
    saved_s = (by_copy_s.mean(1, keepdims=True) - by_copy_s).reshape(-1, width)
    time_s = np.where(np.arange(width) < calls[:, None], episodes.futures.time_s, 1e18)
    for k in reversed(range(width - 1)):
        saved_s[:, k] += saved_s[:, k + 1] * np.exp((time_s[:, k] - time_s[:, k + 1]) / fade_s)
    advantage = np.empty(now.shape)
    for e in range(len(calls)):
        k = np.minimum(time_s[e].searchsorted(now[:, e]), width - 1)
        advantage[:, e] = saved_s[e, k] * np.exp(np.minimum(now[:, e] - time_s[e, k], 0) / fade_s)
    return advantage


def _loss(torch: Any, layers: list[Any], batch: _Batch) -> Any:
    x, allowed, station, advantage = map(torch.from_numpy, batch)
    log_chance = torch_scores(layers, x).masked_fill(~allowed, -1e9).log_softmax(1)
    return -(log_chance.gather(1, station[:, None])[:, 0] * advantage).mean()
