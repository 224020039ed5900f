"""What `full` does with the look-ahead value: each choice is its saving, less what it spends.

    freed unit:  the station with the most   saving - km price × distance
    move-up:     the pair with the most      saving - saving where it is - km price × extra km,
                 if that is above the price of a move

Distance counts twice: the drive to a station, and the drive from there to the calls around it. A
unit left far from them must drive back in the end, mostly beyond the look-ahead's horizon.

A price is high while its budget is nearly spent, and falls as the budget fills. So each budget goes
to its best uses without being left unused, in any city.
"""

import math

import numpy as np

from ...core.geo import METRES_PER_DEGREE
from ...core.types import HOUR_S, Floats, Ints
from ..driving_budget import USUAL_FLEET, scarcity
from .compiling import loop, once
from .constants import Constants
from .look import EXTRA, MOST_PAIRS, Look, Standing
from .lookahead import judge

_TIE_PRICE = 1e-4
"""The least price of a second's driving: enough to settle ties."""
_ROUGHLY, _IN_FULL = True, False


@once
def best_station(look: Look, unit: int, stations: Ints, starting: bool) -> tuple[int, int, float]:
    """The trip that a freed unit should take, the shortest, and the net saving of the first.

    There is a trip to each of `stations`. One that is `starting` begins there.
    """
    room, cover, units, fleet, tuned, _ = look
    trips, nearest, cos_lat = room.trips, 0, math.cos(math.radians(units[unit].lat))
    for i in range(len(stations)):
        trip, station = trips[i], stations[i]
        trip.unit, trip.station = unit, station
        trip.origin = cover.first_station + station if starting else units[unit].place
        trip.km = 0.0 if starting else _km(units[unit], cos_lat, cover.stations[station])
        nearest = i if trip.km < trips[nearest].km else nearest
    judge(look, 0, len(stations), _IN_FULL)
    price_s, best, most_s = cover.s_per_km * _driving_price(fleet, tuned), nearest, -math.inf
    for i in range(len(stations)):
        trip = trips[i]
        net_s = trip.saved_s * (1 + tuned.plan_preference * (room.sites[trip.station].wanted > 0))
        net_s -= (
            0.0
            if starting
            else price_s * (trip.km + _later_km(cover.stations[trip.station], tuned))
        )
        if net_s > most_s and trip.km <= trips[nearest].km + fleet.km_left:
            best, most_s = i, net_s
    return best, nearest, most_s


