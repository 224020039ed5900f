"""Searched triage: which waiting call goes next, whether to hold, and whether to divert.

Each choice is tried on the same sampled futures (see `rollouts.queue`), in which the busy units
clear at uncertain times. The default is the rule that those rollouts follow, and another choice
replaces it when

    mean saving  >  significance × standard error

A rollout ends on the work that is left over. A second of it costs λ, the calls that one unit fewer
would add to an M/M/c queue: λ = L(c - 1) - L(c), with L the mean length of that queue.

>>> round(busy_cost(units=10, load=6.5), 2), round(busy_cost(units=10, load=2.0), 3)
(0.44, 0.0)
"""

from collections.abc import Sequence

import numpy as np

from ..allocation.hierarchical.sharing import erlang_c
from ..core.seeds import derive_seed
from ..core.types import HOUR_S, Floats
from ..policy.objective import Objective
from ..policy.situation import Situation
from ..policy.triage import Diversion, Turn, WaitingCall, allowed_turns
from ..simulation.rollouts.costs import mean_and_error
from ..simulation.rollouts.queue import HOLD, Openings, QueueRules, opening_costs
from ..simulation.rollouts.sample_paths import SamplePaths, sample_paths
from ..simulation.rollouts.state import fleet_of, rollout_tables
from .nearest import minutes
from .settings import DispatchSettings

HELD_WORTH = 0.1
"""A priority that may be held counts for this share of its weight. Chosen on simulated days:
much less gains priority 1 nothing more."""
FEW_FREE = 3
"""With more units free than this, a call is held only for a nearer unit that is about to clear."""
_CLEARING_SHAPE = 2.0
"""A busy unit's remaining time is gamma-distributed about its estimate, with this shape."""
_MOST_BUSY_COST = 2.0
_MOST_WORK = 30_000
"""Futures × calls × units × choices. Beyond it there are fewer futures, so that time is bounded."""
_FEWEST_FUTURES = 16

Opening = tuple[int, int, float]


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


class SearchedTriage:
    """A triage that searches. `redeploys` says that freed units do not simply go home."""

    def __init__(
        self, settings: DispatchSettings, objective: Objective, redeploys: bool = False
    ) -> None:
        self._settings, self._redeploys = settings, redeploys
        rows = np.arange(max(len(objective.slope), len(settings.max_hold_s), 2))
        held = np.take(settings.max_hold_s, rows, mode="clip") > 0
        slope = objective.slope.take(rows, 0, mode="clip")
        slope *= np.where(held & ~held.all(), HELD_WORTH, 1.0)[:, None, None]
        self._objective = Objective(objective.knots_s, slope)
        self._lesser_worth = min(float(slope[1].mean() / slope[0].mean()), 1.0)

    def next_call(self, situation: Situation, waiting: Sequence[WaitingCall]) -> Turn:
        turns = self._worth_trying(situation, waiting)
        best, saving = 0, ""
        if len(turns) > 1:
            openings = [_opening(waiting, turn) for turn in turns]
            mean_s, error_s = self._savings_s(situation, waiting, openings)
            best = int(np.where(self._clear(mean_s, error_s), mean_s, 0.0).argmax())
            saving = (
                f" That should save {mean_s[best]:.0f} weighted seconds (± {error_s[best]:.0f})."
            )
        turn = turns[best]
        reason = _reason(situation, waiting, turn)
        if best and not reason:
            reason = "It goes now, rather than " + (
                "wait." if turns[0] is None else "a nearer call."
            )
        return Turn(turn, reason + saving * bool(best))

    def divert(
        self, situation: Situation, waiting: Sequence[WaitingCall], offer: Diversion
    ) -> str | None:
        openings = [(len(waiting), offer.unit, offer.arrives_in_s), (0, offer.unit, offer.eta_s)]
        mean_s, error_s = self._savings_s(situation, [*waiting, offer.bound_for], openings)
        if not self._clear(mean_s, error_s)[1]:
            return None
        return f"That should save {mean_s[1]:.0f} weighted seconds (± {error_s[1]:.0f})."

    def _clear(self, mean_s: Floats, error_s: Floats) -> np.ndarray:
        return mean_s > self._settings.significance * error_s + 1e-6

    def _worth_trying(
        self, situation: Situation, waiting: Sequence[WaitingCall]
    ) -> list[int | None]:
        """The rule's own choice first."""
        allowed, units = allowed_turns(waiting, self._settings.pass_within_s), situation.units
        free = int((units.free & situation.mix.ambulance[units.type]).sum())

        def order(turn: int) -> tuple[bool, int, float]:
            each = waiting[turn]
            return free <= 1 and each.hold_left_s > 0, each.call.priority, each.eta_s.min()

        calls = sorted((turn for turn in allowed if turn is not None), key=order)
        turns: list[int | None] = [*calls[: self._settings.max_candidates]]
        if None in allowed and free <= 1:
            return [None, *turns]
        if None in allowed and (free <= FEW_FREE or _nearer_soon(situation, waiting[calls[0]])):
            turns.append(None)
        return turns

    def _savings_s(
        self, situation: Situation, waiting: Sequence[WaitingCall], openings: list[Opening]
    ) -> tuple[Floats, Floats]:
        """Each opening's saving over the first, and its standard error."""
        settings, demand, fleet = self._settings, situation.demand, fleet_of(situation)
        calls = len(waiting) + demand.calls_per_h * settings.horizon_s / HOUR_S
        affordable = int(_MOST_WORK / (calls * len(situation.units) * len(openings)))
        count = min(settings.futures, max(affordable, _FEWEST_FUTURES))
        seed = derive_seed(situation.seed, "triage", waiting[0].call.id, situation.now)
        random = np.random.default_rng(seed)
        coming = sample_paths(
            demand,
            situation.service_s,
            situation.now,
            settings.horizon_s,
            count,
            seed,
            mix=situation.mix,
        )
        luck = random.gamma(_CLEARING_SHAPE, 1 / _CLEARING_SHAPE, (count, len(situation.units)))
        load = situation.utilisation(demand.rate_per_h) * situation.ambulances
        queue_rules = QueueRules(
            np.array([each.hold_left_s for each in waiting], np.float64),
            np.array(settings.max_hold_s, np.float64),
            float(settings.pass_within_s),
            float(settings.horizon_s),
            busy_cost(situation.ambulances, load, demand.of_priority[0], self._lesser_worth),
            self._redeploys,
        )
        cost = opening_costs(
            rollout_tables(situation),
            fleet,
            fleet.free_at * luck,
            _after(situation, waiting, coming, random),
            queue_rules,
            self._objective,
            Openings._make(map(np.array, zip(*openings, strict=True))),
        )
        return mean_and_error(cost[0] - cost)


