"""Training the score network on a generated city, and the time that a redeployment takes."""

from collections.abc import Iterator
from importlib.util import find_spec
from pathlib import Path
from tempfile import TemporaryDirectory
from time import perf_counter
from timeit import timeit

from sirenflow.app.cli.training.score_network import UPDATES
from sirenflow.app.demo.city import write_city
from sirenflow.app.scenario.assembly.inputs import load_inputs
from sirenflow.app.scenario.assembly.training_environment import build_training_environment
from sirenflow.app.scenario.settings.loading import load_scenario
from sirenflow.models.allocation.coverage import Dmexclp
from sirenflow.models.allocation.score_network.network import ScoreNetwork
from sirenflow.models.allocation.score_network.training import train
from sirenflow.models.policy.protocols import Allocator

from .measure import Figure, Skip


def run() -> Iterator[Figure]:
    if find_spec("torch") is None:
        raise Skip("training needs the `deep` extra")
    with TemporaryDirectory() as folder:
        environment = build_training_environment(
            load_inputs(load_scenario(write_city(Path(folder))))
        )
    start = perf_counter()
    trained = train(environment, UPDATES, lambda *_: None)
    yield Figure(
        f"Score network, {UPDATES} updates on a generated city of 16 units",
        f"{perf_counter() - start:.0f} s, for a mean response of {trained.network_s:.0f} s",
        f"best fixed homes, on the same simulated days: {trained.homes_s:.0f} s",
    )

    def placing(allocator: Allocator) -> str:
        allocator.place(environment.situation, 0)
        return f"{timeit(lambda: allocator.place(environment.situation, 0), number=1000):.2f} ms"

    yield Figure(
        "Score network, one redeployment",
        placing(ScoreNetwork(trained.weights)),
        f"DMEXCLP: {placing(Dmexclp(360))}",
    )
