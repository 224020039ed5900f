"""Dispatchers that send the nearest unit."""

import math

import numpy as np

from ..core.geo import distance_m
from ..core.records.dispatch import Alternative
from ..core.types import Floats
from ..policy.protocols import Call, Choice
from ..policy.situation import Situation

ALTERNATIVES_SHOWN = 3


def minutes(seconds: float) -> str:
    """
    >>> minutes(192.4)
    '3:12'
    """
    whole_s = round(float(seconds))
    return f"{whole_s // 60}:{whole_s % 60:02d}"


def runners_up(ids: list[str], eta_s: Floats, chosen: int) -> tuple[Alternative, ...]:
    """The quickest of the other units that could go."""
    quickest = eta_s.argsort(kind="stable")[: ALTERNATIVES_SHOWN + 1].tolist()
    others = []
    for unit in quickest:
        if unit != chosen and (seconds := eta_s.item(unit)) < math.inf:
            others.append(Alternative(ids[unit], seconds))
    return tuple(others[:ALTERNATIVES_SHOWN])


def nearest_choice(ids: list[str], eta_s: Floats, method: str, remark: str = "") -> Choice:
    unit = int(eta_s.argmin())
    reason = f"{ids[unit]} is the nearest free unit, {minutes(eta_s.item(unit))} away. {remark}"
    return Choice(unit, method, reason.rstrip(), runners_up(ids, eta_s, unit))


class NearestUnit:
    """By travel time."""

    def choose(self, situation: Situation, call: Call, eta_s: Floats) -> Choice:
        return nearest_choice(situation.units.ids, eta_s, "nearest")


class NearestInStraightLine:
    """By distance on the map, whatever the roads and the traffic."""

    def choose(self, situation: Situation, call: Call, eta_s: Floats) -> Choice:
        units = situation.units
        metres = np.where(eta_s < np.inf, distance_m(units.lat, units.lon, *call.point), np.inf)
        unit = int(metres.argmin())
        reason = f"{units.ids[unit]} is nearest in a straight line, {metres[unit] / 1000:.1f} km."
        return Choice(unit, "straight_line", reason, runners_up(units.ids, eta_s, unit))
