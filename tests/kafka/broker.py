"""Apache Kafka for tests and benchmarks.

It is the first that can be had of: the address in SIRENFLOW_TEST_KAFKA, a container where Docker
runs, and a broker of our own from Maven Central. CI always takes the last.
"""

import fcntl
import hashlib
import os
import shutil
import signal
import socket
import subprocess
import time
import uuid
from contextlib import ExitStack, contextmanager
from pathlib import Path
from tempfile import TemporaryDirectory

from confluent_kafka import KafkaException
from confluent_kafka.admin import AdminClient

from sirenflow.app.service.children import free_ports

POM = Path(__file__).with_name("pom.xml")
IMAGE = "confluentinc/cp-kafka:7.9.0"
COPY_DEPENDENCIES = "org.apache.maven.plugins:maven-dependency-plugin:3.8.1:copy-dependencies"
JAVA = [
    "java",
    "-Xmx320m",
    "-Xss512k",
    "-XX:-UsePerfData",
    "-XX:+UnlockDiagnosticVMOptions",
    "-XX:-BytecodeVerificationRemote",
    "-XX:+UseSerialGC",
    "-XX:TieredStopAtLevel=1",
    "-XX:CICompilerCount=1",
    "-Dorg.slf4j.simpleLogger.defaultLogLevel=warn",
]
QUICK_FAILOVER = {"broker.session.timeout.ms": 4_000, "broker.heartbeat.interval.ms": 500}
"""Kafka's default is 9 s until a dead broker's partitions get new leaders."""


class NoBroker(Exception):
    """Apache Kafka cannot be had here; the message says why."""


def fetch_jars():
    """The folder of the broker's jars, downloaded once for each pom.xml."""
    if missing := [tool for tool in ("java", "mvn") if not shutil.which(tool)]:
        raise NoBroker(f"no SIRENFLOW_TEST_KAFKA, no Docker, and no {' or '.join(missing)}")
    cache = Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache") / "sirenflow-tests"
    cache.mkdir(parents=True, exist_ok=True)
    jars = cache / f"kafka-{hashlib.sha256(POM.read_bytes()).hexdigest()[:12]}"
    with (cache / "lock").open("w") as lock:
        fcntl.flock(lock, fcntl.LOCK_EX)
        if not jars.exists():
            partial = jars.with_suffix(".partial")
            shutil.rmtree(partial, ignore_errors=True)
            command = ["mvn", "-q", "-B", "-f", POM, COPY_DEPENDENCIES]
            _run([*command, f"-DoutputDirectory={partial}"], "Maven could not fetch Kafka")
            partial.rename(jars)
    return jars


def _run(command, failure):
    done = subprocess.run(command, capture_output=True, text=True, timeout=900)
    if done.returncode:
        raise NoBroker(f"{failure}: {(done.stdout + done.stderr)[-1000:]}")


def write_certificate(folder, name):
    """A self-signed certificate for loopback, and a file that has its key too."""
    key, certificate = folder / f"{name}.key", folder / f"{name}.crt"
    command = ["openssl", "req", "-x509", "-newkey", "rsa:2048", "-nodes", "-days", "2"]
    command += ["-subj", f"/CN={name}", "-addext", "subjectAltName=IP:127.0.0.1"]
    _run([*command, "-keyout", key, "-out", certificate], "openssl made no certificate")
    (folder / f"{name}.pem").write_text(key.read_text() + certificate.read_text())
    return certificate, folder / f"{name}.pem"


