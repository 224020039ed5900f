import random

from sirenflow.connectors.kafka.backlog import Backlog
from sirenflow.connectors.kafka.reader import Positions, Received
from sirenflow.connectors.messages.topics import Topic

PARTITIONS = [("incidents", 0), ("units", 0), ("units", 1)]


def message(partition, offset, sent_at):
    return Received(Topic(partition[0]), partition[1], offset, None, b"", sent_at)


def test_a_backlog_comes_in_sending_order_whichever_partition_is_fetched_first():
    for seed in range(50):
        luck = random.Random(seed)
        unread = {partition: [] for partition in PARTITIONS}
        for sent_at in range(1, 41):
            partition = luck.choice(PARTITIONS)
            unread[partition].append(message(partition, len(unread[partition]), sent_at))
        backlog, taken = Backlog(), []
        while unread:
            partition, count = luck.choice(list(unread)), luck.randint(0, 6)
            batch, unread[partition] = unread[partition][:count], unread[partition][count:]
            if not batch and not unread[partition]:
                del unread[partition]
            backlog.add(batch)
            taken += backlog.release(unread)
        assert [m.sent_at for m in taken] == list(range(1, 41)), seed


def test_a_partition_keeps_its_order_when_its_senders_clocks_differ():
    first, second = message(PARTITIONS[0], 0, 9.0), message(PARTITIONS[0], 1, 1.0)
    report, backlog = message(PARTITIONS[1], 0, 5.0), Backlog()
    backlog.add([first, second, report])
    assert backlog.release([PARTITIONS[1]]) == [report]
    assert backlog.release() == [first, second]


def test_a_message_without_its_schema_is_kept_while_later_ones_go_on():
    unknown, plain = message(PARTITIONS[0], 7, 1.0), message(PARTITIONS[0], 8, 2.0)
    reasons, read = {unknown: ""}, Positions("cluster", {PARTITIONS[0]: 9})
    backlog = Backlog(reasons.get)
    backlog.add([unknown, plain])
    assert backlog.release() == [] and backlog.waiting is None

    reasons[unknown] = "The registry is down."
    assert backlog.release() == [plain] and backlog.waiting == "The registry is down."
    assert backlog.handled(read).offsets == {PARTITIONS[0]: 7}

    reasons.clear()
    assert backlog.release() == [unknown] and backlog.waiting is None
    assert backlog.handled(read) == read
