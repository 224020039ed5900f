"""The board that `sirenflow run` serves, on Apache Kafka."""

import os
import re
import signal
import time

import pytest
from playwright.sync_api import expect

from sirenflow.connectors.kafka.producer import CheckedProducer
from sirenflow.models.core.events import Incident
from tests.app.board.pages import SCRIPT
from tests.kafka.service import Service, eventually

pytestmark = [pytest.mark.kafka, pytest.mark.browser]


def test_a_call_is_shown_with_its_decision_and_while_dispatch_is_frozen(
    scenario, loaded, kafka_cluster, visit, tmp_path
):
    def call(id):
        with CheckedProducer(kafka_cluster) as producer:
            producer.publish(Incident(id, time.time(), *loaded.area.stations[1].point, 1))

    options = ("--board", "0", "--policy", "static", "--only", "dispatch", "--only", "board")
    with Service([scenario], tmp_path / "state", kafka_cluster, *options) as service:
        service.start()
        url = eventually(lambda: re.search(r"board is at (\S+)", "".join(service.stderr)))[1]
        page = visit(url).page
        expect(page.locator("#site-marks text", has_text=SCRIPT)).to_be_visible()
        expect(page.locator("#simulated")).to_be_visible()
        call("first")
        expect(page.locator("#decisions li")).to_contain_text("first")
        expect(page.locator("#free")).to_have_text("3 of 4")

        (dispatch,) = service.pids("dispatch")
        os.kill(dispatch, signal.SIGSTOP)
        call("second")
        expect(page.locator("#calls li", has_text="second")).to_contain_text("not yet decided")
        os.kill(dispatch, signal.SIGCONT)
        expect(page.locator("#decisions li").first).to_contain_text("second")
        page.close()
        service.stop()
