"""The part of a policy that orders the queue, and the rules that it must keep to.

Without one, the queue is served by priority and then age, and a free unit goes at once. With one:

- A call may be held while a unit is free, until it is `dispatch.max_hold_s` old.
- A call may pass an older one of its own priority, if it came at most `dispatch.pass_within_s`
  later. So only so many calls can ever pass it.
- A call passes a more urgent one only while that one may be held.
"""

from collections.abc import Sequence
from typing import NamedTuple, Protocol

from ..core.types import Floats
from .calls import Call
from .situation import Situation

MOST_WAITING = 24
"""Triage is shown this many calls from the head of the queue."""


class WaitingCall(NamedTuple):
    """A call in the queue. `eta_s` is infinite for the units that may not go to it now.

    `hold_left_s` is how much longer it may be held while a unit is free.
    """

    call: Call
    waited_s: float
    hold_left_s: float
    eta_s: Floats

    @property
    def can_go(self) -> bool:
        return bool(self.eta_s.min() < float("inf"))


class Turn(NamedTuple):
    """Whose turn it is: an index into the waiting calls, or None to hold them all for now."""

    call: int | None
    reason: str = ""


class Diversion(NamedTuple):
    """An offer to turn `unit` from the call `bound_for`, which it would reach in `arrives_in_s`.

    It would reach the more urgent call in `eta_s`. In `bound_for`, `eta_s` is for the free units.
    """

    unit: int
    eta_s: float
    arrives_in_s: float
    bound_for: WaitingCall


class Triage(Protocol):
    """Chooses among waiting calls. It runs on the dispatch path, as an allocator does."""

    def next_call(self, situation: Situation, waiting: Sequence[WaitingCall]) -> Turn:
        """One of `allowed_turns`. `waiting` is in the queue's order, and some call can go."""
        ...

    def divert(
        self, situation: Situation, waiting: Sequence[WaitingCall], offer: Diversion
    ) -> str | None:
        """Why the unit should be turned toward `waiting[0]`, or None if it should drive on."""
        ...


def allowed_turns(waiting: Sequence[WaitingCall], pass_within_s: float) -> list[int | None]:
    """The calls that may go next, the queue's own choice first, and None if all may be held.

    >>> import numpy as np
    >>> def call(priority, waited_s, hold_left_s=0.0):
    ...     return WaitingCall(Call("", None, 0, priority), waited_s, hold_left_s, np.ones(1))
    >>> allowed_turns([call(1, 900), call(1, 600), call(1, 10), call(2, 2000)], pass_within_s=600)
    [0, 1]
    >>> allowed_turns([call(2, 900, 300), call(3, 10, 1190)], pass_within_s=600)
    [0, 1, None]
    """
    turns: list[int | None] = []
    due: WaitingCall | None = None
    for index, each in enumerate(waiting):
        if not each.can_go:
            continue
        if due is None or (
            each.call.priority == due.call.priority
            and due.waited_s - each.waited_s <= pass_within_s
        ):
            turns.append(index)
        if due is None and each.hold_left_s <= 0:
            due = each
    return turns if due else [*turns, None]
