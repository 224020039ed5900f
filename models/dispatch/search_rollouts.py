"""Tries first steps on the same sampled futures, each with a queue (see `rollouts.queue`).

The busy units clear at uncertain times. A rollout ends on a value: each second of the work that is
left over costs λ, the calls that one unit fewer would add to an M/M/c queue,

    λ = L(c - 1) - L(c)      with L the mean length of that queue

With that value, half an hour of futures chooses as well as an hour and a half. A neural network in
its place chose no better.

>>> round(busy_cost(units=10, load=6.5), 2), round(busy_cost(units=10, load=2.0), 3)
(0.44, 0.0)
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..allocation.hierarchical.sharing import erlang_c
from ..core.seeds import derive_seed
from ..core.types import HOUR_S, Floats
from ..policy.objective import Objective
from ..policy.situation import Situation
from ..policy.triage import WaitingCall
from ..simulation.rollouts.costs import mean_and_error
from ..simulation.rollouts.queue import Openings, QueueRules, opening_costs
from ..simulation.rollouts.sample_paths import SamplePaths, sample_paths
from ..simulation.rollouts.state import fleet_of, rollout_tables
from .settings import DispatchSettings

HELD_WORTH = 0.1
"""A priority that may be held counts for this share of its weight. Chosen on simulated days:
much less gains priority 1 nothing more."""
_CLEARING_SHAPE = 2.0
"""A busy unit's remaining time is gamma-distributed about its estimate, with this shape."""
_MOST_BUSY_COST = 2.0
_MOST_CALLS = 8
"""A future ends after about this many calls, so that a busy area's is short."""
_MOST_WORK = 40_000
"""Futures × calls × units × choices. Beyond it there are fewer futures, so that time is bounded."""
_FEWEST_FUTURES = 16


class Opening(NamedTuple):
    """A first step: `unit` reaches the waiting `call` in `eta_s`. The call may be `HOLD`."""

    call: int
    unit: int = -1
    eta_s: float = 0.0


def busy_cost(
    units: int, load: float, urgent_share: float = 1.0, lesser_worth: float = 1.0
) -> float:
    """λ, for a load in erlangs. Lesser calls wait behind the urgent ones, and count for less."""

    def queue(servers: int, share: float) -> float:
        waits = erlang_c(servers, load) if load < servers else 1.0
        return waits * share * load / max(servers - share * load, 1e-9)

    urgent, everyone = (
        min(queue(units - 1, share) - queue(units, share), _MOST_BUSY_COST)
        for share in (urgent_share, 1.0)
    )
    return urgent + lesser_worth * max(everyone - urgent, 0.0)


def with_holds(objective: Objective, max_hold_s: tuple[float, ...]) -> Objective:
    """The objective, with less weight on the priorities that may be held for the others.

    >>> with_holds(Objective.mean((1.25, 1.0)), (0, 1200)).slope.ravel().tolist()
    [1.25, 0.1]
    """
    rows = np.arange(max(len(objective.slope), len(max_hold_s), 2))
    held = np.take(max_hold_s, rows, mode="clip") > 0
    slope = objective.slope.take(rows, 0, mode="clip")
    slope *= np.where(held & ~held.all(), HELD_WORTH, 1.0)[:, None, None]
    return Objective(objective.knots_s, slope)


def give_or_take(error_s: float) -> str:
    """
    >>> give_or_take(12.3), give_or_take(0.2)
    (' (± 12 s)', '')
    """
    return f" (± {error_s:.0f} s)" if round(error_s) else ""


class QueueRollouts:
    """Judges openings. `redeploys` says that freed units do not simply go home."""

    def __init__(self, settings: DispatchSettings, objective: Objective, redeploys: bool) -> None:
        self._settings, self._redeploys = settings, redeploys
        self.objective = with_holds(objective, settings.max_hold_s)
        slope = self.objective.slope
        self._lesser_worth = min(float(slope[1].mean() / slope[0].mean()), 1.0)

    def savings_s(
        self, situation: Situation, waiting: Sequence[WaitingCall], openings: Sequence[Opening]
    ) -> tuple[Floats, Floats]:
        """Each opening's saving over the first, and its standard error."""
        settings, demand, fleet = self._settings, situation.demand, fleet_of(situation)
        per_s, units = max(demand.calls_per_h, 1e-9) / HOUR_S, len(situation.units)
        horizon_s = min(settings.horizon_s / 2, _MOST_CALLS / per_s)
        # Each call that is served is picked from among those that still wait.
        calls = len(waiting) * (1 + len(waiting) / 4) + per_s * horizon_s
        affordable = int(_MOST_WORK / (calls * units * len(openings)))
        count = min(settings.futures, max(affordable, _FEWEST_FUTURES))
        seed = derive_seed(situation.seed, "triage", waiting[0].call.id, situation.now)
        random = np.random.default_rng(seed)
        coming = sample_paths(
            demand, situation.service_s, situation.now, horizon_s, count, seed, mix=situation.mix
        )
        luck = random.gamma(_CLEARING_SHAPE, 1 / _CLEARING_SHAPE, (count, units))
        load = situation.utilisation(demand.rate_per_h) * situation.ambulances
        queue_rules = QueueRules(
            np.array([each.hold_left_s for each in waiting], np.float64),
            np.array(settings.max_hold_s, np.float64),
            float(settings.pass_within_s),
            float(horizon_s),
            busy_cost(situation.ambulances, load, demand.of_priority[0], self._lesser_worth),
            self._redeploys,
        )
        cost = opening_costs(
            rollout_tables(situation),
            fleet,
            fleet.free_at * luck,
            _after(situation, waiting, coming, random),
            queue_rules,
            self.objective,
            Openings._make(map(np.array, zip(*openings, strict=True))),
        )
        return mean_and_error(cost[0] - cost)


def _after(
    situation: Situation,
    waiting: Sequence[WaitingCall],
    coming: SamplePaths,
    random: np.random.Generator,
) -> SamplePaths:
    """The futures, with the waiting calls put first. Each has the usual need of its priority."""
    priority, sent = np.array([each.call.priority for each in waiting]), situation.mix.sent_per_call
    (futures, width), first = coming.time_s.shape, len(waiting)
    service_s = situation.service_s
    columns = (
        [-each.waited_s for each in waiting],
        [each.call.cell for each in waiting],
        priority,
        sent.argmax(1).take(priority - 1, mode="clip"),
        service_s[random.integers(len(service_s), size=(futures, 1))],  # their order is the point
    )
    joined = [np.empty((futures, first + width), later.dtype) for later in coming[1:]]
    for whole, own, later in zip(joined, columns, coming[1:], strict=True):
        whole[:, :first], whole[:, first:] = own, later
    return SamplePaths._make([coming.calls + first, *joined])
