import subprocess
import sys
from types import SimpleNamespace

from sirenflow.connectors.kafka.cluster import Cluster, builtin_cluster
from sirenflow.connectors.kafka.producer import Outgoing
from sirenflow.connectors.kafka.reader import Reader
from sirenflow.connectors.messages.topics import Topic
from sirenflow.connectors.recovery import lead_flag
from sirenflow.flows.live import leader_only

HOLDER = """
import runpy, sys
runpy.run_path(sys.argv[1])["LeadFlag"](sys.argv[2]).set(True)
print(flush=True)
sys.stdin.read()
"""


def test_the_flag_falls_with_the_process_that_set_it(tmp_path):
    flag = lead_flag.LeadFlag(tmp_path / "flag")
    command = [sys.executable, "-c", HOLDER, lead_flag.__file__, tmp_path / "flag"]
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE) as holder:
        holder.stdout.readline()
        assert flag.is_set()
        holder.kill()
    assert not flag.is_set()


def test_a_standby_is_silent_and_then_sends_what_the_last_leader_may_have_missed(monkeypatch):
    now, leads = 0.0, False
    monkeypatch.setattr(leader_only, "time", SimpleNamespace(monotonic=lambda: now))
    with builtin_cluster() as address:
        (cluster := Cluster(address)).ensure_topics()
        sender = leader_only.LeaderOnly(cluster, "learn", SimpleNamespace(is_set=lambda: leads))
        reader = Reader(cluster, [Topic.FORECASTS, Topic.NOTICES])
        for now in (0.0, 3_600.0):
            sender.send_all([Outgoing(Topic.FORECASTS, "town", b"forecast %d" % now)])
        for now in (3_700.0, 3_800.0):
            sender.send_all([Outgoing(Topic.NOTICES, "town", b"notice %d" % now)])
        assert list(reader.read_to_end()) == []
        leads = True
        sender.send_all([])
        sender.send_all([])
        sent = sorted(message.value for message in reader.read_to_end())
        assert sent == [b"forecast 3600", b"notice 3800"]
        reader.close()