def _opening(waiting: Sequence[WaitingCall], turn: int | None) -> Opening:
    if turn is None:
        return HOLD, -1, 0.0
    return turn, int(waiting[turn].eta_s.argmin()), float(waiting[turn].eta_s.min())


def _after(
    situation: Situation,
    waiting: Sequence[WaitingCall],
    coming: SamplePaths,
    random: np.random.Generator,
) -> SamplePaths:
    """The futures, with the waiting calls put first. Each has the usual need of its priority."""
    priority, sent = np.array([each.call.priority for each in waiting]), situation.mix.sent_per_call
    shape = len(coming.calls), len(waiting)
    first = (
        np.array([-each.waited_s for each in waiting], np.float64),
        np.array([each.call.cell for each in waiting]),
        priority,
        sent.argmax(1).take(priority - 1, mode="clip"),
        random.choice(situation.service_s, (shape[0], 1)),  # one for all: their order is the point
    )
    columns = zip(first, coming[1:], strict=True)
    joined = (np.hstack([np.broadcast_to(own, shape), later]) for own, later in columns)
    return SamplePaths._make([coming.calls + len(waiting), *map(np.ascontiguousarray, joined)])


def _nearer_soon(situation: Situation, waiting: WaitingCall) -> bool:
    """Whether a busy unit should reach the call before any free one."""
    units, between_s = situation.units, situation.tables.between_s
    eta_s = units.free_in_s + situation.turnout_s + between_s(waiting.call.cell, units.place)
    soon = ~units.free & (units.free_in_s < waiting.hold_left_s)
    return bool((soon & (eta_s < waiting.eta_s.min())).any())


def _reason(situation: Situation, waiting: Sequence[WaitingCall], turn: int | None) -> str:
    head = next(each for each in waiting if each.can_go)
    if turn is None:
        limit = f"It goes within {minutes(head.hold_left_s)} if a unit is free."
        if _nearer_soon(situation, head):
            return f"A nearer unit is about to clear. {limit}"
        return f"The last free units are kept for more urgent calls. {limit}"
    chosen = waiting[turn]
    if chosen is head:
        return ""
    why = "which may be held" if head.hold_left_s else "which has waited longer"
    return (
        f"It goes ahead of call {head.call.id}, {why} and is {minutes(head.eta_s.min())} "
        "from a free unit."
    )
