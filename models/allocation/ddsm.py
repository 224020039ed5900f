"""The dynamic double standard model: cover as much demand twice as can be.

    maximise   the demand that two units reach within t₁  -  the price of the drives
    such that  a share α of demand is within t₁ of a unit, and all of it within t₂

Gendreau, Laporte and Semet (2001), as a summary of JEMSS's `ddsm.jl` describes it. As there, each
shortfall is allowed at a high cost, so that there is always an answer. The prices follow the
budgets on moves and driving. A freed unit is placed by trying every station. Move-ups are an
integer programme, which SciPy's HiGHS solves whenever some single move would pay.

>>> near, far = np.eye(2, dtype=bool), np.ones((2, 2), bool)
>>> standard = DoubleStandard(near, far, np.array([0.7, 0.3]), share=0.5)
>>> standard.with_one_more(np.array([1, 0])).round(2).tolist()
[0.7, 0.0]
"""

from functools import lru_cache
from itertools import product
from typing import NamedTuple

import numpy as np

from ..core.area import Area
from ..core.types import Bools, Floats, Ints
from ..policy.protocols import Placement
from ..policy.situation import NO_STATION, Demand, Situation
from ..travel.protocol import TravelTables
from .coverage import mean_from_homes_s, simulated_days
from .driving_budget import km_price_s, station_km
from .method_settings import DdsmSettings
from .posts import has_room, move_price_s, staffing
from .settings import AllocationSettings
from .training_environment import TrainingEnvironment

SHORT_OF_SHARE, BEYOND_FAR = 10.0, 10.0
"""What each shortfall costs, for a share of demand, beside 1 for covering it twice."""
_NEAR, _FAR, _SHARES = (0.9, 1.15, 1.5), (1.5, 2.5), (0.5, 0.95)
"""The values tried: t₁ as a multiple of the mean drive from the homes, t₂ as one of t₁, and α."""
_MOST_MOVES, _MOST_NODES = 3, 50


class DdsmTuning(NamedTuple):
    """Factors on the usual prices. `python -m benchmarks policies_tuning` tries others."""

    km_price: float = 15.0
    move_price: float = 6.0


TUNED = DdsmTuning()


class DoubleStandard:
    """The model's objective. `near` and `far` are `[cell, station]`, for t₁ and t₂."""

    def __init__(self, near: Bools, far: Bools, demand: Floats, share: float) -> None:
        self.near, self.near_weight = _grouped(near, demand / demand.sum())
        self.far, self.far_weight = _grouped(far, demand / demand.sum())
        self.share = share

    def value(self, count: Ints) -> Floats:
        """For the units at each station. `count` may be a batch."""
        near, far = count @ self.near.T, count @ self.far.T
        once, twice = (near >= 1) @ self.near_weight, (near >= 2) @ self.near_weight
        return self._total(once, twice, (far == 0) @ self.far_weight)

    def with_one_more(self, count: Ints) -> Floats:
        """The value after adding a unit, for each station that it could be added to."""
        near, missed = count @ self.near.T, (count @ self.far.T == 0) * self.far_weight
        once, twice = (
            ((near >= n) @ self.near_weight)[..., None]
            + ((near == n - 1) * self.near_weight) @ self.near
            for n in (1, 2)
        )
        return self._total(once, twice, missed.sum(-1, keepdims=True) - missed @ self.far)

    def best(self, fixed: Ints, cost: Floats, stays: Bools, room: Ints, most_moves: int) -> Ints:
        """A station for each row of `cost[unit, station]`, beside the `fixed` units."""
        from scipy import sparse
        from scipy.optimize import Bounds, LinearConstraint, milp

        unit, station = np.nonzero(np.isfinite(cost))
        takes = sparse.csr_array(
            (np.ones(len(unit)), (station, np.arange(len(unit)))), (len(room), len(unit))
        )
        one, far_one = sparse.eye_array(len(self.near)), sparse.eye_array(len(self.far))
        # The columns: each pair of unit and station; covered once; twice; within t₂; the shortfall.
        rows = [
            ([unit == np.arange(len(cost))[:, None], None, None, None, None], 1, 1),
            ([takes, None, None, None, None], 0, room),
            ([~stays[None, unit, station], None, None, None, None], 0, most_moves),
            ([-self.near @ takes, one, one, None, None], -np.inf, self.near @ fixed),
            ([None, -one, one, None, None], -np.inf, 0),
            ([-self.far @ takes, None, None, far_one, None], -np.inf, self.far @ fixed),
            ([None, self.near_weight[None], None, None, np.ones((1, 1))], self.share, np.inf),
        ]
        blocks = [
            [b if b is None else sparse.csr_array(b, dtype=float) for b in r[0]] for r in rows
        ]
        sizes = [next(b.shape[0] for b in row if b is not None) for row in blocks]  # type: ignore
        low, high = (
            np.concatenate(
                [np.broadcast_to(row[end], n) for row, n in zip(rows, sizes, strict=True)]
            )
            for end in (1, 2)
        )
        gains = self.near_weight * 0, self.near_weight, BEYOND_FAR * self.far_weight
        price = np.concatenate([cost[unit, station], -np.concatenate(gains), [SHORT_OF_SHARE]])
        groups = len(self.near)
        found = milp(
            price,
            constraints=LinearConstraint(sparse.block_array(blocks), low, high),  # type: ignore
            integrality=np.repeat([1, 0, 1, 0], [len(unit), groups, groups, len(self.far) + 1]),
            bounds=Bounds(0, 1),
            options={"node_limit": _MOST_NODES},
        )
        return stays.argmax(1) if found.x is None else station[found.x[: len(unit)] > 0.5]

    def _total(self, once: Floats, twice: Floats, beyond: Floats) -> Floats:
        return twice - SHORT_OF_SHARE * np.maximum(self.share - once, 0) - BEYOND_FAR * beyond


