"""Starts a simulated fleet at its homes, and shares the homes out again as shifts change."""

from itertools import compress

from ..core.records.dispatch import MoveKind, UnitState
from ..fleet.units import Unit
from ..policy.protocols import Placement
from ..travel.protocol import Trip
from .context import DispatchContext
from .redeployment import credit_new_unit, send
from .state import Unplaced


def start_fleet(context: DispatchContext, stations: dict[str, str | None]) -> None:
    """Put the first units on duty: at their stated station, or at the policy's homes."""
    area, fleet = context.area, context.state.fleet
    for unit_id, station_id in stations.items():
        site = area.stations[area.station_index[station_id] if station_id else 0]
        standing = Trip.standing(site.point, context.now)
        unit = Unit(unit_id, UnitState.WAITING, standing, station_id, station_id)
        fleet.units[unit_id], unit.type = unit, context.roster.type_of(unit_id)
        context.table.note_state(unit)
        credit_new_unit(context)
    if not stations:
        return
    situation, units = context.situation()
    homes = plan_homes(context) if None in stations.values() else {}
    for unit in units:  # a unit with a stated station takes up the planned home nearest to it
        if unit.station_id and (left := homes.get(unit.type)):
            place = area.station_places[area.station_index[unit.station_id]]
            del left[situation.tables.relocate_s[left, place].argmin()]
    for unit in units:
        reason = "Its station on the roster." if unit.station_id else "Its starting station."
        station = (
            area.station_index[unit.station_id] if unit.station_id else homes[unit.type].pop(0)
        )
        unit.trip = Trip.standing(area.stations[station].point, context.now)
        send(context, unit, Placement(0, int(station), reason), MoveKind.START)


def plan_homes(context: DispatchContext) -> dict[str | None, list[int]]:
    """The policy's homes for the units now in service, by type."""
    situation, units = context.situation()
    return _homes_by_type(units, context.policy.homes.plan(situation).tolist())


def share_homes(context: DispatchContext, homes: dict[str | None, list[int]]) -> None:
    """Give each unit in service one of `homes`: its own if it can, else the nearest that is left.

    It goes there when it next clears. Those whose shift begins now start at the homes left over.
    """
    situation, units = context.situation()
    starts = [context.state.unplaced.get(unit.id) is Unplaced.NOWHERE for unit in units]
    left = {name: list(stations) for name, stations in homes.items()}
    for starting in (False, True):
        displaced = []
        for index, home in enumerate(situation.units.home.tolist()):
            unit = units[index]
            if starts[index] != starting:
                continue
            if home in left[unit.type]:
                left[unit.type].remove(home)
            elif not context.rules.type_of(unit.type).tied_to_station:
                displaced.append(index)
        for index in displaced:
            stations = left[units[index].type]
            nearest = situation.tables.relocate_s[stations, situation.units.place[index]].argmin()
            units[index].home_id = context.area.stations[stations.pop(nearest)].id
            context.table.touch(units[index])
    for unit in compress(units, starts):  # so that each is placed knowing where the others will be
        if (home := context.area.station_index.get(unit.home_id or "")) is not None:
            unit.station_id = None
            unit.trip = Trip.standing(context.area.stations[home].point, context.now)
            context.table.touch(unit)


def _homes_by_type(units: list[Unit], stations: list[int]) -> dict[str | None, list[int]]:
    homes: dict[str | None, list[int]] = {}
    for unit, station in zip(units, stations, strict=False):
        homes.setdefault(unit.type, []).append(station)
    return homes
