"""What each part of `full` adds on `curve.toml`, quiet and strained, and what each objective wins.

The strained fleet has 10 units, and may hold a lesser call for 20 minutes. Parts are taken out by
giving `full` the roles of `static`. Whatever searches is a mean of five seeds.
"""

from collections.abc import Iterator

import numpy as np

from sirenflow.models.core.survival import survival
from sirenflow.models.core.types import Floats
from sirenflow.models.evaluation.intervals import mean_change

from .measure import Figure
from .policies.trials import (
    SEEDS,
    STRAINED,
    Played,
    by_priority,
    change,
    full_without,
    means,
    virginia_beach,
)

PARTS = {
    "The search alone (`mcts`)": ("mcts", SEEDS),
    "Redeployment and move-ups": (full_without("dispatcher", "triage", "planner"), 1),
    "Those and plans": (full_without("dispatcher", "triage"), 1),
    "Those, plans and the search (`full`)": ("full", SEEDS),
}
OBJECTIVES = "mean", "standards", "survival"
WITHIN_S = 480.0


def run() -> Iterator[Figure]:
    yield from parts()
    yield from objectives()


def parts() -> Iterator[Figure]:
    for fleet, trials, judge in (
        ("16 units", virginia_beach(), change),
        ("10 units", virginia_beach(*STRAINED), by_priority),
    ):
        static, before = trials.play("static"), None
        yield Figure(f"{fleet}: `static`", f"{static.response_s.mean():.1f} s", means(static))
        for name, (policy, seeds) in PARTS.items():
            played = trials.play(policy, seeds)
            added = f"against the row above: {judge(played, before)}" if before else ""
            yield Figure(f"{fleet}: {name}", judge(played, static), added)
            before = played if policy != "mcts" else None


def objectives(seeds: int = SEEDS) -> Iterator[Figure]:
    """Each measure, and its change from that under `mean`. Survival is a model's figure."""
    usual = virginia_beach().play("full", seeds)
    for objective in OBJECTIVES:
        played, texts = usual, []
        if objective != "mean":
            played = virginia_beach(f"dispatch.objective={objective}").play("full", seeds)
        for name, own in _measures(played).items():
            rows = np.isfinite(own)
            found = mean_change(own[rows], _measures(usual)[name][rows], usual.calls.block[rows])
            moved = f" ({found.value:+.2f} ± {(found.high or 0) - found.value:.2f})"
            texts.append(f"{name} {own[rows].mean():.2f}{moved * (played is not usual)}")
        yield Figure(f"`full` with the objective `{objective}`", ", ".join(texts), "")


def _measures(played: Played) -> dict[str, Floats]:
    """For each call, as a mean over the seeds."""
    response_s = np.array([outcome.response_s for outcome in played.outcomes])
    chance = np.where(played.calls.priority == 1, survival(response_s).mean(0), np.nan)
    return {
        "mean s": response_s.mean(0),
        "% within 8 minutes": 100 * (response_s <= WITHIN_S).mean(0),
        "% survival at priority 1": 100 * chance,
    }
