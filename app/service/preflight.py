"""What the supervisor settles with Kafka before it starts a role: topics, rights and the leader."""

import socket
import time
from contextlib import closing

from ...connectors.kafka.cluster import Cluster
from ...connectors.kafka.reader import Positions, Received
from ...connectors.kafka.readiness import check_topics, check_transactions
from ...connectors.messages.topics import Topic
from ...connectors.recovery.heartbeats import (
    UNFENCED_SILENCE_S,
    Heartbeat,
    LeaderWatch,
    PrefixInUse,
)
from ...connectors.recovery.journal import JOURNAL
from ...connectors.recovery.shared_state import journal_end, journal_from, tails
from .setup import Role, Setup
from .state import copy_id, join_run

FIRST_SHARED_RUN = "shared"
"""The run id that copies agree on without a word, when they all start on an empty journal."""
_READS = {
    Role.DISPATCH: "incidents units forecasts plans speeds journal decisions moves notices rejects",
    Role.LEARN: "incidents units traffic weather",
    Role.PLAN: "forecasts speeds fleet",
    Role.ARCHIVE: "journal",
}
_WRITES = {
    Role.DISPATCH: "journal decisions moves notices rejects fleet",
    Role.LEARN: "forecasts speeds notices rejects",
    Role.PLAN: "plans",
}


def own_claim(setup: Setup, run_id: str) -> Heartbeat:
    return Heartbeat(run_id, copy_id(setup.state), socket.gethostname(), setup.standby)


def prepare_kafka(setup: Setup, run_id: str) -> str:
    """Raise if this copy cannot or must not run. Returns its run id, which a standby shares."""
    cluster, roles = setup.cluster, setup.local_roles
    cluster.ensure_topics()
    check_topics(cluster, _topics(_READS, roles), _topics(_WRITES, roles))
    if not (setup.standby or Role.DISPATCH in roles):
        return run_id
    end = journal_end(cluster)
    leader = _last_leader(cluster, own_claim(setup, run_id), end)
    if setup.standby:
        shared = leader.run_id or FIRST_SHARED_RUN
        if shared != run_id and join_run(setup.state, shared):
            run_id = shared
            leader = _last_leader(cluster, own_claim(setup, run_id), end)
        elif leader.run_id not in (None, run_id):
            raise PrefixInUse(
                f"{setup.state} is from another run than the one that last led on kafka.prefix "
                f"{cluster.prefix}. Start this copy on a new --state folder."
            )
    if leader.is_taken and not (setup.standby and leader.last and leader.last.fenced):
        _listen(cluster, leader, end)
    if setup.standby:
        check_transactions(cluster)
    return run_id


def _topics(table: dict[Role, str], roles: list[Role]) -> set[Topic]:
    return {Topic(name) for role in roles for name in table.get(role, "").split()}


def _last_leader(cluster: Cluster, own: Heartbeat, end: Positions) -> LeaderWatch:
    """The journal's last stretch tells. Only a long backlog can hide the heartbeats in it."""
    leader = LeaderWatch(own, end.offsets[JOURNAL])
    for tail in tails(cluster, end, max(end.offsets[JOURNAL] - 5_000, 0)):
        leader = LeaderWatch(own, end.offsets[JOURNAL])
        for message in tail:
            leader.note(message)
        if leader.last:
            break
    return leader


def _listen(cluster: Cluster, leader: LeaderWatch, end: Positions) -> None:
    """Raise if the last leader, which did not resign, is heard from."""
    with closing(journal_from(cluster, end.cluster_id, end.offsets[JOURNAL])) as reader:
        deadline = time.monotonic() + UNFENCED_SILENCE_S
        while leader.is_taken and time.monotonic() < deadline:
            for message in reader.poll(0.1):
                if isinstance(message, Received):
                    leader.note(message)
            leader.refuse_if_in_use(cluster.prefix)
