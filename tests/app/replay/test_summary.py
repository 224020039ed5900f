import json
from types import SimpleNamespace
from zoneinfo import ZoneInfo

import numpy as np
from pytest import approx

from sirenflow.app.replay.summary import print_summary, write_summary
from sirenflow.connectors.history.folder import SERVICE, write_marker
from sirenflow.models.core.records.dispatch import Notice, NoticeKind, Response
from tests.histories import START, generated_records, write_history

RECORDS = generated_records()
LOADED = SimpleNamespace(
    area=SimpleNamespace(id="east", zone=ZoneInfo("America/New_York")),
    scenario=SimpleNamespace(
        seed=0, area=SimpleNamespace(generated=True), dispatch=SimpleNamespace(target_s=480.0)
    ),
    start=START,
    end=START + 3600,
    warnings=(),
)


def seconds(area, priorities=(1, 2, 3)):
    rows = (r for r in RECORDS[area] if r.table == "responses" and r.priority in priorities)
    return np.array([row.response_s for row in rows])


def test_the_summary_and_the_closing_table(tmp_path, capsys):
    summary = write_summary(write_history(tmp_path, {"east": RECORDS["east"]}), LOADED, "static")
    assert json.loads((tmp_path / "summary.json").read_text()) == summary
    assert (summary["start"], summary["units"]) == ("2024-10-30T21:00:00-04:00", 3)
    assert summary["mean_response_s"] == approx(seconds("east").mean())
    print_summary(summary)
    out, err = capsys.readouterr()
    urgent = seconds("east", [1])
    figures = len(urgent), urgent.mean(), np.percentile(urgent, 90), np.mean(urgent <= 480)
    assert out.splitlines()[3].split() == "1 {} {:.1f} {:.1f} {:.1%}".format(*figures).split()
    assert "generated data" in out
    assert "calls.csv: 1 refused" in err


def test_a_services_areas_are_kept_apart(tmp_path):
    write_marker(tmp_path, SERVICE)
    summary = write_summary(write_history(tmp_path, RECORDS), LOADED, "static")
    assert "start" not in summary
    assert summary["calls"] == len(seconds("east"))
    assert summary["other_areas"]["peak"]["within_target"] == approx(
        np.mean(seconds("peak") <= 300)
    )


def test_a_live_calls_time_in_transit_is_no_wait_for_a_unit(tmp_path):
    records = [Response(id, "A", 1, 0.0, 0.01, 60.0, 90.0, 60.0) for id in ("prompt", "waited")]
    records.append(Notice(0.0, NoticeKind.WAITING, "No unit is free.", "waited"))
    summary = write_summary(write_history(tmp_path, {"east": records}), LOADED, "static")
    assert summary["queued_calls"] == 1


def test_no_calls_yet(tmp_path, capsys):
    print_summary(write_summary(write_history(tmp_path, {}), LOADED, "static"))
    assert ["all", "0", "-", "-", "-"] in map(str.split, capsys.readouterr().out.splitlines())
