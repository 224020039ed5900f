"""What `sirenflow check` prints: what was read, assumed and refused."""

from collections import Counter
from collections.abc import Iterator

import numpy as np

from ...models.core.archive import CallArchive, UnitRecords
from ...models.core.records.inputs import Reject
from ...models.core.types import DAY_S, HOUR_S
from ..scenario.assembly.period import holes, local
from ..scenario.loaded import LoadedScenario
from ..terminal.console import warn
from .workload import mean_on_duty, wait_chance, workload

Line = tuple[str, str]
Section = tuple[str, list[Line]]
_MOST_LISTED = 10


def findings(loaded: LoadedScenario) -> Iterator[Section]:
    scenario, calls = loaded.scenario, CallArchive.joined([loaded.history, loaded.calls])
    if scenario.incidents.path:
        yield f"Rows of {scenario.incidents.path}", list(_rows(loaded))
        yield "Columns", list(_columns(loaded))
        if loaded.import_report.unit_kinds:
            yield "Unit types", list(_unit_types(loaded))
        if loaded.import_report.stage_faults:
            yield "Ambulances' stage times that cannot be used", list(_stage_faults(loaded))
        yield "Assumed", list(_assumed(loaded, calls))
        yield "Span", list(_span(loaded, calls))
    yield "Area", list(_area(loaded))
    if len(loaded.calls):
        yield "Load on the fleet (estimated)", list(_load(loaded))
    if scenario.weather.path:
        yield f"Weather in {scenario.weather.path}", list(_weather(loaded))
    if scenario.traffic.path:
        yield f"Traffic in {scenario.traffic.path}", list(_traffic(loaded))


def _rows(loaded: LoadedScenario) -> Iterator[Line]:
    report = loaded.import_report
    yield "read", f"{report.read:,}"
    yield "accepted", f"{report.accepted:,}"
    yield (
        "merged",
        f"{report.merged:,}" + " (further rows of an accepted call)" * bool(report.merged),
    )
    left_out = {"cancelled calls": report.cancelled, "calls with no ambulance": report.no_ambulance}
    among = " and ".join(f"{count:,} {what}" for what, count in left_out.items() if count)
    yield "filtered", f"{report.filtered:,}" + f" (with {among})" * bool(among)
    yield from _refused(list(loaded.rejects))


def _unit_types(loaded: LoadedScenario) -> Iterator[Line]:
    for kind in loaded.import_report.unit_kinds[: _MOST_LISTED * 2]:
        verdict = "ambulances" if kind.ambulance else "not ambulances"
        yield kind.name or "(blank)", f"{kind.rows:,} rows; {verdict}: {kind.why}"
    records = UnitRecords.joined([loaded.unit_history, loaded.unit_records])
    sent = records.take(records.ambulance)
    further = len(sent) - len(set(sent.id.tolist()))
    yield "ambulances", f"{len(sent):,} sent; {sent.stood_down.sum():,} were stood down"
    yield "", f"{further:,} were not the first sent to their call"


def _stage_faults(loaded: LoadedScenario) -> Iterator[Line]:
    for fault in loaded.import_report.stage_faults:
        first = fault.example.rpartition("/")[2]
        yield fault.stage, f"{fault.count:,} {fault.fault}: {fault.explanation} (first: {first})"


def _refused(rejects: list[Reject]) -> Iterator[Line]:
    yield "refused", f"{len(rejects):,}"
    reasons = [reject.reason.partition(":")[0] for reject in rejects]
    for reason, count in Counter(reasons).most_common(_MOST_LISTED * 2):
        first = rejects[reasons.index(reason)]
        yield "", f"{count:,} {reason} (first: row {first.position}{first.reason[len(reason) :]})"


def _columns(loaded: LoadedScenario) -> Iterator[Line]:
    stated = loaded.scenario.incidents.columns
    for role, name in loaded.import_report.columns.items():
        yield role, name + ("" if getattr(stated, role) else " (recognised)")
    for role, name in loaded.import_report.unused_columns.items():
        yield role, f"none; to use {name}, set incidents.columns.{role}"


def _assumed(loaded: LoadedScenario, calls: CallArchive) -> Iterator[Line]:
    scenario, report = loaded.scenario, loaded.import_report
    service, zone = scenario.service, scenario.incidents.timezone or scenario.area.timezone
    order = f"; dates are {report.date_order}" if report.date_order else ""
    yield "times", f"in {zone} unless they or their header say otherwise{order}"
    counts = sorted(Counter(calls.priority.tolist()).items())
    yield "priorities", ", ".join(f"{p}: {n:,}" for p, n in counts) + " (1 is the most urgent)"
    if report.default_priorities:
        default = f"dispatch.default_priority = {scenario.dispatch.default_priority}"
        yield "", f"{report.default_priorities:,} calls have none, and take {default}"
    unknown, long = np.isnan(calls.service_s).sum(), (calls.service_s > service.max_s).sum()
    default, longest = f"take service.default_s = {service.default_s:g}", "are cut to"
    if scenario.stages.from_record:
        default, longest = f"are drawn from the history, or else {default}", "are over"
    yield "service times", f"{unknown:,} missing or out of order {default}"
    yield "", f"{long:,} {longest} service.max_s = {service.max_s:g}"


