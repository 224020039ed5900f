"""One area's memory, and the time from a restart to its first decision, beside release 0.1.0."""

import time
from collections.abc import Iterator
from pathlib import Path
from statistics import median
from tempfile import TemporaryDirectory

from tests.kafka.areas import BRISK, Calls
from tests.kafka.client import Client, stamp
from tests.kafka.service import Service

from .live import broker_address, city_of, new_cluster
from .measure import Figure, Skip
from .processes import family_mb
from .release import Version, beside_release, versions

CALLS = 100
RESTARTS = 3
OPTIONS = [*BRISK, "--board=127.0.0.1:0", "--monitor=127.0.0.1:0"]


def run() -> Iterator[Figure]:
    if not Path("/proc/self/smaps_rollup").exists():
        raise Skip("it needs Linux's /proc")
    with broker_address() as address, TemporaryDirectory() as folder:
        scenario = city_of(Path(folder), units=16)
        memory_mb, waits_s = zip(*(_served(v, address, scenario) for v in versions()), strict=True)
    job = f"Memory of one area with its board after {CALLS} calls and a plan, shared pages once"
    yield beside_release(job, list(memory_mb), "{:.0f} MB".format)
    job = f"From starting again after `kill -9` to the first decision, {RESTARTS} times"
    yield beside_release(
        job, list(waits_s), lambda each: f"median {median(each):.1f} s, worst {max(each):.1f} s"
    )


def _served(version: Version, address: str, scenario: Path) -> tuple[float, list[float]]:
    """The first start may compile, and that takes memory, so only later ones are measured."""
    cluster, call, waits_s = new_cluster(address), Calls(scenario), []
    state = scenario.with_name(version.name)
    with (
        Service([scenario], state, cluster, *OPTIONS, command=version.command) as service,
        Client(cluster, ["decisions", "fleet", "plans"]) as client,
    ):

        def answer(id: str) -> None:
            client.send("incidents", call(id))
            client.expect("decisions", incident_id=id)

        service.start()
        answer("first")
        client.expect("plans")
        for number in range(RESTARTS):
            service.kill()
            began = time.monotonic()
            service.start(wait=False)
            answer(f"while down {number}")
            waits_s.append(time.monotonic() - began)
            service.await_ready()
            time.sleep(3)
        for number in range(CALLS):
            answer(str(number))
        _prompt_a_plan(client)
        return family_mb(service.process.pid), waits_s


def _prompt_a_plan(client: Client) -> None:
    """A change in the fleet makes a plan due, unless dispatch's own report overtakes it."""
    report, plans = client.expect("fleet")[-1], len(client.heard("plans"))
    for _ in range(30):
        client.send("fleet", report | {"time": stamp(), "units": report["units"][1:]}, "town")
        time.sleep(1)
        if len(client.heard("plans")) > plans:
            return
    raise RuntimeError("the service made no plan")
