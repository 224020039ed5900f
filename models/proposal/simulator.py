"""Plays a roster through generated weeks, fast enough to try hundreds of rosters.

Who may go, where a unit is and how soon it arrives are `fleet_rules`. This adds what a rollout has
no need of: shifts that begin and end, breaks that fall due, and homes. As under the policy
`static`, the nearest fitting unit goes, the queue is by priority and then age, and the n units on
duty share the first n homes of a ranking. Or else each freed unit is placed anew, as in `placing`.

A break is taken wherever the unit is, and a shift's last stretch is spent at its home. No stand-in
starts, no unit is diverted and no call is held.
"""

import math
from typing import NamedTuple

import numpy as np
from numba import njit

from ..core.types import Floats, Ints
from ..fleet.shifts import SHIFT_S
from ..simulation.rollouts import fleet_rules as rules
from ..simulation.rollouts.fleet_rules import rule
from ..simulation.rollouts.state import RolloutFleet, RolloutTables
from .arrays import Duties, HomeRanking, Offers, Served
from .demand import DrawnJobs
from .placing import best_site

GIVEN_UP_S = 6 * 3_600.0
"""A job that has waited this long is dropped at that cost, so that a hopeless roster ends soon."""


class _Slots(NamedTuple):
    """A slot holds a shift while it is worked. `wake` is when it next needs attention."""

    duty: Ints
    wake: Floats
    break_at: Floats
    on_duty: Ints
    surplus: Ints
    free: Ints


@njit(cache=True, nogil=True, error_model="numpy")
def simulate(
    tables: RolloutTables, jobs: DrawnJobs, duties: Duties, practice: HomeRanking,
    most_at_once: int, offers: Offers,
) -> tuple[Served, float]:  # fmt: skip
    """What became of each job, and the seconds worked after the ends of shifts.

    With `most_at_once` units out already, a shift begins only when one comes back. `offers` is
    filled in, to as many ranks as it has.
    """
    size, count = most_at_once, len(jobs.call)
    never, zeros = np.full(size, math.inf), np.zeros(size, np.int64)
    fleet = RolloutFleet(never, zeros, zeros.copy(), zeros.copy(), never.copy(), never.copy())
    surplus, free = np.zeros((2, len(practice.base)), np.int64), np.zeros_like(practice.base)
    slots = _Slots(zeros - 1, never.copy(), never.copy(), np.zeros(2, np.int64), surplus, free)
    served = Served(
        np.full(count, -1), np.zeros(count), np.zeros(count), np.full(count, math.inf),
        np.zeros(count),
    )  # fmt: skip
    queue, waiting, job, duty, overtime_s = np.empty(count, np.int64), 0, 0, 0, 0.0
    now = -math.inf
    while job < count or waiting:
        due, wake = 0, math.inf
        for slot in range(size):
            if slots.wake[slot] < wake:
                due, wake = slot, slots.wake[slot]
        may_begin = duty < len(duties.start) and slots.on_duty[0] + slots.on_duty[1] < size
        next_duty = max(duties.start[duty], now) if may_begin else math.inf
        now = min(wake, next_duty, jobs.ready_at[job] if job < count else math.inf)
        if now == math.inf:
            break
        if now == wake:
            overtime_s += _attend(tables, duties, practice, fleet, slots, due, now)
        elif now == next_duty:
            _begin(tables, duties, practice, fleet, slots, duty, now)
            duty += 1
        else:
            at = waiting
            while at and jobs.priority[queue[at - 1]] > jobs.priority[job]:
                queue[at], at = queue[at - 1], at - 1
            queue[at], waiting, job = job, waiting + 1, job + 1
        left, any_free = 0, True
        for k in queue[:waiting]:
            slot, eta_s = -1, math.inf
            if any_free:
                slot, eta_s, any_free = _nearest(tables, fleet, jobs, k, now, offers)
            if jobs.if_first[k] and eta_s >= _lead_due_s(served, k - 1):
                continue
            if slot >= 0:
                _send(jobs, duties, practice, fleet, slots, served, slot, k, now, eta_s)
            elif now - jobs.ready_at[k] < GIVEN_UP_S:
                queue[left], left = k, left + 1
        waiting = left
    return served, overtime_s


@rule
def _nearest(
    tables: RolloutTables, fleet: RolloutFleet, jobs: DrawnJobs, k: int, now: float, offers: Offers
) -> tuple[int, float, bool]:
    """As `fleet_rules.nearest`, passing over busy slots. Also whether any unit is free."""
    row = np.uint64(min(jobs.priority[k], len(tables.drive_factor)) - 1)
    request = rules.UnitRequest(
        np.uint64(jobs.cell[k]), jobs.priority[k], np.uint64(jobs.need[k]), row
    )
    best, least, any_free = -1, math.inf, False
    for slot in range(len(fleet.free_at)):
        if fleet.free_at[slot] <= now:
            crew = rules.crew_of(tables, fleet, slot)
            offer = rules.bid(tables, crew, request, now)
            best, least, any_free = slot if offer < least else best, min(offer, least), True
            site = fleet.station[slot] if now - crew.free_at >= crew.whole_s else -1
            for rank in range(offers.site.shape[1]):
                if offer < offers.bid_s[k, rank]:
                    offers.bid_s[k, rank], offer = offer, offers.bid_s[k, rank]
                    offers.site[k, rank], site = site, offers.site[k, rank]
    if best >= 0:
        least = rules.eta_s(tables, rules.crew_of(tables, fleet, best), request, now)
    return best, least, any_free


