"""The replays of one comparison, and what can be said from them."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from ....models.core.limits import MAX_UNITS
from ....models.core.types import Floats
from ....models.evaluation import matching
from ....models.evaluation.intervals import mean_change
from ....models.evaluation.paired import CallFacts, PairedCalls
from ....models.evaluation.results import RunResult
from .entrants import STATIC, Entrant
from .reading import Outcome, read_outcome
from .workers import Workers

Progress = Callable[[int, int], None]
"""Called with the replays finished, and those known to be needed."""


class Trial:
    """The replays made so far. `done` is in the order asked; `outcomes` is by run folder."""

    def __init__(self, folder: Path, processes: int | None, progress: Progress | None) -> None:
        self._folder = folder
        self._workers = Workers(folder, processes)
        self._progress = progress
        self.done: list[Entrant] = []
        self.outcomes: dict[str, Outcome] = {}

    def replay(self, entrants: Sequence[Entrant]) -> None:
        self.done += entrants
        self._tell()
        for entrant in self._workers.replay_all(entrants):
            outcome = read_outcome(self._folder / entrant.folder)
            if not np.array_equal(outcome.ids, next(iter(self.outcomes.values()), outcome).ids):
                raise RuntimeError(f"{entrant.folder} served other calls, so it cannot be paired")
            self.outcomes[entrant.folder] = outcome
            self._tell()

    def beats_static(self, entrant: Entrant, facts: CallFacts) -> bool:
        static_s = self._response_s(replace(entrant, policy=STATIC))
        return mean_change(self._response_s(entrant), static_s, facts.block).sign < 0

    def sizes_to_try(self, entrants: Sequence[Entrant]) -> list[int]:
        """Fleet sizes at which to replay `static` next, up to twice an entrant's own."""
        sizes: set[int] = set()
        for entrant in entrants:
            most = min(2 * entrant.units + 1, int(entrant.loaded.area.capacity.sum()), MAX_UNITS)
            mean_s = float(self._response_s(entrant).mean())
            sizes |= matching.sizes_to_try(self._static_curve(), entrant.units, mean_s, most)
        return sorted(sizes)

    def judge(self, entrant: Entrant, baseline: str, facts: CallFacts, matched: bool) -> RunResult:
        outcome, alone = self.outcomes[entrant.folder], entrant.added or entrant.name == baseline
        baseline_s = None if alone else self._response_s(replace(entrant, policy=baseline))
        target_s = entrant.loaded.scenario.dispatch.target_s
        calls = PairedCalls(outcome.response_s, baseline_s, facts.block, target_s)
        mean_s = float(outcome.response_s.mean())
        return RunResult(
            entrant.folder,
            entrant.name,
            entrant.units,
            entrant.added,
            calls.overall(),
            calls.by(facts.priority),
            calls.by(facts.district),
            outcome.costs,
            outcome.sacrifices,
            matching.match(self._static_curve(), entrant.units, mean_s) if matched else None,
        )

    def _tell(self) -> None:
        if self._progress:
            self._progress(len(self.outcomes), len(self.done))

    def _response_s(self, entrant: Entrant) -> Floats:
        return self.outcomes[entrant.folder].response_s

    def _static_curve(self) -> dict[int, float]:
        return {e.units: float(self._response_s(e).mean()) for e in self.done if e.name == STATIC}
