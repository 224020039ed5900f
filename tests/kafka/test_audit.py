from types import SimpleNamespace

import pytest

from tests.kafka.audit import advice_for_busy_units
from tests.kafka.dispatcher import Heard, Report


@pytest.mark.parametrize(
    ("at", "call", "is_stale"),
    [(11.0, "new", False), (11.2, "new", True), (11.2, "its own", False), (20.0, "new", False)],
)
def test_advice_is_stale_from_a_second_after_a_busy_report_until_the_next(at, call, is_stale):
    reports = [Report(10.0, "dispatched", "its own", 10.1), Report(20.0, "available", None, 20.1)]
    decision = Heard({"unit_id": "A", "incident_id": call, "method": "nearest"}, at, at)
    heard = {"decisions": [decision], "moves": [], "notices": []}
    dispatcher = SimpleNamespace(reports={"A": reports}, heard=heard)
    assert bool(advice_for_busy_units(dispatcher, "stamped_at")) == is_stale
