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
from contextlib import contextmanager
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
    "-Xmx512m",
    "-XX:+UseSerialGC",
    "-XX:TieredStopAtLevel=1",
    "-XX:CICompilerCount=1",
    "-Dorg.slf4j.simpleLogger.defaultLogLevel=warn",
]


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


class LocalBroker:
    """One KRaft node on loopback, which a test may restart or freeze.

    `sasl_address` is a second listener, which asks for the user `sirenflow` and `password`.
    """

    def __init__(self, folder):
        self._folder = folder
        self._java = [*JAVA, "-cp", f"{fetch_jars()}/*"]
        self._process = None
        port, sasl, controller = free_ports(3)
        self.address, self.sasl_address = f"127.0.0.1:{port}", f"127.0.0.1:{sasl}"
        self.password = uuid.uuid4().hex
        listeners = f"PLAINTEXT://{self.address},SASL_PLAINTEXT://{self.sasl_address}"
        settings = {
            "process.roles": "broker,controller",
            "node.id": 1,
            "controller.quorum.voters": f"1@127.0.0.1:{controller}",
            "controller.listener.names": "CONTROLLER",
            "listeners": f"{listeners},CONTROLLER://127.0.0.1:{controller}",
            "advertised.listeners": listeners,
            "listener.security.protocol.map": (
                "PLAINTEXT:PLAINTEXT,SASL_PLAINTEXT:SASL_PLAINTEXT,CONTROLLER:PLAINTEXT"
            ),
            "sasl.enabled.mechanisms": "PLAIN",
            "listener.name.sasl_plaintext.plain.sasl.jaas.config": (
                "org.apache.kafka.common.security.plain.PlainLoginModule required "
                f'user_sirenflow="{self.password}";'
            ),
            "log.dirs": folder / "data",
            "auto.create.topics.enable": "false",
            "offsets.topic.replication.factor": 1,
            "offsets.topic.num.partitions": 1,
            "transaction.state.log.replication.factor": 1,
            "transaction.state.log.min.isr": 1,
            "transaction.state.log.num.partitions": 1,
            "log.cleaner.dedupe.buffer.size": 4 << 20,
            "log.index.size.max.bytes": 1 << 20,
            "num.io.threads": 2,
            "num.network.threads": 2,
        }
        self._settings = folder / "server.properties"
        self._settings.write_text("".join(f"{key}={value}\n" for key, value in settings.items()))
        storage = ["kafka.tools.StorageTool", "format", "-t", uuid.uuid4().hex[:22]]
        _run([*self._java, *storage, "-c", self._settings], "Kafka needs Java 17 or later")

    def start(self):
        log = self._folder / "broker.log"
        with log.open("ab") as output:
            command = [*self._java, "kafka.Kafka", self._settings]
            self._process = subprocess.Popen(command, stdout=output, stderr=output)
        deadline = time.monotonic() + 240
        while not self._answers():
            if self._process.poll() is not None or time.monotonic() > deadline:
                raise NoBroker(f"the broker did not start: {log.read_text()[-1000:]}")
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
