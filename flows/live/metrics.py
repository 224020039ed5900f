"""What the flows measure. Each process has its own copy, and the supervisor serves them all."""

from collections.abc import Mapping
from typing import Any

from prometheus_client import CollectorRegistry, Counter, Gauge, Histogram, disable_created_metrics

from ...connectors.messages.topics import Topic
from ...models.core.records.dispatch import Decision, Notice, NoticeKind
from ...models.core.records.inputs import Reject

disable_created_metrics()
REGISTRY = CollectorRegistry()
_OURS: dict[str, Any] = {"namespace": "sirenflow", "registry": REGISTRY}
_BUCKETS_S = (0.001, 0.0025, 0.005, 0.01, 0.025, 0.05, 0.1, 0.25, 1.0, 5.0, 30.0)
_ALERTING = (
    NoticeKind.REFUSED,
    NoticeKind.REGISTRY_DOWN,
    NoticeKind.UNCONFIRMED,
    NoticeKind.WAITING,
)

DECISION_LATENCY = Histogram(
    "decision_latency_seconds",
    "From a call's Kafka timestamp to its decision, for calls that did not wait for a unit.",
    ["area"],
    buckets=_BUCKETS_S,
    **_OURS,
)
DECISIONS = Counter("decisions", "Decisions made.", ["area", "method"], **_OURS)
FALLBACKS = Counter("fallbacks", "Decisions made on a deadline or an error.", ["area"], **_OURS)
NOTICES = Counter("notices", "Notices raised.", ["area", "kind"], **_OURS)
REJECTS = Counter("rejects", "Messages refused.", ["source"], **_OURS)
LAG = Gauge("lag_messages", "Messages in a topic that are yet to be read.", ["topic"], **_OURS)
FEED_AGE = Gauge("feed_age_seconds", "Time since a feed's last message.", ["area", "feed"], **_OURS)
PLAN_AGE = Gauge("plan_age_seconds", "Age of the plan that dispatch has.", ["area"], **_OURS)
MODEL_AGE = Gauge(
    "model_age_seconds", "Time since the hour of dispatch's forecast began.", ["area"], **_OURS
)
CHECKPOINTS_FAILING = Gauge(
    "checkpoints_failing", "1 while the checkpoint cannot be written.", ["file"], **_OURS
)
POLLED = Gauge("polled_timestamp_seconds", "When the flow last read from Kafka.", **_OURS)
LEADER = Gauge("leader", "1 while this copy's dispatch leads.", **_OURS)
TERMS = Counter("terms", "Times that this copy's dispatch began to lead.", **_OURS)
WITHDRAWALS = Counter("withdrawals", "Times that advice was held up, and made anew.", **_OURS)
CATCHING_UP = Gauge("catching_up_seconds", "How long advice has paused for a backlog.", **_OURS)


def start_counting(area_id: str) -> None:
    """Prometheus sees no rise in a counter that first appears at 1."""
    FALLBACKS.labels(area_id)
    DECISION_LATENCY.labels(area_id)
    for kind in _ALERTING:
        NOTICES.labels(area_id, kind)


def note_poll(lag: Mapping[Topic, int], is_answered: bool = True) -> None:
    if is_answered:
        POLLED.set_to_current_time()
    for topic, messages in lag.items():
        LAG.labels(topic).set(messages)


def count_output(area_id: str, item: object) -> None:
    if isinstance(item, Decision):
        DECISIONS.labels(area_id, item.method).inc()
        FALLBACKS.labels(area_id).inc(item.method == "fallback")
    elif isinstance(item, Notice):
        NOTICES.labels(area_id, item.kind).inc()
    elif isinstance(item, Reject):
        REJECTS.labels(item.source).inc()
