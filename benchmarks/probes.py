"""Measurements that run under this version and under release 0.1.0, whose modules differ.

`python -m benchmarks.probes '["job", argument, ...]'` prints the job's result as JSON.
"""

import gc
import json
import sys
import time
from pathlib import Path
from typing import Any

import sirenflow

IS_RELEASE = getattr(sirenflow, "__file__", None) is not None
"""Only the unpacked release has a top-level `__init__.py`."""


def city(folder: str, sizes: dict[str, int]) -> str:
    from sirenflow.app.demo.city import write_city

    return str(write_city(folder, **sizes))


def travel_tables(scenario: str) -> tuple[int, int]:
    """The cells, and the bytes of the tables."""
    if IS_RELEASE:
        from sirenflow.app.assembly.travel import build_travel
    else:
        from sirenflow.app.scenario.assembly.travel import build_travel

    loaded = _loaded(scenario)
    tables = build_travel(loaded).tables()
    return loaded.area.cells, sum(getattr(part, "nbytes", 0) for part in vars(tables).values())


def load(scenario: str) -> tuple[int, float, float]:
    """The calls, and the whole process's CPU seconds and peak MB."""
    loaded = _loaded(scenario)
    return len(loaded.history) + len(loaded.calls), time.process_time(), peak_mb()


def traffic_archive(folder: str) -> tuple[float, float]:
    """Readings a CPU-second, and peak MB."""
    import pyarrow as pa

    from sirenflow.connectors.feeds import archives, columns

    hints = (columns.Hints if IS_RELEASE else columns.FeedHints)("traffic.")
    gc.set_threshold(50_000)  # as the command has it, in both versions
    pa.array([0])  # Arrow imports pandas on first use, where that is installed.
    began = time.process_time()
    batches = archives.TrafficArchive(Path(folder), None, hints).read()
    count = sum(len(batch.time) for batch in batches if type(batch).__name__ == "Traffic")
    return count / (time.process_time() - began), peak_mb()


def views(folder: str) -> dict[str, tuple[float, float, int]]:
    """Seconds, CPU seconds and rows: the better of two tries at fetching each view into Arrow."""
    from sirenflow.connectors.history.catalog import connect
    from sirenflow.connectors.history.tables import record_types

    def read_whole(view: str) -> tuple[float, float, int]:
        wall, cpu = time.perf_counter(), time.process_time()
        rows = len(db.sql(f"FROM {view}").to_arrow_table())
        return time.perf_counter() - wall, time.process_time() - cpu, rows

    with connect(folder, versus=folder) as db:
        names = [name for (name,) in db.execute("SHOW TABLES").fetchall()]
        names = ["decisions", *(name for name in names if name not in record_types())]
        return {name: min(read_whole(name), read_whole(name)) for name in names}


def peak_mb() -> float:
    """Linux's `ru_maxrss` would count the parent's memory at the fork."""
    if (status := Path("/proc/self/status")).exists():
        return int(status.read_text().partition("VmHWM:")[2].split()[0]) / 1024
    import resource

    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 2**20


def _loaded(scenario: str) -> Any:
    if IS_RELEASE:
        from sirenflow.app.assembly.world import load_world as load_inputs
        from sirenflow.app.settings.loading import load_scenario
    else:
        from sirenflow.app.scenario.assembly.inputs import load_inputs
        from sirenflow.app.scenario.settings.loading import load_scenario

    return load_inputs(load_scenario(Path(scenario)))


if __name__ == "__main__":
    job, *arguments = json.loads(sys.argv[1])
    print(json.dumps(globals()[job](*arguments)))
