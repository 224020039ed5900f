"""Tunes the constants of the `full` policy, for models/allocation/full/constants.py.

    python scripts/tune_full.py SCENARIO.toml [SCENARIO.toml ...] [--rounds 8] [--calls 4000]

Each round takes the first scenario and the next of the others, and simulates days drawn from their
history before `replay.start`, so no replayed call is seen. It plays those days 64 times, with every
constant a step above or below its value by the columns of a Hadamard matrix and of its negative.
That gives the effect of each apart from the others, and from any pair of them. Each constant then
moves by up to a step, and by less in later rounds.
"""

import argparse
import math
from collections.abc import Iterator, Sequence
from pathlib import Path

import numpy as np
from scipy.linalg import hadamard

from sirenflow.app.scenario.assembly.inputs import load_inputs
from sirenflow.app.scenario.assembly.training_environment import build_training_environment
from sirenflow.app.scenario.settings.loading import load_scenario
from sirenflow.models.allocation.full.constants import TUNED, Constants
from sirenflow.models.allocation.full.trial import TuningTrial

ROWS = 32
FACTOR = 1.35
"""A step multiplies a constant by this, unless it is one that may pass through zero."""
ADDED = {
    "tau_by_pace": 0.3,
    "tau_by_shortage": 0.3,
    "taken_by_load": 0.2,
    "clearing_by_time": 0.2,
    "staying_preference": 0.07,
    "move_price_by_pace": 0.35,
    "move_price_by_shortage": 0.4,
    "km_price_by_pace": 0.3,
    "km_price_by_shortage": 0.35,
}
WHOLE_STEP_PCT = 0.035
"""An effect of this many points, for one step, earns a whole step."""


def stepped(constants: Constants, steps: np.ndarray) -> Constants:
    return Constants._make(
        value + step * ADDED[name] if name in ADDED else value * FACTOR**step
        for name, value, step in zip(Constants._fields, constants, steps.tolist(), strict=True)
    )


def effects_pct(
    trial: TuningTrial, constants: Constants, calls: int, key: tuple[int, ...]
) -> tuple[float, np.ndarray]:
    """The mean change in response against fixed homes, and what a step up of each adds to it."""
    random, days = np.random.default_rng(key), trial.days(calls, key)
    design = hadamard(ROWS)[:, 1 + random.permutation(ROWS - 1)[: len(constants)]]
    design = np.vstack((design, -design)) * random.choice([-1, 1], len(constants))
    homes = trial.play(days, constants)
    played_s = [trial.play(days, stepped(constants, row), homes).response_s for row in design]
    change_pct = 100 * (np.array(played_s) / homes.response_s - 1)
    return float(change_pct.mean()), change_pct @ design / len(design)


def tune(
    trials: Sequence[TuningTrial], constants: Constants, rounds: int, calls: int, seed: int
) -> Iterator[tuple[Constants, float, np.ndarray]]:
    """After each round: the new constants, and the round's `effects_pct`."""
    first, *others = trials
    for number in range(rounds):
        chosen = [first, others[number % len(others)]] if others else [first]
        found = [effects_pct(t, constants, calls, (seed, number, i)) for i, t in enumerate(chosen)]
        change_pct, effect_pct = (np.mean(each, 0) for each in zip(*found, strict=True))
        steps = np.clip(-effect_pct / WHOLE_STEP_PCT, -1, 1) / math.sqrt(2 + number)
        constants = stepped(constants, steps)
        yield constants, float(change_pct), effect_pct


def main(arguments: Sequence[str] | None = None) -> None:
    parser = argparse.ArgumentParser(description=(__doc__ or "").splitlines()[0])
    parser.add_argument("scenarios", type=Path, nargs="+")
    parser.add_argument("--rounds", type=int, default=8)
    parser.add_argument("--calls", type=int, default=4_000, help="simulated calls in each run")
    parser.add_argument("--seed", type=int, default=0)
    args = parser.parse_args(arguments)
    trials = []
    for path in args.scenarios:
        loaded = load_inputs(load_scenario(path))
        trials.append(TuningTrial(build_training_environment(loaded), loaded.scenario.allocation))
    rounds = tune(trials, TUNED, args.rounds, args.calls, args.seed)
    for number, (constants, change_pct, effect_pct) in enumerate(rounds, 1):
        print(f"round {number}: {change_pct:+.2f}% against fixed homes")
        for name, value, effect in zip(Constants._fields, constants, effect_pct, strict=True):
            print(f"    {name}: float = {value:.3g}  # a step up gave {effect:+.3f}", flush=True)


if __name__ == "__main__":
    main()
