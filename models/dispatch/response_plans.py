"""Response plans: which units a call needs, by its priority and type."""

from collections.abc import Sequence
from fnmatch import fnmatchcase
from typing import Annotated

from msgspec import Meta

from ..core.limits import MAX_PRIORITY
from ..core.settings import Settings

Types = Annotated[tuple[str, ...], Meta(min_length=1)]


class ResponsePlan(Settings, frozen=True, kw_only=True):
    """A `[[dispatch.response_plans]]` table. An empty `priorities` or `call_types` matches all.

    `send` has an entry for each unit needed, which lists the types that will do, best first.
    A `first_responder` goes too if it would arrive first. A `stand_in` may start while no unit
    of `send` is free: by default any ambulance, and for priority 1 any unit.
    """

    priorities: tuple[Annotated[int, Meta(ge=1, le=MAX_PRIORITY)], ...] = ()
    call_types: tuple[str, ...] = ()
    send: Annotated[tuple[Types, ...], Meta(min_length=1, max_length=20)]
    first_responder: tuple[str, ...] = ()
    stand_in: tuple[str, ...] | None = None

    def matches(self, priority: int, call_type: str | None) -> bool:
        """
        >>> plan = ResponsePlan(priorities=(1,), call_types=("cardiac*",), send=(("als",),))
        >>> plan.matches(1, "Cardiac arrest"), plan.matches(1, "Fall")
        (True, False)
        """
        if self.priorities and priority not in self.priorities:
            return False
        said = (call_type or "").strip().casefold()
        patterns = [pattern.strip().casefold() for pattern in self.call_types]
        return not patterns or any(said == p or fnmatchcase(said, p) for p in patterns)


ANY_AMBULANCE = ResponsePlan(send=((),))
"""For a call that no plan matches. No listed type means any unit that transports."""


def plan_for(plans: Sequence[ResponsePlan], priority: int, call_type: str | None) -> ResponsePlan:
    return next((plan for plan in plans if plan.matches(priority, call_type)), ANY_AMBULANCE)
