"""`summary.json`, and the table that closes a replay."""

import json
from datetime import datetime
from importlib.metadata import version
from pathlib import Path
from typing import Any

from duckdb import DuckDBPyConnection

from ..connectors.history.catalog import connect
from ..connectors.history.files import atomically
from .console import warn
from .text_table import text_table
from .world import World

FORMAT = 1
SUMMARY = "summary.json"

_RESPONSES = """
    SELECT priority, count(*) AS calls, avg(response_s) AS mean_response_s,
        quantile_cont(response_s, 0.9) AS p90_response_s,
        avg((response_s <= $target_s)::INT) AS within_target
    FROM responses GROUP BY ROLLUP (priority) ORDER BY priority NULLS FIRST"""
_COUNTS = """
    SELECT
        (SELECT count(DISTINCT unit_id) FROM moves) AS units,
        (SELECT count(*) FROM responses WHERE dispatched_at > called_at) AS queued_calls,
        (SELECT count(*) FROM decisions WHERE unit_id <> nearest_unit_id) AS not_nearest,
        (SELECT count(*) FROM moves WHERE kind = 'move_up') AS move_ups,
        (SELECT coalesce(sum(driven_km), 0) FROM unit_states) AS driven_km,
        (SELECT count(*) FROM rejects) AS rejects"""
_REJECTS = "SELECT source, count(*) AS rows FROM rejects GROUP BY ALL ORDER BY rows DESC, source"


def write_summary(folder: Path, world: World, policy_name: str) -> dict[str, Any]:
    """Summarise the closed history in `folder`."""
    target_s = world.scenario.dispatch.target_s
    with connect(folder) as db:
        overall, *by_priority = fetch_dicts(db, _RESPONSES, {"target_s": target_s})
        (counts,) = fetch_dicts(db, _COUNTS)
        rejects = fetch_dicts(db, _REJECTS)
    del overall["priority"]
    summary = {
        "format": FORMAT,
        "sirenflow": version("sirenflow"),
        "area_id": world.area.id,
        "generated": world.scenario.area.generated,
        "policy": policy_name,
        "seed": world.scenario.seed,
        "start": datetime.fromtimestamp(world.start, world.area.zone).isoformat(),
        "end": datetime.fromtimestamp(world.end, world.area.zone).isoformat(),
        "target_s": target_s,
        **overall,
        **counts,
        "by_priority": by_priority,
        "rejects_by_source": rejects,
        "warnings": list(world.warnings),
    }
    write_json(folder / SUMMARY, summary)
    return summary


def print_summary(summary: dict[str, Any]) -> None:
    """The table goes to stdout, and the count of refused rows to stderr as well."""
    area = summary["area_id"] + (" (generated data)" if summary["generated"] else "")
    print(text_table([[f"{area}: {summary['policy']}, {summary['units']} units, simulated"]]))
    heads = ["priority", "calls", "mean s", "p90 s", f"within {summary['target_s']:g} s"]
    lines = [*summary["by_priority"], {**summary, "priority": "all"}]
    print(text_table([_cells(line) for line in lines], heads, right=range(1, 5)))
    print(
        f"{summary['queued_calls']:,} calls waited for a unit; {summary['move_ups']:,} move-ups; "
        f"{summary['driven_km']:,.0f} km driven; {summary['rejects']:,} rows refused"
    )
    for source in summary["rejects_by_source"]:
        warn(f"{source['source']}: {source['rows']:,} refused; the `rejects` view says why.")


def fetch_dicts(db: DuckDBPyConnection, query: str, values: Any = None) -> list[dict[str, Any]]:
    names = [column[0] for column in db.execute(query, values).description]
    return [dict(zip(names, row, strict=True)) for row in db.fetchall()]


def write_json(path: Path, content: dict[str, Any]) -> None:
    with atomically(path) as temporary:
        temporary.write_text(json.dumps(content, indent=2, allow_nan=False) + "\n")


def _cells(line: dict[str, Any]) -> list[str]:
    if not line["calls"]:
        return [str(line["priority"]), "0", "-", "-", "-"]
    return [
        str(line["priority"]),
        f"{line['calls']:,}",
        f"{line['mean_response_s']:.1f}",
        f"{line['p90_response_s']:.1f}",
        f"{line['within_target']:.1%}",
    ]
