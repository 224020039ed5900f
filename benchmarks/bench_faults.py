"""Two copies with `--standby` on three Apache Kafka brokers, through 200 faults."""

import statistics
from collections.abc import Iterator
from pathlib import Path
from tempfile import TemporaryDirectory

from tests.kafka.broker import NoBroker, local_cluster
from tests.kafka.fault_trial import Trial, run_trial

from .measure import Figure, Skip

FAULTS = 200


def run() -> Iterator[Figure]:
    try:
        with local_cluster() as kafka, TemporaryDirectory() as folder:
            trial = run_trial(kafka, Path(folder), FAULTS)
    except NoBroker as why:
        raise Skip(str(why)) from None
    yield from figures(trial)


def figures(trial: Trial) -> Iterator[Figure]:
    found = trial.findings.counts()
    yield Figure(
        f"{trial.calls:,} calls through {trial.faults.total()} faults, load {trial.mean_load:.1f}",
        f"{found['lost']} lost, {found['conflicting']} conflicting",
        "none allowed",
    )
    yield Figure(
        f"Of {trial.advice:,} pieces of advice, those for a unit reported busy a second earlier",
        f"{found['advice_for_busy_units']} as the broker took them, "
        f"{trial.stale_when_heard} as a consumer got them",
        "none allowed of the first",
    )
    yield Figure(
        "Both copies' histories",
        f"{found['duplicate_rows']} duplicate rows, {found['unlike_the_topic']} unlike the topic",
        "none allowed",
    )
    yield Figure(
        f"{trial.responses:,} response times, in each",
        f"{found['wrong_response_times']} differ from the test dispatcher's",
        "none allowed",
    )
    for kind, waits_s in sorted(trial.waits_s.items()):
        yield Figure(
            f"Wait of a call sent just after a {kind} ({len(waits_s)} times)",
            f"median {statistics.median(waits_s):.1f} s, longest {max(waits_s):.1f} s",
            "10 s allowed for a takeover",
        )
