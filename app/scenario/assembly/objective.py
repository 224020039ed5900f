"""Builds the objective that `dispatch.objective` names, as a cost of each response time.

Policies count a response from when the call is ready for dispatch. A standard or the survival
curve that counts from the call is shifted by the usual call handling.
"""

import numpy as np

from ....models.core.standards import Standard
from ....models.core.survival import survival
from ....models.core.types import Floats
from ....models.policy.objective import Objective
from ..loaded import LoadedScenario
from .standards import cell_shares, checked_standards

MEAN_SHARE = 0.1
"""Every second counts for this much besides, so that a call late anyway is not given up."""
_EDGE = 0.15
"""A limit is blurred by this share of itself, or the drives' spread if more: ETAs are not exact."""
_SURVIVAL_KNOTS_S = np.array([0.0, 180, 270, 360, 480, 660, 900, 1_320])
_USUAL_S = 300.0


def build_objective(loaded: LoadedScenario) -> Objective:
    settings = loaded.scenario.dispatch
    if settings.objective == "standards":
        return _of_standards(loaded)
    if settings.objective == "survival":
        return _of_survival(loaded)
    return Objective.mean(settings.priority_weights)


def _of_survival(loaded: LoadedScenario) -> Objective:
    """The chance lost at priority 1, scaled so that a second counts for 1 at a usual response."""
    chance = survival(_SURVIVAL_KNOTS_S + _handling_s(loaded))
    lost = np.append(-np.diff(chance) / np.diff(_SURVIVAL_KNOTS_S), 0.0)
    lost /= lost[_SURVIVAL_KNOTS_S.searchsorted(_USUAL_S) - 1]
    return Objective(_SURVIVAL_KNOTS_S, MEAN_SHARE + np.stack([lost, 0 * lost])[:, None])


def _of_standards(loaded: LoadedScenario) -> Objective:
    """A late call costs as much as its limit. With no standards, the limit is `target_s`."""
    standards = [s for s in checked_standards(loaded) if s.until == "on_scene"]
    standards = standards or [Standard(within_s=loaded.scenario.dispatch.target_s, clock="call")]
    ramps = [_ramp_s(loaded, standard) for standard in standards]
    knots_s = np.union1d([0.0], [end for ramp in ramps for end in ramp if end < np.inf])
    priorities = max((p for standard in standards for p in standard.priorities), default=0) + 1
    zoned = any(standard.zones or standard.zone_file for standard in standards)
    slope = np.full((priorities, loaded.area.cells if zoned else 1, len(knots_s)), MEAN_SHARE)
    for standard, (start_s, end_s) in zip(standards, ramps, strict=True):
        steep = standard.within_s / (end_s - start_s) if standard.within_s else 1.0
        shares: Floats = cell_shares(standard, loaded) if zoned else np.ones(1)
        rows = [p - 1 for p in set(standard.priorities)] or slice(None)
        slope[rows] += np.outer(shares, steep * ((start_s <= knots_s) & (knots_s < end_s)))
    return Objective(knots_s, slope)


def _ramp_s(loaded: LoadedScenario, standard: Standard) -> tuple[float, float]:
    """The responses between which the standard's cost rises."""
    if standard.within_s is None:
        return 0.0, np.inf
    travel = loaded.scenario.travel
    shift_s = {"call": -_handling_s(loaded), "en_route": travel.turnout_s}
    limit_s = max(standard.within_s + shift_s.get(standard.clock or "call", 0.0), 30.0)
    edge = min(max(_EDGE, travel.spread_of(min(standard.priorities, default=1))), 0.9)
    return float(round(limit_s * (1 - edge))), float(round(limit_s * (1 + edge)))


def _handling_s(loaded: LoadedScenario) -> float:
    history, stages = loaded.history, loaded.scenario.stages
    ready_at = np.fmin(history.first_dispatched_at, history.dispatched_at)
    recorded_s = (ready_at - history.time)[np.isfinite(ready_at)]
    if stages.from_record and len(recorded_s):
        return max(float(np.median(recorded_s)), 0.0)
    return stages.handling_s
