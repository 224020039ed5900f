"""Fits the public records with `sirenflow init`, and sets a replay beside the days not fitted."""

from typing import NamedTuple

import numpy as np

from sirenflow.app import api
from sirenflow.app.scenario.assembly.inputs import load_inputs
from tests.cli import sirenflow

FEWEST_IN_A_ZONE = 20


class Match(NamedTuple):
    """Seconds, for the same calls."""

    simulated: np.ndarray
    recorded: np.ndarray
    zone: np.ndarray

    @property
    def mean_error(self):
        return self.simulated.mean() / self.recorded.mean() - 1

    @property
    def p90_error(self):
        return np.quantile(self.simulated, 0.9) / np.quantile(self.recorded, 0.9) - 1

    @property
    def correlation(self):
        zones = [self.zone == zone for zone in np.unique(self.zone)]
        zones = [rows for rows in zones if rows.sum() >= FEWEST_IN_A_ZONE]
        means = [(self.simulated[rows].mean(), self.recorded[rows].mean()) for rows in zones]
        return np.corrcoef(means, rowvar=False)[0, 1] if len(means) > 2 else np.nan


def san_francisco(data_dir, out, start, *more, year=2020, calls=None):
    folder = data_dir / "san_francisco"
    sirenflow(
        "init", calls or folder / f"responses_{year}.csv", "--stations", folder / "stations.csv",
        "--hospitals", folder / "hospitals.csv", "--timezone", "America/Los_Angeles", "--out", out,
        "--set", "incidents.columns.priority=Final Priority", "--set", f"replay.start={start}",
        *more,
    )  # fmt: skip
    return out


def virginia_beach(data_dir, out, start, *more):
    folder = data_dir / "virginia_beach"
    sirenflow(
        "init", folder / "calls.csv", "--stations", folder / "stations.csv",
        "--timezone", "America/New_York", "--out", out, "--set", f"replay.start={start}", *more,
    )  # fmt: skip
    return out


def replayed(path, *overrides):
    scenario = api.load_scenario(path, overrides)
    return load_inputs(scenario), api.replay(
        scenario, path.parent / "run", "current", overwrite=True
    )


def matches(loaded, run):
    """The first ambulance's times, by priority (0 for all) and by where the clock starts."""
    query = "SELECT incident_id, epoch(dispatched_at), epoch(arrived_at) FROM responses"
    calls, (sent_at, arrived_at) = loaded.calls, _by_call(loaded, run, query)
    timed = (calls.arrived_at - calls.time <= 10_800) & ~np.isnan(arrived_at + calls.dispatched_at)
    clocks = {
        "dispatch": (arrived_at - sent_at, calls.arrived_at - calls.dispatched_at),
        "the call": (arrived_at - calls.time, calls.arrived_at - calls.time),
    }
    rows = {priority: timed & (calls.priority == priority) for priority in (1, 2)} | {0: timed}
    return {
        (priority, clock): Match(simulated[among], recorded[among], calls.zone[among])
        for priority, among in rows.items()
        for clock, (simulated, recorded) in clocks.items()
    }


def first_of_any_kind(loaded, run):
    """From the first dispatch to the first arrival, by priority (0 for all)."""
    query = """SELECT incident_id, epoch(min(arrived_at)) - epoch(min(dispatched_at))
        FROM unit_responses GROUP BY 1"""
    calls, records, (simulated,) = loaded.calls, loaded.unit_records, _by_call(loaded, run, query)
    call, arrived_at = records.call_rows(calls), np.full(len(calls), np.nan)
    np.fmin.at(arrived_at, call[call >= 0], records.arrived_at[call >= 0])
    recorded = arrived_at - calls.first_dispatched_at
    timed = ~np.isnan(simulated + recorded)
    rows = {priority: timed & (calls.priority == priority) for priority in (1, 2)} | {0: timed}
    return {key: Match(simulated[at], recorded[at], calls.zone[at]) for key, at in rows.items()}


def _by_call(loaded, run, query):
    ids, *columns = (column.to_pylist() for column in run.query(query).columns)
    found = [dict(zip(ids, column, strict=True)) for column in columns]
    return np.array([[values.get(id) for id in loaded.calls.id] for values in found], float)
