"""What a report is drawn from."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from ....models.core.area import Area
from ....models.core.types import Floats, Ints
from ....models.evaluation.paired import CallFacts, PairedCalls
from ....models.evaluation.results import Comparison
from ....models.travel.roads.network import RoadNetwork


@dataclass(frozen=True)
class ForecastHours:
    """A row for each forecast hour, with its local day and hour."""

    day: NDArray[np.datetime64]
    hour: Ints
    expected: Floats
    actual: Ints


@dataclass(frozen=True)
class Evidence:
    """A comparison with its calls. `response_s` is keyed by run folder, in `facts`' order."""

    result: Comparison
    facts: CallFacts
    response_s: dict[str, Floats]
    forecast: ForecastHours
    area: Area
    roads: RoadNetwork | None

    @property
    def featured_calls(self) -> PairedCalls:
        run = self.result.featured_run
        baseline = self.result.baseline_of(run)
        baseline_s = None if baseline is run else self.response_s[baseline.folder]
        ours_s = self.response_s[run.folder]
        return PairedCalls(ours_s, baseline_s, self.facts.block, self.result.target_s)
