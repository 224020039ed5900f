"""What a comparison finds. These classes are the layout of `comparison.json`."""

from msgspec import Struct

from .intervals import Change
from .matching import Match

FORMAT = 1


class Changes(Struct, frozen=True):
    """How each response figure differs from the baseline's."""

    mean_response_s: Change
    p90_response_s: Change
    within_target: Change


class Responses(Struct, frozen=True):
    """Response figures for some calls. `change` is against the baseline at that fleet size."""

    calls: int
    mean_response_s: float
    p90_response_s: float
    within_target: float
    change: Changes | None


class Costs(Struct, frozen=True):
    """What a policy asks of the fleet. `not_nearest` counts calls sent another unit."""

    driven_km: float
    move_ups: int
    move_ups_per_unit_shift: float
    redeployments: int
    utilisation: float
    no_unit_free_minutes: float
    not_nearest: int


class Sacrifice(Struct, frozen=True):
    """A call that was sent a unit `extra_s` farther away than the nearest."""

    incident_id: str
    local_time: str
    priority: int
    district: str
    extra_s: float
    reason: str


class RunResult(Struct, frozen=True):
    """One replay. `added` marks one that was run only to find `static_needs`."""

    folder: str
    policy: str
    units: int
    added: bool
    overall: Responses
    by_priority: dict[str, Responses]
    by_district: dict[str, Responses]
    costs: Costs
    worst_sacrifices: list[Sacrifice]
    static_needs: Match | None = None


class Comparison(Struct, frozen=True, kw_only=True):
    """A whole comparison. `featured` is the run that the report opens with, chosen beforehand."""

    format: int = FORMAT
    sirenflow: str
    area_id: str
    generated: bool
    start: str
    end: str
    days: int
    block_days: int
    target_s: float
    baseline: str
    featured: str
    rejects: int
    assumptions: list[str]
    stress: list[str]
    warnings: list[str]
    runs: list[RunResult]

    @property
    def asked_runs(self) -> list[RunResult]:
        return [run for run in self.runs if not run.added]

    @property
    def featured_run(self) -> RunResult:
        return next(run for run in self.runs if run.folder == self.featured)

    def baseline_of(self, run: RunResult) -> RunResult:
        return next(r for r in self.runs if (r.policy, r.units) == (self.baseline, run.units))
