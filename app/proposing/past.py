"""Lays out the calls before the replay, and the scenario's physics, for the search's simulator."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import datetime

import numpy as np

from ...models.allocation.driving_budget import s_per_km
from ...models.core.archive import CallArchive
from ...models.core.errors import InputError
from ...models.core.geo import distance_m
from ...models.core.seeds import generator
from ...models.core.types import DAY_S, HOUR_S, Floats, Ints
from ...models.forecast.demand.holes import recorded_share
from ...models.proposal.demand import DrawnJobs, PastCalls, SampledWeeks, hour_of_week, sample_weeks
from ...models.proposal.trials import Trials
from ...models.proposal.week import WEEK_H
from ...models.simulation.rollouts.state import RolloutTables
from ...models.travel.protocol import TravelTables
from ...models.travel.style import by_priority
from ..scenario.assembly.fleet_mix import build_fleet_mix
from ..scenario.assembly.objective import build_objective
from ..scenario.assembly.travel import build_travel
from ..scenario.loaded import LoadedScenario
from .past_jobs import past_jobs, rank_for

FEWEST_CALLS = 100


@dataclass(frozen=True)
class LearnedDemand:
    """The search's city, and the past calls that its generated weeks copy."""

    trials: Trials
    past: PastCalls
    calls: CallArchive


def learn(loaded: LoadedScenario, types: Sequence[str | None]) -> LearnedDemand:
    """`loaded.area` has the candidates among its stations. Nothing after the start is read."""
    scenario, area = loaded.scenario, loaded.area
    calls = recent_calls(loaded)
    tables, mix = build_travel(loaded).tables(), build_fleet_mix(loaded)
    cell = area.cells_of(area.grid.keys(calls.lat, calls.lon))
    hour = _hours_of_week(loaded, calls.time)
    jobs, needs = past_jobs(loaded, calls, cell, tables)
    past = PastCalls(jobs, hour, _recorded_h(loaded, calls.time, hour))
    column = [mix.type_index(name) for name in types]
    rank = np.array([[rank_for(loaded, need, name) for name in types] for need in needs], np.int64)
    rollout = RolloutTables(
        _to_calls_s(loaded, tables, calls, cell),
        tables.origin_of,
        tables.relocate_s,
        area.cells,
        float(tables.curve.ramp_s),
        float(tables.curve.overhead_s),
        np.arange(area.cells),
        np.inf,
        float(scenario.travel.turnout_s),
        rank,
        mix.ambulance[column],
        np.ascontiguousarray(mix.later_s[:, column]),
        np.ascontiguousarray(mix.drive_factor[:, column]),
        mix.second_best_s,
        float(mix.interrupt_gain_s),
        False,
    )
    sample = generated_weeks(loaded, past)
    trials = Trials(area, rollout, sample, build_objective(loaded), scenario.fleet, tuple(types))
    return LearnedDemand(trials, past, calls)


def generated_weeks(loaded: LoadedScenario, past: PastCalls, growth: float = 0.0) -> SampledWeeks:
    calls, random = loaded.scenario.propose.sample_calls, generator(loaded.scenario.seed, "weeks")
    sample = sample_weeks(past, calls, random, growth)
    return replace(sample, jobs=_with_luck(loaded, sample.jobs))


def recent_calls(loaded: LoadedScenario) -> CallArchive:
    weeks = loaded.scenario.propose.history_weeks
    calls = loaded.history.between(loaded.start - weeks * 7 * DAY_S, loaded.start)
    if len(calls) < FEWEST_CALLS or np.ptp(calls.time) < DAY_S:
        raise InputError(
            f"a proposal learns only from the {weeks} weeks before replay.start, which hold "
            f"{len(calls):,} calls. It needs {FEWEST_CALLS}, over more than a day. Set a later "
            "replay.start, or raise propose.history_weeks."
        )
    return calls


def _hours_of_week(loaded: LoadedScenario, times: Floats) -> Ints:
    quarters, which = np.unique(times // 900 * 900, return_inverse=True)
    local = (datetime.fromtimestamp(at, loaded.area.zone) for at in quarters.tolist())
    return np.array([24 * at.weekday() + at.hour for at in local], np.int64)[which]


def _recorded_h(loaded: LoadedScenario, times: Floats, hour: Ints) -> Floats:
    """Holes in the record are no evidence of quiet."""
    edges = np.arange(loaded.start, times[0] - HOUR_S, -HOUR_S)[::-1]
    hours = _hours_of_week(loaded, edges[:-1])
    by_hour = np.bincount(hour % 24, minlength=24) + 1.0
    share = recorded_share(times, edges, by_hour[hours % 24] / by_hour.mean())
    return np.bincount(hours, share, WEEK_H).astype(np.float64)


def _with_luck(loaded: LoadedScenario, jobs: DrawnJobs) -> DrawnJobs:
    """Each drive gets its hour's factor, and its own draw of the spread."""
    travel, priorities = loaded.scenario.travel, range(int(jobs.priority.max()) + 1)
    spread, overhead_s = (
        np.array([by_priority(values, p) for p in priorities])[jobs.priority]
        for values in (travel.spread, travel.overhead_s)
    )
    draw = generator(loaded.scenario.seed, "drives").standard_normal(len(spread))
    luck = np.exp(spread * draw - spread**2 / 2)
    pace = np.array(travel.hour_factors or [1.0] * 24)[hour_of_week(jobs.ready_at) % 24]
    return jobs._replace(fixed_s=luck * overhead_s * (1 - pace), factor=luck * pace)


def _to_calls_s(
    loaded: LoadedScenario, tables: TravelTables, calls: CallArchive, cell: Ints
) -> np.ndarray:
    """The table's drives end at a cell's own point. Its calls lie around that.

    Their mean distance is added as the third side of a right triangle. Without it, a post on the
    point would seem to reach the whole cell at once.
    """
    area, (ramp_s, overhead_s) = loaded.area, tables.curve
    apart_km = distance_m(calls.lat, calls.lon, area.place_lat[cell], area.place_lon[cell]) / 1000
    usual_km = area.grid.cell_m * 0.38 / 1000  # the mean distance from the centre of a square
    count, total_km = (np.bincount(cell, each, area.cells) for each in (None, apart_km))
    around_s = (total_km + usual_km) / (count + 1) * s_per_km(area, tables)
    respond_s = tables.from_origin_s.copy()
    for row, aside_s in zip(respond_s, around_s.tolist(), strict=False):
        moving_s = np.maximum(row - overhead_s, 0)
        cruise_s = np.where(
            moving_s < 2 * ramp_s, moving_s**2 / (4 * ramp_s or 1), moving_s - ramp_s
        )
        row[:] = tables.curve.moving_s(np.hypot(cruise_s, aside_s)) + overhead_s
    return respond_s