class Ddsm:
    """An allocator, for this hour's demand. `terms` must all be set: see `best_terms`."""

    def __init__(
        self, terms: DdsmSettings, settings: AllocationSettings, tuned: DdsmTuning = TUNED
    ) -> None:
        self._terms, self._settings, self._tuned = terms, settings, tuned
        self._worth_s = terms.near_s or 0.0
        """Covering all demand twice is taken to be worth t₁ to each call."""

    def place(self, situation: Situation, unit: int) -> Placement:
        value = self._standard(situation).with_one_more(staffing(situation, unit))
        net_s = self._worth_s * value - self._km_price_s(situation) * station_km(situation, unit)
        station = int(np.where(has_room(situation, unit), net_s, -np.inf).argmax())
        return Placement(unit, station, "Does most for the double standard, for the drive.")

    def move_ups(self, situation: Situation) -> list[Placement]:
        units, standard, count = situation.units, self._standard(situation), staffing(situation)
        movers = np.flatnonzero(units.movable & (units.station != NO_STATION))
        if not len(movers):
            return []
        stays = np.arange(len(count)) == units.station[movers, None]
        km = station_km(situation, movers[:, None])
        km -= km[stays][:, None]
        move_s = self._tuned.move_price * move_price_s(situation, self._settings, self._worth_s)
        cost_s = self._km_price_s(situation) * km + move_s
        drive_s = situation.tables.relocate_s[:, units.place[movers]].T
        allowed = (drive_s <= self._settings.longest_move_s) & (situation.room() > 0)
        allowed &= km <= max(situation.allowance.driving_km, 0.0)
        cost_s = np.where(stays, 0.0, np.where(allowed, cost_s, np.inf))
        gain_s = self._worth_s * (standard.with_one_more(count - stays) - standard.value(count))
        net_s = np.where(stays, 0.0, gain_s - cost_s)
        if net_s.max() <= 0:
            return []
        goals = units.station[movers]
        if (most := min(int(situation.moves_left), _MOST_MOVES)) > 1:
            room = situation.room().clip(0) + stays.sum(0)
            goals = standard.best(count - stays.sum(0), cost_s / self._worth_s, stays, room, most)
        else:
            best = net_s.max(1).argmax()
            goals[best] = net_s[best].argmax()
        moved = np.flatnonzero(goals != units.station[movers]).tolist()
        reason = "Restores the double standard."
        return [
            Placement(int(movers[i]), int(goals[i]), reason, float(gain_s[i, goals[i]]))
            for i in sorted(moved, key=lambda i: -gain_s[i, goals[i]])
        ]

    def _km_price_s(self, situation: Situation) -> float:
        return self._tuned.km_price * km_price_s(situation)

    def _standard(self, situation: Situation) -> DoubleStandard:
        return _standard(situation.area, situation.tables, situation.demand, self._terms)


def best_terms(environment: TrainingEnvironment, given: DdsmSettings) -> DdsmSettings:
    """The terms that are not given are those with the least mean response in a simulation."""
    situation, mean_s = environment.situation, mean_from_homes_s(environment)
    tried = dict.fromkeys(
        DdsmSettings(
            near_s := given.near_s or min(round(near * mean_s) + 1.0, given.far_s or np.inf),
            given.far_s or far * near_s,
            given.share or share,
        )
        for near, far, share in product(_NEAR, _FAR, _SHARES)
    )

    def response_s(terms: DdsmSettings) -> float:
        standard = _standard(situation.area, situation.tables, situation.demand, terms, usual=True)
        episodes = simulated_days(environment)
        return episodes.play(lambda: standard.with_one_more(episodes.staffing))

    return min(tried, key=response_s) if len(tried) > 1 else next(iter(tried))


@lru_cache(8)
def _standard(
    area: Area, tables: TravelTables, demand: Demand, terms: DdsmSettings, usual: bool = False
) -> DoubleStandard:
    drive_s = tables.from_stations_s
    rate_per_h = demand.usual_per_h if usual else demand.rate_per_h
    near, far = drive_s <= (terms.near_s or 0), drive_s <= (terms.far_s or 0)
    return DoubleStandard(near, far, rate_per_h, terms.share or 0.0)


def _grouped(covers: Bools, weight: Floats) -> tuple[Floats, Floats]:
    """Cells that the same stations cover become one."""
    packed = np.ascontiguousarray(np.packbits(covers, 1))
    _, first, group = np.unique(packed.view(f"V{packed.shape[1]}").ravel(), True, True)
    return covers[first].astype(np.float64), np.bincount(group, weight).astype(np.float64)
