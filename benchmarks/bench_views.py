"""Every SQL view on a generated history of a million decisions, beside release 0.1.0."""

from collections.abc import Iterator
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np

from sirenflow.connectors.history.writer import HistoryWriter
from sirenflow.models.core.records import Rows
from sirenflow.models.core.records.inputs import AreaRow

from .measure import Figure
from .release import beside_release, versions

CALLS = 1_000_000
UNITS = 160
CELLS = 200
START = 1_700_002_800.0
GAP_S = 72.0


def generated_rows() -> Iterator[Rows]:
    """Fifty calls an hour for 833 days: three unit states and a move a call, and 12-hour shifts."""
    random, number = np.random.default_rng(0), np.arange(CALLS)
    ids = number.astype(str).astype(object)
    unit_ids = np.array([f"U{unit:03d}" for unit in range(UNITS)], object)
    cell_ids = np.array([f"x{cell}y0" for cell in range(CELLS)], object)
    unit, priority = unit_ids[number % UNITS], random.integers(1, 4, CALLS)
    called = START + (number + random.random(CALLS)) * GAP_S
    eta_s = random.gamma(3, 100, CALLS)
    arrived = called + eta_s
    cleared = arrived + random.uniform(300, 7_000, CALLS)
    call = {"incident_id": ids, "priority": priority}
    nearest = np.where(random.random(CALLS) < 0.1, unit_ids[0], unit)
    hours = START + 3_600 * np.arange(int(CALLS * GAP_S / 3_600))

    def rows(table: str, **columns: object) -> Rows:
        return Rows(table, columns)

    yield rows("cells", cell_id=cell_ids, district=unit_ids[np.arange(CELLS) % UNITS])
    yield rows("incidents", **call, time=called, cell_id=random.choice(cell_ids, CALLS))
    yield rows(
        "decisions", **call, decided_at=called, unit_id=unit, eta_s=eta_s, nearest_unit_id=nearest,
        nearest_eta_s=eta_s * 0.9, reason=unit + " is the nearest free unit.",
        alternatives=[({"unit_id": "U000", "eta_s": 1.0, "gain_s": 2.0},) * 2] * CALLS,
    )  # fmt: skip
    yield rows(
        "responses", **call, unit_id=unit, called_at=called, dispatched_at=called,
        arrived_at=arrived, cleared_at=cleared, response_s=eta_s,
    )  # fmt: skip
    yield rows(
        "reassignments", incident_id=ids[::20], time=called[::20], unit_id=unit[::20],
        cause=["override"] * (CALLS // 20),
    )  # fmt: skip
    stations = np.array([f"S{station}" for station in range(UNITS)], object)
    began = np.full(UNITS, START)
    yield rows("moves", unit_id=unit_ids, time=began, kind=["start"] * UNITS, station_id=stations)
    shift_starts = np.repeat(hours[::12], UNITS)
    crew = np.arange(len(shift_starts)) % UNITS
    yield rows("shifts", unit_id=unit_ids[crew], station_id=stations[crew], started_at=shift_starts)
    yield rows("moves", unit_id=unit, time=cleared, kind=["redeploy", "move_up"] * (CALLS // 2))
    times = np.column_stack([called, arrived, cleared]).ravel()
    order = np.argsort(times)
    states = np.array(["responding", "on_scene", "moving"], object)
    before = np.where(order // 3 + order % 3 * UNITS < UNITS, None, states[(order - 1) % 3])
    yield rows(
        "unit_states", unit_id=unit[order // 3], time=times[order], state=states[order % 3],
        previous_state=before, driven_km=random.random(3 * CALLS), step=np.arange(3 * CALLS),
        station_id=np.where(order % 3 == 2, stations[order // 3 * (order % 2 + 1) % UNITS], None),
    )  # fmt: skip
    minutes = START + 60 * np.arange(int(CALLS * GAP_S / 60))
    age_s = random.exponential(60, len(minutes))
    yield rows(
        "feed_ages", time=minutes, feed=["traffic"] * len(minutes), age_s=age_s, quiet=age_s > 300,
        messages=random.poisson(5, len(minutes)),
    )  # fmt: skip
    yield rows(
        "forecasts", window_start=np.repeat(hours, CELLS), cell_id=np.tile(cell_ids, len(hours)),
        expected=random.uniform(0.1, 0.4, len(hours) * CELLS),
    )  # fmt: skip


def write_history(folder: Path) -> None:
    writer = HistoryWriter(folder)
    writer.add("generated", AreaRow("America/New_York", "generated", 480.0, True))
    for rows in generated_rows():
        for first in range(0, len(next(iter(rows.columns.values()))), 122_880):
            part = {name: values[first : first + 122_880] for name, values in rows.columns.items()}
            writer.add("generated", Rows(rows.table, part))
    writer.close()


def run() -> Iterator[Figure]:
    """`forecast_accuracy` grows with the forecast rows, of which there are four million here."""
    with TemporaryDirectory() as scratch:
        folder = Path(scratch)
        write_history(folder)
        timed = [version.probe("views", folder) for version in versions()]
    for view in timed[0]:
        job = f"View {view}, read whole, on {CALLS:,} decisions"
        yield beside_release(job, [each.get(view) for each in timed], _text)


def _text(cost: list[float] | None) -> str:
    return "{:.2f} s ({:.2f} CPU-s) for {:,} rows".format(*cost) if cost else "no such view"
