"""The dispatch tree in plain Python, recursive as in the paper: the oracle for the compiled one."""

import math
from typing import NamedTuple

BRANCHES = 3


class Unit(NamedTuple):
    free_at: float
    origin: int
    station: int


def future_costs(
    tables, fleet, futures, cell, candidates, eta_s, service_s, objective, discount, factor, horizon
):
    start = [Unit(*unit) for unit in zip(*(array.tolist() for array in fleet[:3]), strict=True)]
    turnout_s, weights = tables.turnout_s, objective.slope.ravel().tolist()

    def drive_s(unit, now, cell):
        goal = tables.first_station + unit.station
        whole_s = float(tables.relocate_s[unit.station, unit.origin])
        f = min((now - unit.free_at) / whole_s, 1.0) if whole_s else 1.0
        a, b = (
            float(tables.from_origin_s[cell, unit.origin]),
            float(tables.from_origin_s[cell, goal]),
        )
        side = float(tables.from_origin_s[goal, unit.origin])
        return math.sqrt(max((1 - f) * a**2 + f * b**2 - f * (1 - f) * side**2, 0))

    def options(units, now, cell, depth):
        free = sorted(
            (drive_s(unit, now, cell) + turnout_s, i)
            for i, unit in enumerate(units)
            if unit.free_at <= now
        )
        if not free:
            i = min(range(len(units)), key=lambda i: units[i].free_at)
            wait_s = units[i].free_at - now
            return [(wait_s + float(tables.from_origin_s[cell, units[i].origin]) + turnout_s, i)]
        if depth >= horizon:
            return free[:1]
        return [option for option in free[:BRANCHES] if option[0] <= factor * free[0][0]]

    def sent(units, i, free_at, cell):
        after = list(units)
        after[i] = Unit(free_at, int(tables.hospital_of[cell]), units[i].station)
        return after

    def cheapest(units, chain, depth):
        if not chain:
            return 0.0
        (now, cell, priority, _, busy_s), *later = chain
        worth = weights[min(priority, len(weights)) - 1] * discount ** (now / 3600)
        return min(
            worth * response_s
            + cheapest(sent(units, i, now + response_s + busy_s, cell), later, depth + 1)
            for response_s, i in options(units, now, cell, depth)
        )

    chains = [
        list(zip(*(column[f, :calls].tolist() for column in futures[1:]), strict=True))
        for f, calls in enumerate(futures.calls)
    ]
    return [
        [
            cheapest(sent(start, unit, eta + service_s[f], cell), chain, 1)
            for f, chain in enumerate(chains)
        ]
        for unit, eta in zip(candidates, eta_s, strict=True)
    ]