def _span(loaded: LoadedScenario, calls: CallArchive) -> Iterator[Line]:
    def span(start: float, end: float) -> str:
        length = end - start
        size = f"{length / DAY_S:,.1f} days" if length > 2 * DAY_S else f"{length / HOUR_S:.1f} h"
        return f"{local(start, loaded.area.zone)} to {local(end, loaded.area.zone)} ({size})"

    if len(loaded.history):
        yield "training", f"{len(loaded.history):,} calls, {span(calls.time[0], loaded.start)}"
    else:
        yield "training", "no calls"
    yield "replay", f"{len(loaded.calls):,} calls, {span(loaded.start, loaded.end)}"
    if later := loaded.import_report.accepted - len(calls):
        yield "not used", f"{later:,} calls at or after replay.end"
    gaps = holes(calls.time)
    yield "holes", f"{len(gaps):,}" + (", the longest:" if len(gaps) > _MOST_LISTED else "")
    for gap in sorted(sorted(gaps, key=lambda gap: gap[0] - gap[1])[:_MOST_LISTED]):
        yield "", span(*gap)


def _area(loaded: LoadedScenario) -> Iterator[Line]:
    area = loaded.area
    limited = all(station.capacity is not None for station in area.stations)
    holding = f", holding {area.capacity.sum():,} units" if limited else ""
    yield "stations", f"{len(area.stations):,}{holding}"
    yield (
        "hospitals",
        f"{len(area.hospitals):,}" if area.hospitals else "none; units clear on scene",
    )
    yield "cells", f"{area.cells:,} of {area.grid.cell_m:g} m"
    if loaded.scenario.area.roads:
        yield from _roads(loaded)


def _roads(loaded: LoadedScenario) -> Iterator[Line]:
    from ..scenario.assembly.road_travel import road_warnings
    from ..scenario.assembly.travel import on_roads, road_network

    if (network := road_network(loaded.scenario)) is not None:
        driven = on_roads(loaded.scenario)
        use = "units drive on them" if driven else "units drive in straight lines"
        yield "roads", f"{len(network.segment_ids):,} segments; {use}"
        for message in road_warnings(loaded, network) if driven else network.warnings:
            warn(message)


def _load(loaded: LoadedScenario) -> Iterator[Line]:
    area, span_s = loaded.area, loaded.end - loaded.start
    work = workload(loaded.calls, span_s, area.stations, area.hospitals, loaded.scenario)
    units = mean_on_duty(loaded)
    if loaded.roster:
        named = len({shift.unit_id for shift in loaded.roster})
        yield "units", f"{named:,} on the roster, {units:.1f} ambulances on duty on average"
    else:
        yield "units", f"{units:,.0f}"
    yield (
        "calls",
        f"{work.calls_per_h:.1f} an hour, {work.busy_s / 60:.0f} minutes each with travel",
    )
    share = f" ({work.load / units:.0%} of the fleet)" if units else ""
    yield "busy units", f"{work.load:.1f}{share}; {work.peak_load:.1f} at the peak"
    if work.load >= units:
        yield "waiting", "the fleet is overloaded: the queue will grow without end"
    elif not loaded.roster:
        chance = wait_chance(int(units), work.peak_load)
        yield "waiting", f"{chance:.1%} of calls find no unit free at the peak (Erlang C)"


def _weather(loaded: LoadedScenario) -> Iterator[Line]:
    from ..scenario.assembly.feeds import read_weather

    seen, rejects = read_weather(loaded.scenario)
    during = sum(loaded.start <= observation.time < loaded.end for observation in seen)
    yield "observations", f"{len(seen):,}, of which {during:,} are in the replay"
    if seen:
        first, last = (local(seen[i].time, loaded.area.zone) for i in (0, -1))
        yield "span", f"{first} to {last}"
    yield from _refused(rejects)


def _traffic(loaded: LoadedScenario) -> Iterator[Line]:
    from ..scenario.assembly.feeds import read_traffic

    readings, segments, rejects = 0, set(), []
    for item in read_traffic(loaded.scenario, loaded.start, loaded.end):
        if isinstance(item, Reject):
            rejects.append(item)
        else:
            readings += len(item.time)
            segments.update(item.segment_id)
    yield "readings", f"{readings:,} in the replay, on {len(segments):,} segments"
    yield from _refused(rejects)
