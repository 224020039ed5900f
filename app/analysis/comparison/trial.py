"""The replays of one comparison, and what can be said from them."""

from collections.abc import Callable, Sequence
from pathlib import Path

import numpy as np
from msgspec.structs import asdict

from ....models.core.errors import InputError
from ....models.core.types import Bools, Floats
from ....models.evaluation import matching
from ....models.evaluation.intervals import mean_change
from ....models.evaluation.paired import (
    CallFacts,
    PairedCalls,
    expected_survival,
    worst_district,
)
from ....models.evaluation.results import CURRENT, STATIC, Judged, RunResult
from ....models.evaluation.standards import Terms, attainment
from .entrants import Entrant, spare_places
from .reading import Outcome, read_calls, read_outcome
from .workers import Workers

Progress = Callable[[int, int], None]
"""Called with the replays finished, and those known to be needed."""


class Trial:
    """The replays made so far. `done` is in the order asked; `outcomes` is by run folder.

    Response times are compared on the `paired` calls: those that a unit reached in every replay.
    Standards are judged on all of them.
    """

    def __init__(
        self, folder: Path, workers: Workers, terms: list[Terms], tell: Progress | None
    ) -> None:
        self.folder, self._workers, self._progress = folder, workers, tell
        self.terms = terms
        self.done: list[Entrant] = []
        self.outcomes: dict[str, Outcome] = {}

    def replay(self, entrants: Sequence[Entrant]) -> None:
        self.done += entrants
        self._tell()
        for entrant in self._workers.replay_all(entrants):
            run, loaded = self.folder / entrant.folder, entrant.loaded
            outcome = read_outcome(run, self.terms)
            if not self.outcomes:
                self._calls, self.forecast = read_calls(run, loaded.start, loaded.end)
            lost = np.isnan(outcome.response_s) & ~outcome.stood_down
            first = next(iter(self.outcomes.values()), outcome)
            if lost.any() or not np.array_equal(outcome.ids, first.ids):
                raise RuntimeError(f"{entrant.folder} served other calls, so it cannot be paired")
            self.outcomes[entrant.folder] = outcome
            self._tell()
        self._reached = np.isfinite([outcome.response_s for outcome in self.outcomes.values()])
        self.paired: Bools = np.logical_and.reduce(self._reached)
        if not self.paired.any():
            raise InputError("every replayed call was cancelled. Replay a longer period.")
        self.facts: CallFacts = self._calls.take(self.paired)

    @property
    def unpaired_calls(self) -> int:
        """Those that a unit reached in some replays, and in others was stood down from."""
        return int((self._reached.any(0) & ~self.paired).sum())

    def response_s(self, entrant: Entrant) -> Floats:
        return self.outcomes[entrant.folder].response_s[self.paired]

    def beats_static(self, entrant: Entrant) -> bool:
        static_s = self.response_s(entrant.under(STATIC))
        return mean_change(self.response_s(entrant), static_s, self.facts.block).sign < 0

    def sizes_to_try(self, entrants: Sequence[Entrant]) -> list[int]:
        """Fleet sizes at which to replay `static` next, up to twice an entrant's own."""
        sizes: set[int] = set()
        for entrant in entrants:
            most = min(2 * entrant.units + 1, entrant.units + spare_places(entrant.loaded))
            mean_s = float(self.response_s(entrant).mean())
            sizes |= matching.sizes_to_try(self._static_curve(), entrant.units, mean_s, most)
        return sorted(sizes)

    def result(self, entrant: Entrant, baseline: str, matched: bool = False) -> RunResult:
        outcome, mean_s = self.outcomes[entrant.folder], float(self.response_s(entrant).mean())

        def also_against(name: str) -> Judged | None:
            ran = not entrant.added and entrant.under(name).folder in self.outcomes
            return self.judge(entrant, name) if ran and name != baseline else None

        match = matching.match(self._static_curve(), entrant.units, mean_s) if matched else None
        return RunResult(
            folder=entrant.folder,
            policy=entrant.name,
            units=entrant.units,
            added=entrant.added,
            costs=outcome.costs,
            worst_sacrifices=outcome.sacrifices,
            static_needs=match,
            crews=outcome.crews,
            by_unit=outcome.by_unit,
            needs=outcome.needs,
            against_current=also_against(CURRENT),
            against_static=also_against(STATIC),
            **asdict(self.judge(entrant, baseline)),
        )

    def judge(self, entrant: Entrant, baseline: str) -> Judged:
        facts, ours = self.facts, self.outcomes[entrant.folder]
        alone = entrant.added or entrant.folder == entrant.under(baseline).folder
        theirs = None if alone else self.outcomes[entrant.under(baseline).folder]
        calls = self.paired_with(self.response_s(entrant), None if alone else entrant, baseline)
        urgent = self.paired & (self._calls.priority == 1)
        block, by_district = self._calls.block, calls.by(facts.district)
        return Judged(
            calls.overall(),
            calls.by(facts.priority),
            by_district,
            [
                attainment(stated, ours.clocks[at], block, theirs and theirs.clocks[at])
                for at, stated in enumerate(self.terms)
            ],
            expected_survival(
                ours.first_s[urgent], theirs and theirs.first_s[urgent], block[urgent]
            ),
            worst_district(by_district),
            {name: group for name, group in calls.by(facts.zone).items() if name},
        )

    def paired_with(self, seconds: Floats, like: Entrant | None, baseline: str) -> PairedCalls:
        """These times beside the baseline's, at the fleet size and in the reading of `like`."""
        baseline_s = like and self.response_s(like.under(baseline))
        target_s = self.done[0].loaded.scenario.dispatch.target_s
        return PairedCalls(seconds, baseline_s, self.facts.block, target_s)

    def _tell(self) -> None:
        if self._progress:
            self._progress(len(self.outcomes), len(self.done))

    def _static_curve(self) -> dict[int, float]:
        statics = (e for e in self.done if e.name == STATIC and not e.other_reading)
        return {e.units: float(self.response_s(e).mean()) for e in statics}
