"""5,000 calls on Apache Kafka, through 20 kills, a broker restart and a frozen broker."""

from collections.abc import Iterator
from pathlib import Path
from tempfile import TemporaryDirectory

from tests.kafka.broker import NoBroker, local_broker
from tests.kafka.crash_trial import run_trial

from .measure import Figure, Skip

CALLS = 5_000
KILLS = 20
FROZEN_S = 40.0
"""Longer than `kafka.timeout_s`, so the flows give up and start again while it lasts."""


def run() -> Iterator[Figure]:
    try:
        with local_broker() as broker, TemporaryDirectory() as folder:
            outcome, queries = run_trial(broker, Path(folder), CALLS, KILLS, FROZEN_S)
    except NoBroker as why:
        raise Skip(str(why)) from None
    yield Figure(
        f"{CALLS:,} calls, {KILLS} `kill -9`s, a broker killed, a broker frozen for {FROZEN_S:g} s",
        f"{outcome.lost} lost, {outcome.conflicting} conflicting, {outcome.repeated} repeated",
        "none allowed but repeats",
    )
    yield Figure(
        "Its history",
        f"{outcome.duplicate_rows} duplicate rows, {outcome.rows_unlike_topic} unlike the topic",
        "none allowed",
    )
    yield Figure(
        "Its journal, replayed", f"{outcome.unlike_in_replay} decisions differ", "none allowed"
    )
    yield Figure(
        "DuckDB, querying all the while",
        f"{outcome.bad_queries} of {queries:,} queries failed, doubled or lost a row",
        "none allowed",
    )
