"""The curve of gain against driving and moves: one policy, replayed under several budgets."""

from dataclasses import replace

from msgspec import structs

from ....models.core.errors import InputError
from ....models.evaluation.results import BudgetPoint
from ...scenario.assembly.policies import build_policy
from .entrants import Entrant
from .trial import Trial

EXTRA_DRIVING = (0.1, 0.2, 0.4, 0.8, 2.0)
MOVE_UPS_PER_SHIFT = (0.0, 0.5, 1.0, 2.0)


def check_has_budgets(featured: Entrant, baseline: str) -> None:
    if not isinstance(featured.policy, str):
        raise InputError("the curve is drawn for a built-in policy. Leave your own out.")
    if featured.name == baseline or not build_policy(featured.policy, featured.loaded).moves_up:
        raise InputError(
            f"--curve needs a policy that moves units, and {featured.name!r} is the one featured. "
            "Add --policy full."
        )


def budget_curve(trial: Trial, featured: Entrant, baseline: str) -> list[BudgetPoint]:
    """Each budget is varied while the other stays as the scenario has it."""
    own = featured.loaded.scenario.allocation
    driving = own.driving_budget
    budgets = {(extra, own.move_ups_per_shift) for extra in EXTRA_DRIVING}
    budgets |= {(driving, moves) for moves in MOVE_UPS_PER_SHIFT}
    budgets.discard((driving, own.move_ups_per_shift))
    runs = {pair: _with_budgets(featured, *pair) for pair in sorted(budgets)}
    trial.replay(list(runs.values()))
    runs[driving, own.move_ups_per_shift] = featured
    return [
        BudgetPoint(
            run.folder, *pair, trial.judge(run, baseline).overall, trial.outcomes[run.folder].costs
        )
        for pair, run in sorted(runs.items())
    ]


def _with_budgets(entrant: Entrant, driving: float, moves: float) -> Entrant:
    scenario = entrant.loaded.scenario
    budgets = structs.replace(scenario.allocation, extra_driving=driving, move_ups_per_shift=moves)
    loaded = replace(entrant.loaded, scenario=structs.replace(scenario, allocation=budgets))
    return replace(entrant, loaded=loaded, budgets=f"driving-{driving:g}-moves-{moves:g}")
