"""`full` against every other policy on `curve.toml`, under the same budgets on driving and moves.

Each change is of the mean response, with a 95% interval from paired days. A policy that draws
nothing is replayed once. So is `hierarchical`, which takes minutes. `score-network` is trained
first if torch is installed.
"""

import dataclasses
from collections.abc import Iterator
from importlib.util import find_spec

from sirenflow.app.cli.training.score_network import UPDATES
from sirenflow.app.scenario.assembly.policies import POLICY_NAMES, build_policy
from sirenflow.app.scenario.assembly.training_environment import build_training_environment
from sirenflow.app.scenario.loaded import LoadedScenario
from sirenflow.models.allocation.score_network.network import ScoreNetwork
from sirenflow.models.policy.protocols import Policy

from .measure import Figure
from .policies.trials import SEEDS, PolicyLike, change, spending, virginia_beach

SEEDED = "full", "mcts"


def score_network(loaded: LoadedScenario) -> Policy:
    from sirenflow.models.allocation.score_network.training import train

    weights = train(build_training_environment(loaded), UPDATES, lambda *_: None).weights
    redeploying = build_policy("nearest-station", loaded)
    return dataclasses.replace(redeploying, name="score-network", allocator=ScoreNetwork(weights))


def rivals() -> dict[str, PolicyLike]:
    left_out = "static", "current", "score-network"
    named: dict[str, PolicyLike] = {name: name for name in POLICY_NAMES if name not in left_out}
    return named | ({"score-network": score_network} if find_spec("torch") else {})


def run() -> Iterator[Figure]:
    trials = virginia_beach()
    static, full = trials.play("static"), trials.play("full", SEEDS)
    yield Figure("`static`", f"{static.response_s.mean():.1f} s", "")
    for name, policy in rivals().items():
        played = trials.play(policy, SEEDS if name in SEEDED else 1)
        yield Figure(
            f"`{name}` against `static`",
            f"{change(played, static)}, {spending(played, static)}",
            f"`full` against it: {change(full, played)}" if name != "full" else "",
        )
