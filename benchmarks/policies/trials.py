"""Replays policies on one scenario over several seeds, and words their paired differences."""

import dataclasses
import time
from collections.abc import Callable
from functools import cache
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import NamedTuple

import numpy as np
from msgspec import structs

from sirenflow.app.analysis.comparison.reading import Outcome, read_calls, read_outcome
from sirenflow.app.replay.replaying import replay
from sirenflow.app.scenario.assembly.inputs import load_inputs
from sirenflow.app.scenario.assembly.policies import build_policy
from sirenflow.app.scenario.loaded import LoadedScenario
from sirenflow.app.scenario.settings.loading import load_scenario
from sirenflow.models.core.types import Bools, Floats
from sirenflow.models.evaluation.intervals import mean_change
from sirenflow.models.evaluation.paired import CallFacts
from sirenflow.models.policy.protocols import Call, Choice, Dispatcher, Policy
from sirenflow.models.policy.situation import Situation

from ..measure import data_dir

SEEDS = 5
STRAINED = "fleet.units=10", "dispatch.max_hold_s=[0, 1200]"

PolicyLike = str | Callable[[LoadedScenario], Policy]


class Played(NamedTuple):
    """One policy's replays, a seed each. See `Steadying` for `steadied_s`."""

    outcomes: list[Outcome]
    calls: CallFacts
    steadied_s: Floats
    cpu_s: float

    @property
    def response_s(self) -> Floats:
        """Each call's, as a mean over the seeds."""
        return np.mean([outcome.response_s for outcome in self.outcomes], 0)

    def cost(self, name: str) -> float:
        return float(np.mean([getattr(outcome.costs, name) for outcome in self.outcomes]))

    def crews(self, name: str) -> float:
        totals = [sum(getattr(kind, name) for kind in outcome.crews) for outcome in self.outcomes]
        return float(np.mean(totals))


class Steadying:
    """A dispatcher that notes a steadier measure of each response, for small differences.

    The nearest unit's drive to the call is replaced by its mean over where the forecast says that
    the call might have been. Units are taken to be alike, and the policies to share a forecast.
    """

    def __init__(self, dispatcher: Dispatcher) -> None:
        self._dispatcher = dispatcher
        self.luck_s: dict[str, float] = {}

    def choose(self, situation: Situation, call: Call, eta_s: Floats) -> Choice:
        tables, rate_per_h = situation.tables, situation.demand.rate_per_h
        origins = tables.origin_of[situation.units.place[np.isfinite(eta_s)]]
        nearest_s = tables.from_origin_s.T[origins, : len(rate_per_h)].min(0)
        self.luck_s[call.id] = nearest_s[call.cell] - nearest_s @ rate_per_h / rate_per_h.sum()
        return self._dispatcher.choose(situation, call, eta_s)


class Trials:
    """The replays of one scenario. Each is made once."""

    def __init__(self, loaded: LoadedScenario, steady: bool = False) -> None:
        self.loaded, self._steady = dataclasses.replace(loaded, quiet=True), steady
        self._replayed = cache(self._replay)

    def play(self, policy: PolicyLike, seeds: int = 1) -> Played:
        runs = [self._replayed(policy, seed) for seed in range(seeds)]
        steadied_s, cpu_s = (np.mean([run[at] for run in runs], 0) for at in (2, 3))
        return Played([run.outcomes[0] for run in runs], runs[0].calls, steadied_s, float(cpu_s))

    def _replay(self, policy: PolicyLike, seed: int) -> Played:
        scenario, began_s = structs.replace(self.loaded.scenario, seed=seed), time.process_time()
        loaded = dataclasses.replace(self.loaded, scenario=scenario)
        built = build_policy(policy, loaded) if isinstance(policy, str) else policy(loaded)
        steadying = Steadying(built.dispatcher)
        if self._steady:
            built = dataclasses.replace(built, dispatcher=steadying)
        with TemporaryDirectory() as folder:
            replay(loaded, built, run := Path(folder) / "run")
            outcome, calls = read_outcome(run, []), read_calls(run, loaded.start, loaded.end)[0]
        steadied_s = outcome.response_s - [steadying.luck_s.get(id, 0.0) for id in outcome.ids]
        return Played([outcome], calls, steadied_s, time.process_time() - began_s)


@cache
def virginia_beach(*overrides: str, steady: bool = False) -> Trials:
    """`curve.toml`, which replays June to early August unless told otherwise."""
    path = data_dir() / "virginia_beach" / "curve.toml"
    return Trials(load_inputs(load_scenario(path, overrides)), steady)


def full_without(*roles: str) -> Callable[[LoadedScenario], Policy]:
    """`full` with these roles as `static` has them."""

    def build(loaded: LoadedScenario) -> Policy:
        static = build_policy("static", loaded)
        plain = {role: getattr(static, role) for role in roles}
        return dataclasses.replace(build_policy("full", loaded), **plain)

    return build


def change(
    ours: Played, baseline: Played, rows: Bools | None = None, steadied: bool = False
) -> str:
    """Of the mean response, in per cent, with the reach of its 95% interval from paired days."""
    own_s, their_s = (each.steadied_s if steadied else each.response_s for each in (ours, baseline))
    rows = np.isfinite(own_s + their_s) & (True if rows is None else rows)
    found, mean_s = (
        mean_change(own_s[rows], their_s[rows], ours.calls.block[rows]),
        their_s[rows].mean(),
    )
    reach = "" if found.high is None else f" ± {100 * (found.high - found.value) / mean_s:.2f}"
    return f"{found.value / mean_s:+.2%}{reach}"


def by_priority(ours: Played, baseline: Played) -> str:
    urgent = ours.calls.priority == 1
    return f"priority 1 {change(ours, baseline, urgent)}, others {change(ours, baseline, ~urgent)}"


def means(played: Played) -> str:
    urgent = played.calls.priority == 1
    urgent_s, others_s = (np.nanmean(played.response_s[rows]) for rows in (urgent, ~urgent))
    return f"priority 1 {urgent_s:.1f} s, others {others_s:.1f} s"


def spending(ours: Played, baseline: Played) -> str:
    more_km = ours.cost("driven_km") / baseline.cost("driven_km") - 1
    return f"{more_km:+.1%} km, {ours.cost('move_ups'):,.0f} move-ups"
