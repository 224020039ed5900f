"""What `sirenflow check` prints: what was read, assumed and refused."""

from collections import Counter
from collections.abc import Iterator

import numpy as np

from ...models.archive import CallArchive
from ...models.records.inputs import Reject
from ...models.types import DAY_S, HOUR_S
from ..assembly.period import holes, local
from ..console import warn
from ..world import World
from .workload import wait_chance, workload

Line = tuple[str, str]
Section = tuple[str, list[Line]]
_MOST_LISTED = 10


def findings(world: World) -> Iterator[Section]:
    scenario, calls = world.scenario, CallArchive.joined([world.history, world.calls])
    if scenario.incidents.path:
        yield f"Rows of {scenario.incidents.path}", list(_rows(world))
        yield "Columns", list(_columns(world))
        yield "Assumed", list(_assumed(world, calls))
        yield "Span", list(_span(world, calls))
    yield "Area", list(_area(world))
    if len(world.calls):
        yield "Load on the fleet (estimated)", list(_load(world))
    if scenario.weather.path:
        yield f"Weather in {scenario.weather.path}", list(_weather(world))
    if scenario.traffic.path:
        yield f"Traffic in {scenario.traffic.path}", list(_traffic(world))


def _rows(world: World) -> Iterator[Line]:
    intake = world.intake
    yield "read", f"{intake.read:,}"
    yield "accepted", f"{intake.accepted:,}"
    yield (
        "merged",
        f"{intake.merged:,}" + " (further rows of an accepted call)" * bool(intake.merged),
    )
    cancelled = f" (with {intake.cancelled:,} cancelled calls)" if intake.cancelled else ""
    yield "filtered", f"{intake.filtered:,}{cancelled}"
    yield from _refused(list(world.rejects))


def _refused(rejects: list[Reject]) -> Iterator[Line]:
    yield "refused", f"{len(rejects):,}"
    reasons = [reject.reason.partition(":")[0] for reject in rejects]
    for reason, count in Counter(reasons).most_common(_MOST_LISTED * 2):
        first = rejects[reasons.index(reason)]
        yield "", f"{count:,} {reason} (first: row {first.position}{first.reason[len(reason) :]})"


def _columns(world: World) -> Iterator[Line]:
    stated = world.scenario.incidents.columns
    for role, name in world.intake.columns.items():
        yield role, name + ("" if getattr(stated, role) else " (recognised)")
    for role, name in world.intake.unused_columns.items():
        yield role, f"none; to use {name}, set incidents.columns.{role}"


def _assumed(world: World, calls: CallArchive) -> Iterator[Line]:
    scenario, intake = world.scenario, world.intake
    service, zone = scenario.service, scenario.incidents.timezone or scenario.area.timezone
    order = f"; dates are {intake.date_order}" if intake.date_order else ""
    yield "times", f"in {zone} unless they or their header say otherwise{order}"
    counts = sorted(Counter(calls.priority.tolist()).items())
    yield "priorities", ", ".join(f"{p}: {n:,}" for p, n in counts) + " (1 is the most urgent)"
    if intake.default_priorities:
        default = f"dispatch.default_priority = {scenario.dispatch.default_priority}"
        yield "", f"{intake.default_priorities:,} calls have none, and take {default}"
    unknown, long = np.isnan(calls.service_s).sum(), (calls.service_s > service.max_s).sum()
    default = f"service.default_s = {service.default_s:g}"
    yield "service times", f"{unknown:,} missing or out of order take {default}"
    yield "", f"{long:,} are cut to service.max_s = {service.max_s:g}"


def _span(world: World, calls: CallArchive) -> Iterator[Line]:
    def span(start: float, end: float) -> str:
        length = end - start
        size = f"{length / DAY_S:,.1f} days" if length > 2 * DAY_S else f"{length / HOUR_S:.1f} h"
        return f"{local(start, world.area.zone)} to {local(end, world.area.zone)} ({size})"

    if len(world.history):
        yield "training", f"{len(world.history):,} calls, {span(calls.time[0], world.start)}"
    else:
        yield "training", "no calls"
    yield "replay", f"{len(world.calls):,} calls, {span(world.start, world.end)}"
    if later := world.intake.accepted - len(calls):
        yield "not used", f"{later:,} calls at or after replay.end"
    gaps = holes(calls.time)
    yield "holes", f"{len(gaps):,}" + (", the longest:" if len(gaps) > _MOST_LISTED else "")
    for gap in sorted(sorted(gaps, key=lambda gap: gap[0] - gap[1])[:_MOST_LISTED]):
        yield "", span(*gap)


def _area(world: World) -> Iterator[Line]:
    area = world.area
    limited = all(station.capacity is not None for station in area.stations)
    room = f", holding {area.capacity.sum():,} units" if limited else ""
    yield "stations", f"{len(area.stations):,}{room}"
    yield (
        "hospitals",
        f"{len(area.hospitals):,}" if area.hospitals else "none; units clear on scene",
    )
    yield "cells", f"{area.cells:,} of {area.grid.cell_m:g} m"
    if world.scenario.area.roads:
        yield from _roads(world)


def _roads(world: World) -> Iterator[Line]:
    from ..assembly.road_travel import road_warnings
    from ..assembly.travel import on_roads, road_network

    if (network := road_network(world.scenario)) is not None:
        driven = on_roads(world.scenario)
        use = "units drive on them" if driven else "units drive in straight lines"
        yield "roads", f"{len(network.segment_ids):,} segments; {use}"
        for message in road_warnings(world, network) if driven else network.warnings:
            warn(message)


def _load(world: World) -> Iterator[Line]:
    area, span_s = world.area, world.end - world.start
    work = workload(world.calls, span_s, area.stations, area.hospitals, world.scenario)
    units = float(world.scenario.fleet.units or 0)
    if world.roster:
        spells = (min(s.end, world.end) - max(s.start, world.start) for s in world.roster)
        units = sum(max(spell, 0) for spell in spells) / span_s
        named = len({shift.unit_id for shift in world.roster})
        yield "units", f"{named:,} on the roster, {units:.1f} on duty on average"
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
    elif not world.roster:
        chance = wait_chance(int(units), work.peak_load)
        yield "waiting", f"{chance:.1%} of calls find no unit free at the peak (Erlang C)"


def _weather(world: World) -> Iterator[Line]:
    from ..assembly.feeds import read_weather

    seen, rejects = read_weather(world.scenario)
    during = sum(world.start <= observation.time < world.end for observation in seen)
    yield "observations", f"{len(seen):,}, of which {during:,} are in the replay"
    if seen:
        first, last = (local(seen[i].time, world.area.zone) for i in (0, -1))
        yield "span", f"{first} to {last}"
    yield from _refused(rejects)


def _traffic(world: World) -> Iterator[Line]:
    from ..assembly.feeds import read_traffic

    readings, segments, rejects = 0, set(), []
    for item in read_traffic(world.scenario, world.start, world.end):
        if isinstance(item, Reject):
            rejects.append(item)
        else:
            readings += len(item.time)
            segments.update(item.segment_id)
    yield "readings", f"{readings:,} in the replay, on {len(segments):,} segments"
    yield from _refused(rejects)