@rule
def _lead_due_s(served: Served, lead: int) -> float:
    return served.turnout_s[lead] + served.drive_s[lead]


@rule
def _send(
    jobs: DrawnJobs, duties: Duties, practice: HomeRanking, fleet: RolloutFleet,
    slots: _Slots,
    served: Served, slot: int, k: int, now: float, eta_s: float,
) -> None:  # fmt: skip
    usual_s = practice.turnout_s[fleet.type[slot]]
    turnout_s = usual_s if math.isnan(jobs.turnout_s[k]) else jobs.turnout_s[k]
    drive_s = max(jobs.fixed_s[k] + jobs.factor[k] * (eta_s - usual_s), 0.0)
    served.type[k], served.wait_s[k] = fleet.type[slot], now - jobs.ready_at[k]
    if math.isnan(jobs.stood_down_s[k]):
        served.turnout_s[k], served.drive_s[k] = turnout_s, drive_s
        served.busy_s[k], fleet.origin[slot] = turnout_s + drive_s + jobs.busy_s[k], jobs.end[k]
    else:
        served.busy_s[k], fleet.origin[slot] = jobs.stood_down_s[k], jobs.cell[k]
    fleet.free_at[slot] = slots.wake[slot] = now + max(served.busy_s[k], 1e-3)
    _back_to_work(duties, practice, fleet, slots, slot)  # a broken break is owed again


@rule
def _back_to_work(
    duties: Duties, practice: HomeRanking, fleet: RolloutFleet, slots: _Slots, slot: int
) -> None:
    end = duties.end[slots.duty[slot]]
    fleet.urgent_from[slot], fleet.urgent_until[slot] = max(end - practice.end_of_shift_s, 0), end


@rule
def _placed(
    tables: RolloutTables, duties: Duties, practice: HomeRanking, fleet: RolloutFleet,
    slots: _Slots, slot: int, pool: int, now: float,
) -> int:  # fmt: skip
    """The site for a freed unit, or with `slot` -1 for one that comes on duty."""
    for site in practice.placing.sites:
        slots.free[site] = 0
    for other in range(len(slots.duty)):
        if fleet.free_at[other] <= now and other != slot:
            slots.free[fleet.station[other]] += duties.pool[slots.duty[other]] == pool
    return best_site(practice.placing, slots.free, tables.relocate_s, fleet.origin[slot], slot < 0)


@rule
def _begin(
    tables: RolloutTables, duties: Duties, practice: HomeRanking, fleet: RolloutFleet,
    slots: _Slots,
    duty: int, now: float,
) -> None:  # fmt: skip
    slot, pool, home = 0, duties.pool[duty], duties.home[duty]
    while slots.duty[slot] >= 0:
        slot += 1
    slots.surplus[pool, practice.ranking[slots.on_duty[pool]]] -= 1
    slots.on_duty[pool] += 1
    if home < 0 and len(practice.placing.sites):
        home = _placed(tables, duties, practice, fleet, slots, -1, pool, now)
    rank = 0
    while home < 0:
        home = practice.ranking[rank] if slots.surplus[pool, practice.ranking[rank]] < 0 else -1
        rank += 1
    slots.surplus[pool, home] += 1
    slots.duty[slot], slots.break_at[slot] = duty, duties.break_at[duty]
    slots.wake[slot] = max(min(duties.end[duty], duties.break_at[duty]), now)
    fleet.free_at[slot], fleet.type[slot], fleet.station[slot] = now, duties.type[duty], home
    fleet.origin[slot] = tables.first_station + practice.base[home]
    _back_to_work(duties, practice, fleet, slots, slot)


@rule
def _attend(
    tables: RolloutTables, duties: Duties, practice: HomeRanking, fleet: RolloutFleet,
    slots: _Slots,
    slot: int, now: float,
) -> float:  # fmt: skip
    """A unit clears, begins or ends a break, or goes off duty. Returns its overtime."""
    duty = slots.duty[slot]
    end, pool, home = duties.end[duty], duties.pool[duty], fleet.station[slot]
    if now >= end:
        slots.on_duty[pool] -= 1
        slots.surplus[pool, practice.ranking[slots.on_duty[pool]]] += 1
        slots.surplus[pool, home] -= 1
        slots.duty[slot], slots.wake[slot], fleet.free_at[slot] = -1, math.inf, math.inf
        return now - end  # pyright: ignore[reportReturnType]
    freed = fleet.free_at[slot] == now and duties.home[duty] < 0
    if freed and len(practice.placing.sites):
        fleet.station[slot] = _placed(tables, duties, practice, fleet, slots, slot, int(pool), now)
    elif freed and slots.surplus[pool, home] > 0:
        least_s = math.inf
        for site in practice.ranking[: slots.on_duty[pool]]:
            drive_s = tables.relocate_s[site, fleet.origin[slot]]
            if slots.surplus[pool, site] < 0 and drive_s < least_s:
                fleet.station[slot], least_s = site, drive_s
        slots.surplus[pool, home] -= 1
        slots.surplus[pool, fleet.station[slot]] += 1
    if fleet.urgent_from[slot] < 0:
        endless = end - duties.start[duty] > 2 * SHIFT_S
        slots.break_at[slot] = max(slots.break_at[slot] + SHIFT_S, now + 1) if endless else math.inf
        _back_to_work(duties, practice, fleet, slots, slot)
    slots.wake[slot] = min(end, slots.break_at[slot])
    if now >= slots.break_at[slot]:
        fleet.urgent_from[slot], fleet.urgent_until[slot] = -1.0, now + practice.break_s
        slots.wake[slot] = min(end, now + practice.break_s)
    return 0.0
