"""Produces the constants of the `full` policy, for models/allocation/full/constants.py.

    python scripts/tune_full.py SCENARIO.toml [SCENARIO.toml ...] [--rounds 8] [--calls 12000]

Each round takes the next scenario, and simulates days drawn from its history before
`replay.start`, so no replayed call is seen. It plays those days 32 times, with every constant a
step above or below its value by the columns of a Hadamard matrix, which gives the effect of each
apart from the others. Each constant then moves by up to a step, and by less in later rounds.
"""

import argparse
import math
from pathlib import Path

import numpy as np
from scipy.linalg import hadamard

from sirenflow.app.scenario.assembly.inputs import load_inputs
from sirenflow.app.scenario.assembly.training_environment import build_training_environment
from sirenflow.app.scenario.settings.loading import load_scenario
from sirenflow.models.allocation.full.constants import TUNED, Constants
from sirenflow.models.allocation.full.trial import TuningTrial

RUNS = 32
FACTOR = 1.45
"""A step multiplies a constant by this, unless it is one that may pass through zero."""
ADDED = {
    "tau_by_pace": 0.25,
    "taken_by_load": 0.3,
    "plan_preference": 0.06,
    "staying_preference": 0.08,
    "move_price_by_strain": 0.35,
    "km_price_by_strain": 0.35,
}
WHOLE_STEP_PCT = 0.07
"""An effect of this many points, for one step, earns a whole step."""


def stepped(constants: Constants, steps: np.ndarray) -> Constants:
    return Constants._make(
        value + step * ADDED[name] if name in ADDED else value * FACTOR**step
        for name, value, step in zip(Constants._fields, constants, steps.tolist(), strict=True)
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=(__doc__ or "").splitlines()[0])
    parser.add_argument("scenarios", type=Path, nargs="+")
    parser.add_argument("--rounds", type=int, default=8)
    parser.add_argument("--calls", type=int, default=12_000, help="simulated calls in each run")
    parser.add_argument("--seed", type=int, default=0)
    args = parser.parse_args()
    trials = []
    for path in args.scenarios:
        loaded = load_inputs(load_scenario(path))
        trials.append(TuningTrial(build_training_environment(loaded), loaded.scenario.allocation))
    constants, random, size = TUNED, np.random.default_rng(args.seed), len(TUNED)
    for number in range(args.rounds):
        trial = trials[number % len(trials)]
        days = trial.days(args.calls, (args.seed, number))
        homes = trial.play(days, constants)
        design = hadamard(RUNS)[:, 1 + random.permutation(RUNS - 1)[:size]]
        design *= random.choice([-1, 1], size)
        played = np.array([trial.play(days, stepped(constants, row), homes) for row in design])
        change_pct = 100 * (played[:, 0] / homes.response_s - 1)
        effect_pct = change_pct @ design / RUNS
        steps = np.clip(-effect_pct / WHOLE_STEP_PCT, -1, 1) / math.sqrt(1 + number / 2)
        constants = stepped(constants, steps)
        print(
            f"round {number + 1}: {change_pct.mean():+.2f}% against fixed homes, "
            f"{played[:, 1].mean() / homes.km - 1:+.0%} km, {played[:, 2].mean():.2f} moves a call"
        )
        for name, value, effect in zip(Constants._fields, constants, effect_pct, strict=True):
            print(f"    {name}: float = {value:.3g}  # a step up gave {effect:+.3f}", flush=True)


if __name__ == "__main__":
    main()
