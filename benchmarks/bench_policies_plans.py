"""What scheduled plans add where a move-up might not see far enough, in generated cities.

Each is three weeks of 16 units. Changes are of the steadied measure (`policies.trials.Steadying`),
whose intervals are narrower than those of the responses.
"""

from collections.abc import Iterator
from pathlib import Path
from tempfile import TemporaryDirectory

from sirenflow.app.scenario.assembly.inputs import load_inputs

from .measure import Figure
from .policies.trials import Trials, change, full_without
from .policies.troubled_cities import TROUBLES

CITY_SEED, DAYS = 2, 21
PLANS_ALONE = "pmedian", "hierarchical"


def run() -> Iterator[Figure]:
    for name, write in TROUBLES.items():
        with TemporaryDirectory() as folder:
            trials = Trials(load_inputs(write(Path(folder), CITY_SEED, DAYS)), steady=True)
            static, full = trials.play("static"), trials.play("full")
            unplanned = trials.play(full_without("planner"))
            alone = {policy: trials.play(policy) for policy in PLANS_ALONE} | {"full": full}
        against = (f"`{p}` {change(played, static, steadied=True)}" for p, played in alone.items())
        yield Figure(
            f"{name}: plans added to the rest of `full`",
            change(full, unplanned, steadied=True),
            f"against `static`: {', '.join(against)}",
        )
