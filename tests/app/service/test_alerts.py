"""The example alert rules and the page of alarms, held against the code."""

import json
import re
import shutil
import subprocess
from types import SimpleNamespace

import pytest

from sirenflow.app.service.monitor import Metrics
from sirenflow.app.service.setup import Role
from sirenflow.app.service.task import Family, Vitals
from sirenflow.flows.live import metrics
from sirenflow.models.core.records.dispatch import NoticeKind
from tests.docs.manual import ROOT

RULES = ROOT / "docker" / "alerts.yaml"
ROWS = re.findall(r"(?m)^\| `(\w+)` \|", (ROOT / "docs" / "alarms.md").read_text())


def served():
    """The labels of each sample that `/metrics` has before anything has happened."""
    metrics.start_counting("town")
    for gauge in (metrics.FEED_AGE, metrics.MODEL_AGE, metrics.LAG, metrics.CHECKPOINTS_FAILING):
        gauge.labels(*gauge._labelnames)
    families = [
        Family(m.name, m.type, m.documentation, [sample[:3] for sample in m.samples])
        for m in metrics.REGISTRY.collect()
    ]
    child = SimpleNamespace(process_id=0, vitals=Vitals(True, metrics=families))
    group = SimpleNamespace(
        role=Role.DISPATCH, children=[child], ready=True, restarts=0, standing=None
    )
    return [(s.name, s.labels) for metric in Metrics([group]).collect() for s in metric.samples]


def test_the_rules_use_metrics_and_labels_that_exist():
    """A counter must be there at zero, or `increase` would miss its first rise."""
    samples = served()
    uses = re.findall(r"(sirenflow_\w+)(?:\{(\w+)=~?\"([^\"]+)\")?", RULES.read_text())
    assert len(uses) > 15
    for name, label, value in uses:
        found = [labels for sample, labels in samples if sample == name]
        assert found, name
        assert label in ("", "job", *found[0]), (name, label)
        if label in ("kind", "status"):
            assert value in {labels[label] for labels in found}, (name, value)


def test_the_page_has_a_row_for_each_notice_and_each_alert():
    alerts = re.findall(r"alert: (\w+)", RULES.read_text())
    assert sorted(ROWS) == sorted(["kind", *NoticeKind, *alerts])


@pytest.mark.skipif(not shutil.which("promtool"), reason="it needs Prometheus's promtool")
def test_prometheus_fires_on_a_leader_that_is_down_and_not_on_a_standby(tmp_path):
    def firing(leads, is_down):
        where = 'job="sirenflow", instance="a"'
        series = {f"sirenflow_leader{{{where}}}": leads}
        series[f'sirenflow_health{{{where}, status="down"}}'] = is_down
        fired = "NoAdvice" if leads and is_down else None if leads else "NoLeader"
        expr = 'count by (alertname) (ALERTS{alertstate="firing"})'
        samples = [{"labels": f'{{alertname="Sirenflow{fired}"}}', "value": 1}] if fired else []
        return {
            "interval": "1m",
            "input_series": [{"series": s, "values": f"{v}+0x5"} for s, v in series.items()],
            "promql_expr_test": [{"expr": expr, "eval_time": "3m", "exp_samples": samples}],
        }

    cases = {"rule_files": [str(RULES)], "tests": [firing(1, 0), firing(1, 1), firing(0, 1)]}
    (tmp_path / "cases.yaml").write_text(json.dumps(cases))
    command = ["promtool", "test", "rules", tmp_path / "cases.yaml"]
    done = subprocess.run(command, capture_output=True, text=True)
    assert done.returncode == 0, done.stdout + done.stderr
