"""Searched triage: which waiting call goes next, whether to hold, and whether to divert.

Each choice is tried on the same sampled futures (see `search_rollouts`). The default is the rule
that those rollouts follow, and another choice replaces it when

    mean saving  >  significance × standard error
"""

from collections.abc import Sequence

import numpy as np

from ..core.types import Floats
from ..policy.objective import Objective
from ..policy.situation import Situation
from ..policy.triage import Diversion, Turn, WaitingCall, allowed_turns
from ..simulation.rollouts.queue import HOLD
from .nearest import minutes
from .search_rollouts import Opening, QueueRollouts, give_or_take
from .settings import DispatchSettings

FEW_FREE = 3
"""With more units free than this, a call is held only for a nearer unit that is about to clear."""


class SearchedTriage:
    """A triage that searches. `redeploys` says that freed units do not simply go home."""

    def __init__(
        self, settings: DispatchSettings, objective: Objective, redeploys: bool = False
    ) -> None:
        self._settings = settings
        self._rollouts = QueueRollouts(settings, objective, redeploys)

    def next_call(self, situation: Situation, waiting: Sequence[WaitingCall]) -> Turn:
        turns = self._worth_trying(situation, waiting)
        best, saving = 0, ""
        if len(turns) > 1:
            openings = [_opening(waiting, turn) for turn in turns]
            mean_s, error_s = self._rollouts.savings_s(situation, waiting, openings)
            best = int(np.where(self._clear(mean_s, error_s), mean_s, 0.0).argmax())
            saving = f" {_saving(mean_s[best], error_s[best])}"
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
        drive_on = Opening(len(waiting), offer.unit, offer.arrives_in_s)
        openings = [drive_on, Opening(0, offer.unit, offer.eta_s)]
        mean_s, error_s = self._rollouts.savings_s(situation, [*waiting, offer.bound_for], openings)
        if not self._clear(mean_s, error_s)[1]:
            return None
        return _saving(mean_s[1], error_s[1])

    def _clear(self, mean_s: Floats, error_s: Floats) -> np.ndarray:
        return mean_s > self._settings.significance * error_s + 1e-6

    def _worth_trying(
        self, situation: Situation, waiting: Sequence[WaitingCall]
    ) -> list[int | None]:
        """The rule's own choice first."""
        allowed = allowed_turns(waiting, self._settings.pass_within_s)
        free = situation.free_ambulances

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


def _saving(mean_s: float, error_s: float) -> str:
    return f"That should save {mean_s:.0f} weighted seconds{give_or_take(error_s)}."


def _opening(waiting: Sequence[WaitingCall], turn: int | None) -> Opening:
    if turn is None:
        return Opening(HOLD)
    return Opening(turn, int(waiting[turn].eta_s.argmin()), float(waiting[turn].eta_s.min()))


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
