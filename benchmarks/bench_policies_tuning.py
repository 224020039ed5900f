"""Whether `zhang` and `ddsm` are fairly tuned: each constant in turn, a step down and a step up.

It replays May of `curve.toml`, which ends before the days that are reported. The changes are
against `static`, on the steadied measure (see `policies.trials.Steadying`).
"""

import dataclasses
from collections.abc import Iterator
from typing import TypeVar

from sirenflow.app.scenario.assembly.policies import build_policy
from sirenflow.app.scenario.assembly.training_environment import build_training_environment
from sirenflow.models.allocation import ddsm, zhang
from sirenflow.models.policy.protocols import Allocator

from .measure import Figure
from .policies.trials import change, spending, virginia_beach

STEP = 2.0
Tuning = TypeVar("Tuning", zhang.ZhangTuning, ddsm.DdsmTuning)


def run() -> Iterator[Figure]:
    trials = virginia_beach("replay.start=2017-05-01", "replay.end=2017-05-29", steady=True)
    environment = build_training_environment(trials.loaded)
    settings, static = trials.loaded.scenario.allocation, trials.play("static")
    terms, moving = (
        ddsm.best_terms(environment, settings.ddsm),
        build_policy("zhang", trials.loaded),
    )

    def figure(tuned: tuple, allocator: Allocator) -> Figure:
        played = trials.play(lambda _: dataclasses.replace(moving, allocator=allocator))
        return Figure(str(tuned), change(played, static, steadied=True), spending(played, static))

    for tuned in _around(zhang.TUNED):
        yield figure(tuned, zhang.Zhang.drawn_up(environment.situation, settings, tuned))
    for tuned in _around(ddsm.TUNED):
        yield figure(tuned, ddsm.Ddsm(terms, settings, tuned))


def _around(tuned: Tuning) -> Iterator[Tuning]:
    yield tuned
    for name, value in tuned._asdict().items():
        yield from (tuned._replace(**{name: value * step}) for step in (1 / STEP, STEP))
