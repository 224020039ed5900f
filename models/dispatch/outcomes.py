"""The history's rows on what came of a call."""

from ..core.records.dispatch import (
    Decision,
    IncidentRow,
    NeedRow,
    Response,
    ShadowCall,
    UnitResponse,
)
from ..fleet.calls import OpenCall
from ..fleet.units import Attendance, Unit
from .context import DispatchContext


def record_call(context: DispatchContext, call: OpenCall) -> None:
    """Give the call its row: once it is located, or when it closes without having been."""
    lat, lon = call.point or (None, None)
    cell_id = context.area.cell_id_at(call.point) if call.point else None
    context.out.append(IncidentRow(call.id, call.time, lat, lon, call.priority, cell_id, call.type))


def record_dispatcher(context: DispatchContext, call: OpenCall, unit_id: str, eta_s: float) -> None:
    """Give a call with no decision its published one, or else record the dispatcher's."""
    if call.sent_unit_id is not None:
        return
    if decision := context.state.recalled.pop(call.id, None):
        call.advised += [decision.unit_id, *decision.also]
        call.needs[0].advised_id, call.advised_eta_s = decision.unit_id, decision.eta_s
    else:
        reason = f"The dispatcher sent {unit_id} before there was a recommendation."
        chosen = unit_id, eta_s, unit_id, eta_s
        decision = Decision(call.id, context.now, *chosen, "dispatcher", reason, 0.0, call.priority)
    context.out.append(decision)
    call.sent_unit_id, call.decided_at = decision.unit_id, decision.decided_at


def unit_response(
    context: DispatchContext, unit: Unit, job: Attendance, cleared_at: float
) -> UnitResponse:
    times = cleared_at, unit.arrived_at, job.left_scene_at, job.at_hospital_at
    stages = [time for time in times if time is not None]
    return UnitResponse(
        incident_id=unit.incident_id or "",
        unit_id=unit.id,
        unit_type=unit.type,
        transports=context.transports(unit),
        role=job.role,
        dispatched_at=min(job.dispatched_at, *stages),
        en_route_at=None,
        arrived_at=unit.arrived_at,
        left_scene_at=job.left_scene_at,
        at_hospital_at=job.at_hospital_at,
        cleared_at=max(stages),
        hospital_id=job.hospital_id,
        stood_down=not job.attended,
        eta_s=job.eta_s,
        free_units=job.free_units,
    )


def record_response(context: DispatchContext, call: OpenCall, at_close: bool = False) -> None:
    """Give the call its one response, as soon as no other unit can turn out to have been first."""
    first = None if call.responded or context.reading_reports else _first_to_arrive(call)
    if first is None or first.arrived_at is None:
        return
    sooner = call.unit_ids and any(
        unit.arrived_at is not None and unit.arrived_at < first.arrived_at
        for unit in context.units_on(call)
        if context.transports(unit)
    )
    if at_close or (first.transports and not sooner):
        call.responded = True
        times = call.time, first.dispatched_at, first.arrived_at, first.cleared_at
        response_s = max(first.arrived_at - call.time, 0.0)
        context.out.append(Response(call.id, first.unit_id, call.priority, *times, response_s))


def record_close(context: DispatchContext, call: OpenCall) -> None:
    """The rows that wait for a call's end. A unit that left without arriving might come back."""
    record_response(context, call, at_close=True)
    context.out += [job for job in call.finished if job.stood_down]
    if context.shadow and call.finished and not call.shadowed:
        call.shadowed = True
        context.out.append(_shadow_row(call))
    if call.recorded:
        return
    if call.point is None:
        record_call(context, call)
    for number, need in enumerate(call.needs, 1):
        if need.types:
            sent_at = need.filled_at if need.first_filled_at is None else need.first_filled_at
            waited_s = max((context.now if sent_at is None else sent_at) - need.opened_at, 0.0)
            unit_id = None if sent_at is None else need.unit_id or need.last_unit_id
            row = need.types, need.opened_at, waited_s, unit_id, need.met
            context.out.append(NeedRow(call.id, number, *row))


def _first_to_arrive(call: OpenCall) -> UnitResponse | None:
    """An ambulance if any came. Its arrival is None if no ambulance that came reported one."""
    attended = call.attended
    if len(attended) < 2:
        return attended[0] if attended else None
    return min(attended, key=lambda j: (not j.transports, j.arrived_at is None, j.arrived_at or 0))


def _shadow_row(call: OpenCall) -> ShadowCall:
    sent = _first_to_arrive(call) or call.finished[0]
    return ShadowCall(
        call.id,
        call.priority,
        call.time,
        call.sent_unit_id if call.advised else None,
        call.advised_eta_s,
        sent.unit_id,
        sent.eta_s,
        sent.dispatched_at,
        sent.arrived_at,
        None if sent.arrived_at is None else sent.arrived_at - sent.dispatched_at,
    )
