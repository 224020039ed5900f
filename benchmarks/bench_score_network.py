"""Training the score network on a generated city, and the time that a redeployment takes."""

from collections.abc import Iterator
from importlib.util import find_spec
from pathlib import Path
from tempfile import TemporaryDirectory
from time import perf_counter
from timeit import timeit

from sirenflow.app.assembly.rehearsal import build_rehearsal
from sirenflow.app.assembly.world import load_world
from sirenflow.app.demo.city import write_city
from sirenflow.app.settings.loading import load_scenario
from sirenflow.app.training.score_network import UPDATES
from sirenflow.models.allocation.coverage import Dmexclp
from sirenflow.models.allocation.score_network.network import ScoreNetwork
from sirenflow.models.allocation.score_network.training import train
from sirenflow.models.policy import Allocator

from .measure import Figure, Skip


def run() -> Iterator[Figure]:
    if find_spec("torch") is None:
        raise Skip("training needs the `deep` extra")
    with TemporaryDirectory() as folder:
        rehearsal = build_rehearsal(load_world(load_scenario(write_city(Path(folder)))))
    start = perf_counter()
    trained = train(rehearsal, UPDATES, lambda *_: None)
    yield Figure(
        f"Score network, {UPDATES} updates on a generated city of 16 units",
        f"{perf_counter() - start:.0f} s, for a mean response of {trained.network_s:.0f} s",
        f"best fixed homes, on the same simulated days: {trained.homes_s:.0f} s",
    )

    def placing(allocator: Allocator) -> str:
        allocator.place(rehearsal.situation, 0)
        return f"{timeit(lambda: allocator.place(rehearsal.situation, 0), number=1000):.2f} ms"

    yield Figure(
        "Score network, one redeployment",
        placing(ScoreNetwork(trained.weights)),
        f"DMEXCLP: {placing(Dmexclp(360))}",
    )