@once
def best_move(
    look: Look, kind: int, stations: Ints, tau_s: float, from_homes_s: float
) -> tuple[float, int, int, float]:
    """The best move-up for one type: its worth over its price, unit, station and saving a call.

    The unit is -1 if none pays. Pairs of unit and station are shortlisted roughly, by what an extra
    unit would save there. The room's trips are those pairs, the extra units, and then the movers.
    """
    room, cover, units, fleet, tuned, _ = look
    trips, movers = room.trips, MOST_PAIRS + len(stations)
    for i in range(len(stations)):
        trip = trips[MOST_PAIRS + i]
        trip.unit, trip.station = EXTRA - kind, stations[i]
        trip.origin = cover.first_station + stations[i]
    end = movers
    for u in range(len(units)):
        unit = units[u]
        posted = unit.movable and unit.type == kind and unit.station >= 0
        if posted and room.sites[unit.station].may_leave:
            trip, end = trips[end], end + 1
            trip.unit, trip.origin, trip.station = u, unit.place, unit.station
    judge(look, MOST_PAIRS, end if end > movers else 0, _ROUGHLY)
    km_price_s = tuned.moving_km_price * cover.s_per_km * _driving_price(fleet, tuned)
    for k in range(MOST_PAIRS):
        trips[k].saved_s = -math.inf
    pairs, worst, slowest = 0, 0, 1 + fleet.longest_move_s / tau_s / 2
    for m in range(movers, end):
        unit = units[trips[m].unit]
        cos_lat = math.cos(math.radians(unit.lat))
        bound_km = _km(unit, cos_lat, cover.stations[unit.station])
        left_km = _later_km(cover.stations[unit.station], tuned)
        for i in range(len(stations)):
            station = stations[i]
            km = _km(unit, cos_lat, cover.stations[station]) - bound_km
            if station == unit.station or km > fleet.km_left:
                continue
            km += _later_km(cover.stations[station], tuned) - left_km
            gain_s = trips[MOST_PAIRS + i].saved_s - trips[m].saved_s
            if max(gain_s, gain_s / slowest) - km_price_s * km <= trips[worst].saved_s:
                continue  # whatever the drive, which is slow to look up
            drive_s = cover.relocate_s[station, unit.place]
            gain_s /= 1 + drive_s / tau_s / 2
            if drive_s <= fleet.longest_move_s and gain_s - km_price_s * km > trips[worst].saved_s:
                pair, pairs = trips[worst], min(pairs + 1, MOST_PAIRS)
                pair.unit, pair.origin, pair.station = trips[m].unit, unit.place, station
                pair.saved_s, pair.km = gain_s - km_price_s * km, km
                for k in range(MOST_PAIRS):
                    worst = k if trips[k].saved_s < trips[worst].saved_s else worst
    judge(look, 0, pairs, _IN_FULL)
    best, price_s = (0.0, -1, -1, 0.0), _move_price(fleet, tuned) * from_homes_s
    for m in range(movers, end):
        judged = False
        for k in range(pairs):
            if trips[k].unit == trips[m].unit:
                if not judged:
                    judge(look, m, m + 1, _IN_FULL)
                gain_s, judged = trips[k].saved_s - trips[m].saved_s, True
                cost_s = tuned.staying_preference * trips[m].saved_s + km_price_s * trips[k].km
                if gain_s - cost_s - price_s > best[0]:
                    best = gain_s - cost_s - price_s, trips[k].unit, trips[k].station, gain_s
    return best


@once
def judge_staying(look: Look, free: Ints, tau_s: float, worth_s: Floats) -> None:
    """Enter what the coming calls would lose, in all, if each of these units were sent away.

    That is what it saves them on its present trip, less the price of the driving still before it.
    """
    room, cover, units, fleet, tuned, _ = look
    for i in range(len(free)):
        trip, unit = room.trips[i], units[free[i]]
        trip.unit, trip.origin, trip.station = free[i], unit.place, unit.station
    judge(look, 0, len(free), _IN_FULL)
    calls = tuned.dispatch_worth * fleet.usual_per_h * fleet.pace * tau_s / HOUR_S
    price_s = cover.s_per_km * _driving_price(fleet, tuned)
    for i in range(len(free)):
        unit = units[free[i]]
        station = cover.stations[unit.station]
        km = _km(unit, station.cos_lat, station) + _later_km(station, tuned)
        worth_s[i] = calls * (room.trips[i].saved_s - price_s * km)


@loop
def _later_km(station: np.record, tuned: Constants) -> float:
    return min(tuned.later_driving, 1.0) * station.to_calls_km


@loop
def _km(unit: np.record, cos_lat: float, station: np.record) -> float:
    north, east = unit.lat - station.lat, abs(unit.lon - station.lon)
    east = min(east, 360 - east)
    degrees = math.sqrt(north * north + east * east * cos_lat * station.cos_lat)
    return degrees * METRES_PER_DEGREE / 1000


@loop
def _driving_price(fleet: Standing, tuned: Constants) -> float:
    """What a second at cruising speed must save each call."""
    strain = fleet.pace**tuned.km_price_by_pace * fleet.shortage**tuned.km_price_by_shortage
    price = tuned.km_price * scarcity(fleet.km_saved) / strain
    return (price + _TIE_PRICE) * USUAL_FLEET / fleet.ambulances


@loop
def _move_price(fleet: Standing, tuned: Constants) -> float:
    """As a share of the mean drive. A gap touches a smaller share of a larger fleet's calls."""
    price = tuned.move_price / max(fleet.moves_per_shift, 1e-9)
    price *= math.exp(tuned.move_price_range * (0.5 - fleet.moves_saved))
    price /= fleet.pace**tuned.move_price_by_pace * fleet.shortage**tuned.move_price_by_shortage
    return max(price, tuned.least_gain) * USUAL_FLEET / fleet.ambulances
