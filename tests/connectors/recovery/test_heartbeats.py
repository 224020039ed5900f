import os

import pytest
from msgspec.structs import replace

from sirenflow.connectors.kafka.cluster import Cluster, builtin_cluster
from sirenflow.connectors.kafka.producer import CheckedProducer, Outgoing
from sirenflow.connectors.kafka.reader import Received
from sirenflow.connectors.messages.topics import Topic
from sirenflow.connectors.recovery.checkpoints import Checkpoint
from sirenflow.connectors.recovery.heartbeats import Heartbeat, LeaderWatch, PrefixInUse, Stage
from sirenflow.connectors.recovery.journal import Entry, decode_entry, encode_entry
from sirenflow.connectors.recovery.shared_state import (
    SharedState,
    encode_state,
    journal_end,
    newest_state,
)
from sirenflow.models.core.machine import pack

OURS = Heartbeat("run", "ours", "here", fenced=False)
THEIRS = Heartbeat("other run", "theirs", "there", fenced=False)


def beat(whose, term, stage=Stage.LEADING, **changes):
    return pack(replace(whose, term=term, stage=stage, **changes))


def entry(whose):
    return encode_entry(Entry(whose.run_id, "town", 1, 0.0, None, None, []))


def watch(own, before, live=()):
    leader = LeaderWatch(own, len(before))
    for offset, value in enumerate([*before, *live]):
        leader.note(Received(Topic.JOURNAL, 0, offset, None, value, 0.0))
    return leader


@pytest.mark.parametrize(
    ("journal", "is_taken"),
    [
        ([], False),
        ([b"\xff", b"{}", pack({"type": "Heartbeat"})], False),
        ([beat(OURS, 0), entry(OURS)], False),
        ([entry(OURS)], False),
        ([beat(THEIRS, 0), beat(THEIRS, 0, Stage.RESIGNED)], False),
        ([beat(THEIRS, 0), entry(THEIRS)], True),
        ([entry(THEIRS)], True),
        ([beat(OURS, 0, Stage.RESIGNED), entry(THEIRS)], True),
        ([beat(OURS, 0, copy_id="a copy of our folder")], True),
        ([beat(OURS, 0), pack(THEIRS), beat(OURS, 0), entry(OURS)], True),
    ],
    ids=range(10),
)
def test_the_latest_term_holds_the_prefix_until_it_resigns(journal, is_taken):
    leader = watch(OURS, journal)
    assert leader.is_taken == is_taken
    leader.refuse_if_in_use("prefix")


@pytest.mark.parametrize("we_fence", [False, True])
@pytest.mark.parametrize("they_fence", [False, True])
def test_only_standby_copies_may_share_a_prefix(we_fence, they_fence):
    theirs = beat(THEIRS, 0, run_id="run", fenced=they_fence)
    leader = watch(replace(OURS, fenced=we_fence), [theirs], live=[theirs])
    if we_fence and they_fence:
        leader.refuse_if_in_use("prefix")
        assert leader.patience_s(2.0) == 2.0
    else:
        with pytest.raises(PrefixInUse, match="on there is already running"):
            leader.refuse_if_in_use("prefix")


def test_a_service_that_sends_no_heartbeats_is_known_by_its_entries():
    with pytest.raises(PrefixInUse):
        watch(OURS, [], live=[entry(THEIRS)]).refuse_if_in_use("prefix")


def test_the_newest_whole_state_is_found_far_back_and_is_no_entry():
    states = [
        SharedState(Checkpoint(areas={"a": os.urandom(n)}), {}) for n in (9, 700_000, 600_000)
    ]
    old, newest, cut_short = (encode_state("run", state) for state in states)
    assert len(newest) == 2 and decode_entry(newest[0], "run") is None
    with builtin_cluster() as address:
        (cluster := Cluster(address)).ensure_topics([Topic.JOURNAL])
        with CheckedProducer(cluster) as producer:
            for value in [*old, *newest, *[entry(OURS)] * 300, cut_short[0]]:
                producer.send(Outgoing(Topic.JOURNAL, None, value, 0))
        end = journal_end(cluster)
        assert newest_state(cluster, "run", end, oldest=0) == states[1]
        assert newest_state(cluster, "run", end, oldest=2) is None
