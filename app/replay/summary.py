"""`summary.json`, and the table that closes a replay."""

import json
from datetime import datetime
from importlib.metadata import version
from pathlib import Path
from typing import Any

from duckdb import DuckDBPyConnection

from ...connectors.history.catalog import connect
from ...connectors.history.files import atomically
from ...connectors.history.folder import SERVICE, read_marker
from ..scenario.loaded import LoadedScenario
from ..terminal.console import printable, warn
from ..terminal.text_table import text_table

FORMAT = 1
SUMMARY = "summary.json"

_VIEWS = "areas departures moves notices rejects responses unit_states"
_RESPONSES = """
    SELECT priority, count(*) AS calls, avg(response_s) AS mean_response_s,
        quantile_cont(response_s, 0.9) AS p90_response_s,
        avg((response_s <= target_s)::INT) AS within_target
    FROM responses LEFT JOIN areas USING (area_id) WHERE area_id = $1
    GROUP BY ROLLUP (priority) ORDER BY priority NULLS FIRST"""
_COUNTS = """
    SELECT
        (SELECT count(DISTINCT unit_id) FROM unit_states WHERE area_id = $1) AS units,
        (SELECT count(DISTINCT incident_id) FROM notices WHERE area_id = $1 AND kind = 'waiting')
            AS queued_calls,
        (SELECT count(*) FROM departures WHERE area_id = $1) AS not_nearest,
        (SELECT count(*) FROM moves WHERE area_id = $1 AND kind = 'move_up') AS move_ups,
        (SELECT round(coalesce(sum(driven_km), 0), 3) FROM unit_states WHERE area_id = $1)
            AS driven_km"""
_REJECTS = "SELECT source, count(*) AS rows FROM rejects GROUP BY ALL ORDER BY rows DESC, source"
_OTHER_AREAS = "SELECT area_id FROM areas WHERE area_id <> $1 ORDER BY area_id"


def write_summary(folder: Path, loaded: LoadedScenario, policy_name: str) -> dict[str, Any]:
    """Summarise the history in `folder`. A service's has no period, and may have more areas."""
    area_id, marker = loaded.area.id, read_marker(folder)
    with connect(folder, only_for=_VIEWS) as db:
        figures, rejects = _figures(db, area_id), fetch_dicts(db, _REJECTS)
        others = db.execute(_OTHER_AREAS, [area_id]).fetchall()
        other_areas = {other: _figures(db, other) for (other,) in others}
    summary = {
        "format": FORMAT,
        "sirenflow": version("sirenflow"),
        "area_id": area_id,
        "generated": loaded.scenario.area.generated,
        "policy": policy_name,
        "seed": loaded.scenario.seed,
        **({} if marker and marker.kind == SERVICE else period(loaded)),
        "target_s": loaded.scenario.dispatch.target_s,
        **figures,
        "rejects": sum(source["rows"] for source in rejects),
        "rejects_by_source": rejects,
        "warnings": list(loaded.warnings),
        **({"other_areas": other_areas} if others else {}),
    }
    write_json(folder / SUMMARY, summary)
    return summary


def period(loaded: LoadedScenario) -> dict[str, str]:
    start, end = (datetime.fromtimestamp(at, loaded.area.zone) for at in (loaded.start, loaded.end))
    return {"start": start.isoformat(), "end": end.isoformat()}


def print_summary(summary: dict[str, Any]) -> None:
    """The table goes to stdout, and the count of refused rows to stderr as well."""
    area = summary["area_id"] + (" (generated data)" if summary["generated"] else "")
    print(printable(f"{area}: {summary['policy']}, {summary['units']} units, simulated"))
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


def _figures(db: DuckDBPyConnection, area_id: str) -> dict[str, Any]:
    overall, *by_priority = fetch_dicts(db, _RESPONSES, [area_id])
    del overall["priority"]
    return {**overall, **fetch_dicts(db, _COUNTS, [area_id])[0], "by_priority": by_priority}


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