class LocalBroker:
    """One KRaft node on loopback, which a test may restart or freeze.

    `voters` has the controller port of each node of its cluster. Alone, it has two more listeners:
    `sasl_address` asks for the user `sirenflow` and `password`, and `tls_address` for TLS under
    `certificate`, SCRAM and ACLs.
    """

    def __init__(self, folder, node=1, voters=None, cluster_id=None):
        self._folder = folder
        self._java = [*JAVA, "-cp", f"{fetch_jars()}/*"]
        self._process = None
        self.node, voters = node, voters or {1: free_ports(1)[0]}
        ports = [port for port in free_ports(6) if port not in voters.values()]
        self.address, self.sasl_address, self.tls_address = (f"127.0.0.1:{p}" for p in ports[:3])
        self.password = uuid.uuid4().hex
        listeners = f"PLAINTEXT://{self.address}"
        if len(voters) == 1:
            listeners += f",SASL_PLAINTEXT://{self.sasl_address},SASL_SSL://{self.tls_address}"
        settings = {
            "process.roles": "broker,controller",
            "node.id": node,
            "controller.quorum.voters": ",".join(f"{n}@127.0.0.1:{p}" for n, p in voters.items()),
            "controller.listener.names": "CONTROLLER",
            "listeners": f"{listeners},CONTROLLER://127.0.0.1:{voters[node]}",
            "advertised.listeners": listeners,
            "listener.security.protocol.map": (
                "PLAINTEXT:PLAINTEXT,SASL_PLAINTEXT:SASL_PLAINTEXT,SASL_SSL:SASL_SSL,"
                "CONTROLLER:PLAINTEXT"
            ),
            "log.dirs": folder / "data",
            "auto.create.topics.enable": "false",
            "offsets.topic.replication.factor": len(voters),
            "offsets.topic.num.partitions": 1,
            "transaction.state.log.replication.factor": len(voters),
            "transaction.state.log.min.isr": min(len(voters), 2),
            "transaction.state.log.num.partitions": 1,
            "log.cleaner.dedupe.buffer.size": 4 << 20,
            "log.index.size.max.bytes": 1 << 20,
            "num.io.threads": 2,
            "num.network.threads": 2,
        } | (self._security() if len(voters) == 1 else QUICK_FAILOVER)
        self._settings = folder / "server.properties"
        self._settings.write_text("".join(f"{key}={value}\n" for key, value in settings.items()))
        storage = ["kafka.tools.StorageTool", "format", "-t", cluster_id or uuid.uuid4().hex[:22]]
        _run([*self._java, *storage, "-c", self._settings], "Kafka needs Java 17 or later")

    def _security(self):
        self.certificate, keys = write_certificate(self._folder, "broker")
        return {
            "listener.name.sasl_plaintext.sasl.enabled.mechanisms": "PLAIN",
            "listener.name.sasl_plaintext.plain.sasl.jaas.config": (
                "org.apache.kafka.common.security.plain.PlainLoginModule required "
                f'user_sirenflow="{self.password}";'
            ),
            "listener.name.sasl_ssl.sasl.enabled.mechanisms": "SCRAM-SHA-512",
            "listener.name.sasl_ssl.scram-sha-512.sasl.jaas.config": (
                "org.apache.kafka.common.security.scram.ScramLoginModule required;"
            ),
            "ssl.keystore.type": "PEM",
            "ssl.keystore.location": keys,
            "authorizer.class.name": "org.apache.kafka.metadata.authorizer.StandardAuthorizer",
            "super.users": "User:ANONYMOUS;User:sirenflow",
        }

    def start(self, wait=True):
        with (self._folder / "broker.log").open("ab") as output:
            command = [*self._java, "kafka.Kafka", self._settings]
            self._process = subprocess.Popen(command, stdout=output, stderr=output)
        if wait:
            self.await_start()

    def await_start(self):
        deadline = time.monotonic() + 240
        while not self._answers():
            if self._process.poll() is not None or time.monotonic() > deadline:
                log = (self._folder / "broker.log").read_text()
                raise NoBroker(f"the broker did not start: {log[-1000:]}")
            time.sleep(0.2)

    def kill(self):
        if self._process:
            self._process.kill()
            self._process.wait()

    @contextmanager
    def frozen(self):
        self._process.send_signal(signal.SIGSTOP)
        try:
            yield
        finally:
            self._process.send_signal(signal.SIGCONT)

    def _answers(self):
        try:
            socket.create_connection(("127.0.0.1", int(self.address.split(":")[1])), 1).close()
            admin = AdminClient({"bootstrap.servers": self.address, "log_level": 0})
            return bool(admin.list_topics(timeout=2).brokers)
        except (OSError, KafkaException):
            return False


class OutsideBroker:
    """One that the tests do not control."""

    def __init__(self, address):
        self.address = address


@contextmanager
def local_broker():
    with TemporaryDirectory(prefix="kafka-") as folder:
        broker = LocalBroker(Path(folder))
        try:
            broker.start()
            yield broker
        finally:
            broker.kill()


class LocalCluster:
    """Several nodes, each a broker and a controller."""

    def __init__(self, folder, count):
        voters, cluster_id = dict(enumerate(free_ports(count), 1)), uuid.uuid4().hex[:22]
        self.brokers = {}
        for node in voters:
            (folder / str(node)).mkdir()
            self.brokers[node] = LocalBroker(folder / str(node), node, voters, cluster_id)
            self.brokers[node].start(wait=False)
        self.address = ",".join(broker.address for broker in self.brokers.values())
        self.admin = AdminClient({"bootstrap.servers": self.address, "log_level": 0})

    def partitions(self):
        """The first partition of each topic, or none while the cluster does not answer."""
        try:
            topics = self.admin.list_topics(timeout=2).topics
        except KafkaException:
            return {}
        return {name: topic.partitions[0] for name, topic in topics.items() if topic.partitions}

    def is_whole(self):
        found = self.partitions().values()
        return found and all(len(part.isrs) == len(part.replicas) for part in found)


@contextmanager
def local_cluster(count=3):
    with TemporaryDirectory(prefix="kafka-") as folder, ExitStack() as stack:
        cluster = LocalCluster(Path(folder), count)
        for broker in cluster.brokers.values():
            stack.callback(broker.kill)
        for broker in cluster.brokers.values():
            broker.await_start()
        while len(cluster.admin.list_topics(timeout=60).brokers) < count:
            time.sleep(0.2)
        yield cluster


@contextmanager
def any_broker():
    in_ci = bool(os.environ.get("CI"))
    if not in_ci and (address := os.environ.get("SIRENFLOW_TEST_KAFKA")):
        yield OutsideBroker(address)
    elif not in_ci and _docker_runs():
        from testcontainers.kafka import KafkaContainer

        with KafkaContainer(IMAGE).with_kraft() as container:
            yield OutsideBroker(container.get_bootstrap_server())
    else:
        with local_broker() as broker:
            yield broker


def _docker_runs():
    if not shutil.which("docker"):
        return False
    try:
        return subprocess.run(["docker", "info"], capture_output=True, timeout=20).returncode == 0
    except subprocess.TimeoutExpired:
        return False
