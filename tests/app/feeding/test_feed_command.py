import gzip
import json
import os
import signal
import subprocess
import time

import pytest
from confluent_kafka import OFFSET_BEGINNING, Consumer, TopicPartition
from typer.testing import CliRunner

from sirenflow.app.cli.application import build
from sirenflow.app.feeding.loop import Feed, Stopped
from sirenflow.app.feeding.outlets import Printer
from sirenflow.connectors.feeds.polling.http import FeedError
from sirenflow.connectors.feeds.polling.protocol import Page
from sirenflow.connectors.kafka.cluster import builtin_cluster
from sirenflow.connectors.messages.topics import Topic, decode
from sirenflow.models.core.errors import InputError
from tests.cli import COMMAND, sirenflow
from tests.connectors.feeds import payloads as p
from tests.connectors.feeds.server import Reply, in_turn, vendor

KEY = "a-very-secret-key"
BOX = "--box=-75.1,39.9,-74.9,40.1"
ENVIRONMENT = os.environ | {"HERE_API_KEY": KEY, "no_proxy": "127.0.0.1"}


def test_once_prints_what_convert_reads_back_from_an_archive_without_the_key(tmp_path):
    with vendor(lambda asked: p.here_v7() | {"echo": asked.query["apiKey"]}) as server:
        options = BOX, "--url", server.url, "--archive", tmp_path
        done = sirenflow("feed", "here", "--once", *options, env=ENVIRONMENT)
    assert json.loads(done.stdout)["speed_kmh"] == 36
    assert server.asked[0].query["apiKey"] == KEY
    (kept,) = tmp_path.glob("*/*")
    assert KEY not in f"{gzip.decompress(kept.read_bytes())} {kept} {done.stderr}"
    assert sirenflow("convert", tmp_path).stdout == done.stdout


def test_a_scenario_gives_the_box_the_topic_and_the_key_of_the_messages(scenario_path):
    with builtin_cluster() as address, vendor(in_turn(p.here_v7())) as server:
        options = "--url", server.url, "--kafka", address, "--set", "kafka.prefix=east"
        done = sirenflow("feed", "here", scenario_path, "--once", *options, env=ENVIRONMENT)
        consumer = Consumer({"bootstrap.servers": address, "group.id": "test"})
        partitions = consumer.list_topics("east.traffic", 30).topics["east.traffic"].partitions
        consumer.assign([TopicPartition("east.traffic", n, OFFSET_BEGINNING) for n in partitions])
        message = consumer.poll(30)
        consumer.close()
    traffic = decode(Topic.TRAFFIC, message.value())
    assert (message.key(), traffic.speed_kmh.tolist(), len(traffic.segments)) == (b"town", [36], 1)
    assert server.asked[0].query["in"] == "bbox:-75.31757,39.91007,-74.88243,40.18993"
    assert not done.stdout


def test_it_outlasts_a_failure_and_stops_cleanly_on_a_signal(tmp_path):
    row = {"id": "7", "time": "2024-06-03T08:00:00.000", "lat": "40.0", "lon": "-75.0"}
    replies = [row], [row], Reply(403), [row, row | {"id": "8"}]
    options = ["--timezone=America/New_York", "--since=2024-06-03", "--every=0.1", "--rate=99"]
    with vendor(in_turn(*replies)) as server:
        command = [*COMMAND, "feed", "socrata", f"--url={server.url}", *options, "--cursor=c.json"]
        pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
        with subprocess.Popen(command, cwd=tmp_path, env=ENVIRONMENT, **pipes) as process:
            calls = [json.loads(process.stdout.readline()) for _ in range(2)]
            process.send_signal(signal.SIGTERM)
            rest, said = process.communicate(timeout=60)
    assert [(call["id"], call["time"][11:16]) for call in calls] == [("7", "12:00"), ("8", "12:00")]
    assert (process.returncode, rest) == (0, "") and "HTTP 403" in said
    assert json.loads((tmp_path / "c.json").read_text())["sent"].keys() == {"7", "8"}


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (["here", BOX], r"Unauthorized; \*\*\* is unknown"),
        (["here"], "Give a scenario, or --box"),
        (["here", "--box=40,-75,39,-74"], "longitude first"),
        (["here", "--box=-170,-80,170,80"], "limit of 2,000"),
        (["weatherbit", BOX], "WEATHERBIT_API_KEY"),
        (["inrix", BOX], "--token-url"),
        (["nws"], "--station"),
        (["socrata"], "--timezone"),
        (["socrata", "--timezone=UTC", "--since=yesterday"], "--since"),
        (["arcgis", "--timezone=UTC", "--column=when=x"], "The roles are"),
        (["iem", "--set=seed=1"], "scenario"),
    ],
)
def test_a_mistake_ends_the_command_with_its_remedy(monkeypatch, arguments, cause):
    monkeypatch.setattr(signal, "signal", lambda *_: None)
    keys = {"INRIX_APP_ID": "app", "INRIX_HASH_TOKEN": "hash", "WEATHERBIT_API_KEY": None}
    refusal = Reply(401, {"error": "Unauthorized", "error_description": f"{KEY} is unknown"})
    with vendor(in_turn(refusal)) as server, pytest.raises(InputError, match=cause):
        command = ["feed", *arguments, f"--url={server.url}"]
        CliRunner().invoke(build("feed"), command, env=ENVIRONMENT | keys, catch_exceptions=False)


def test_failures_back_off_and_a_quota_is_waited_out():
    class Poller:
        def poll(self, now):
            if error := outcomes.pop(0):
                raise error
            yield Page(b"", [])

        def delivered(self):
            pass

    def sleep(seconds):
        waits.append(seconds)
        if not outcomes:
            raise Stopped

    down, quota = FeedError("down", passing=True), FeedError("quota", passing=True, wait_s=9000)
    outcomes, waits, began = [down, down, down, down, quota, None, down], [], time.monotonic()
    with pytest.raises(Stopped):
        Feed("vendor", Poller(), Printer(), None).run(60, sleep)
    slack_s = time.monotonic() - began
    assert waits == pytest.approx([60, 120, 240, 300, 9000, 60, 60], abs=slack_s)
