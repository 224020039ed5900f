"""Reads a proposal's replays, and pairs each with the one that it is measured against."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np

from ...models.core.errors import InputError
from ...models.core.types import HOUR_S, Floats
from ...models.evaluation.paired import CallFacts, PairedCalls, worst_district
from ...models.evaluation.standards import Terms, attainment
from ...models.proposal.results import ProposalRun
from ..analysis.comparison.reading import Outcome, read_calls, read_outcome
from ..scenario.assembly.fleet import unit_types
from ..scenario.loaded import LoadedScenario
from .replays import TODAY, TODAY_GROWN, Replay

TIMES_OF_DAY = np.array(["00:00 to 06:00", "06:00 to 12:00", "12:00 to 18:00", "18:00 to 24:00"])
BY_DEMAND = np.array(["Busiest third", "Middle third", "Quietest third"])


@dataclass(frozen=True)
class Judgement:
    """The replays of today's set-up and of the proposal, side by side.

    `facts` and `response_s` are for the real calls that a unit reached in every replay.

    Districts are today's, so that a new post does not redraw them.
    """

    runs: dict[str, ProposalRun]
    facts: CallFacts
    response_s: dict[str, Floats]


def judge(runs: list[Replay], folder: Path, terms: list[Terms]) -> Judgement:
    outcomes = {run.label: read_outcome(folder / run.label, terms) for run in runs}
    judged: dict[str, ProposalRun] = {}
    for first in TODAY_GROWN, TODAY:
        (lead,) = (run for run in runs if run.label == first)
        alike = [run for run in runs if len(run.loaded.calls) == len(lead.loaded.calls)]
        for outcome, run in ((outcomes[run.label], run) for run in alike):
            lost = np.isnan(outcome.response_s) & ~outcome.stood_down
            if lost.any() or not np.array_equal(outcome.ids, outcomes[first].ids):
                raise RuntimeError(f"{run.label} served other calls, so it cannot be paired")
        calls, _ = read_calls(folder / first, lead.loaded.start, lead.loaded.end)
        reached = np.isfinite([outcomes[run.label].response_s for run in alike])
        paired = np.logical_and.reduce(reached)
        if not paired.any():
            raise InputError("every replayed call was cancelled. Replay a longer period.")
        response_s = {run.label: outcomes[run.label].response_s[paired] for run in alike}
        facts = calls.take(paired)
        for run in alike:
            judged[run.label] = _judged(run, outcomes, terms, calls, facts, response_s)
    return Judgement({run.label: judged[run.label] for run in runs}, facts, response_s)  # pyright: ignore[reportPossiblyUnboundVariable]


def _judged(
    run: Replay,
    outcomes: dict[str, Outcome],
    terms: list[Terms],
    every: CallFacts,
    facts: CallFacts,
    response_s: dict[str, Floats],
) -> ProposalRun:
    ours, theirs = outcomes[run.label], outcomes.get(run.against or "")
    target_s = run.loaded.scenario.dispatch.target_s
    calls = PairedCalls(
        response_s[run.label], response_s.get(run.against or ""), facts.block, target_s
    )
    by_district = calls.by(facts.district)
    _, district, sizes = np.unique(facts.district, return_inverse=True, return_counts=True)
    rank = np.argsort(np.argsort(-sizes, kind="stable"))
    return ProposalRun(
        overall=calls.overall(),
        by_priority=calls.by(facts.priority),
        by_district=by_district,
        standards=[
            attainment(stated, ours.clocks[at], every.block, theirs and theirs.clocks[at])
            for at, stated in enumerate(terms)
        ],
        survival=None,
        worst_district=worst_district(by_district),
        by_zone={name: group for name, group in calls.by(facts.zone).items() if name},
        name=run.label,
        policy=run.name,
        against=run.against,
        costs=ours.costs,
        rostered_h=_rostered_h(run.loaded),
        overtime_h=sum(crew.overtime_h for crew in ours.crews),
        by_time_of_day=calls.by(TIMES_OF_DAY[facts.hour // 6]),
        by_demand=calls.by(BY_DEMAND[3 * rank[district] // len(sizes)]),
    )


def _rostered_h(loaded: LoadedScenario) -> float:
    start, end = loaded.start, loaded.end
    if not loaded.roster:
        return len(unit_types(loaded.scenario.fleet)) * (end - start) / HOUR_S
    return sum(max(min(s.end, end) - max(s.start, start), 0) for s in loaded.roster) / HOUR_S
