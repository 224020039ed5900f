"""What a comparison finds. These classes are the layout of `comparison.json`."""

from typing import Self

from msgspec import Struct, field
from msgspec.structs import asdict, replace

from .intervals import Change
from .matching import Match
from .shadow import TrialFindings
from .standards import Attainment, Terms

FORMAT = 1
STATIC, CURRENT = "static", "current"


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


class SurvivalResult(Struct, frozen=True):
    """A model's chance of surviving a cardiac arrest, averaged over the priority 1 calls."""

    calls: int
    share: float
    change: Change | None


class DistrictLoss(Struct, frozen=True):
    """The district whose mean response fares worst, among those with enough calls to say."""

    district: str
    mean_response_s: Change


class Judged(Struct, frozen=True):
    """The figures of a replay that depend on its baseline. `standards` follow the comparison's."""

    overall: Responses
    by_priority: dict[str, Responses]
    by_district: dict[str, Responses]
    standards: list[Attainment]
    survival: SurvivalResult | None
    worst_district: DistrictLoss | None
    by_zone: dict[str, Responses]


class Costs(Struct, frozen=True):
    """What a policy asks of the fleet. The two rates are for units that can transport."""

    driven_km: float
    move_ups: int
    move_ups_per_unit_shift: float
    redeployments: int
    utilisation: float
    no_unit_free_minutes: float
    not_nearest: int


class CrewCosts(Struct, frozen=True):
    """The work of the units of one type, as in the view `crew_costs`."""

    unit_type: str | None
    transports: bool
    units: int
    jobs: int
    on_duty_h: float
    busy_h: float
    driven_km: float
    away_h: float
    busiest_jobs_per_12_h: float
    quietest_jobs_per_12_h: float
    breaks_due: int
    missed_breaks: int
    interrupted_breaks: int
    overtime_h: float


class UnitWork(Struct, frozen=True):
    """One unit's work, as in the view `crew_workload`."""

    unit_id: str
    unit_type: str | None
    jobs: int
    on_duty_h: float
    driven_km: float
    away_h: float
    missed_breaks: int
    overtime_h: float


class Needs(Struct, frozen=True):
    """The needs for one list of unit types: how many waited for such a unit, or never got one."""

    unit_types: list[str]
    needs: int
    waited: int
    mean_wait_s: float | None
    unmet: int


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
    standards: list[Attainment] = field(default_factory=list)
    survival: SurvivalResult | None = None
    worst_district: DistrictLoss | None = None
    by_zone: dict[str, Responses] = field(default_factory=dict)
    crews: list[CrewCosts] = field(default_factory=list)
    by_unit: list[UnitWork] = field(default_factory=list)
    needs: list[Needs] = field(default_factory=list)
    against_current: Judged | None = None
    against_static: Judged | None = None


class RecordCheck(Struct, frozen=True):
    """How a baseline's replay matched the agency's record. `report` is the validation's."""

    policy: str
    fits: bool
    verdict: str
    headline: str
    figures: str
    report: str


class ReadingResult(Struct, frozen=True):
    """The main replays again, under a second account of the record."""

    name: str
    featured: str
    validation: RecordCheck | None
    runs: list[RunResult]


class Headline(Struct, frozen=True):
    """What the report leads with: the baseline, and the reading with the smaller gain over it."""

    baseline: str
    other_reading: bool


class BudgetPoint(Struct, frozen=True):
    """The featured policy under other budgets, against the headline's baseline and reading."""

    folder: str
    extra_driving: float
    move_ups_per_shift: float
    overall: Responses
    costs: Costs


class Comparison(Struct, frozen=True, kw_only=True):
    """A whole comparison. `featured` is the run that the report opens with, chosen beforehand.

    `validation` is None if the baseline was not checked, and `unchecked` then says why.
    `yardstick` estimates the responses if free units could jump to their best stations.
    """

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
    headline: Headline | None = None
    validation: RecordCheck | None = None
    unchecked: str | None = None
    reading: str | None = None
    other_reading: ReadingResult | None = None
    standards: list[Terms] = field(default_factory=list)
    unpaired_calls: int = 0
    district_loss_s: float | None = None
    yardstick: Responses | None = None
    budget_curve: list[BudgetPoint] = field(default_factory=list)
    trial: TrialFindings | None = None

    @property
    def asked_runs(self) -> list[RunResult]:
        return [run for run in self.runs if not run.added]

    @property
    def featured_run(self) -> RunResult:
        return next(run for run in self.runs if run.folder == self.featured)

    def baseline_of(self, run: RunResult) -> RunResult:
        return next(r for r in self.runs if (r.policy, r.units) == (self.baseline, run.units))

    def seen(self, baseline: str, other_reading: bool = False) -> Self:
        """The same comparison, against `static`, `current` or its own baseline, in one reading."""
        result = self
        if other_reading and (other := self.other_reading):
            own = {"runs": other.runs, "featured": other.featured, "validation": other.validation}
            result = replace(self, reading=other.name, **own)
        if baseline == self.baseline:
            return result
        runs = [
            replace(run, **asdict(judged)) if judged else run
            for run in result.runs
            for judged in [run.against_current if baseline == CURRENT else run.against_static]
        ]
        return replace(result, baseline=baseline, runs=runs)

    @property
    def as_led(self) -> Self:
        return self.seen(*asdict(self.headline).values()) if self.headline else self

    @property
    def baselines(self) -> list[str]:
        """Those that the runs were measured against, the headline's first."""
        names = [self.headline.baseline] if self.headline else []
        ran = {run.policy for run in self.runs}
        return [n for n in dict.fromkeys([*names, self.baseline, CURRENT, STATIC]) if n in ran]

    @property
    def gains(self) -> list[Self]:
        """The featured run against each baseline in each reading, the headline's first."""
        leads = bool(self.headline and self.headline.other_reading)
        readings = [leads, not leads] if self.other_reading else [False]
        others = (name for name in self.baselines if name != self.featured_run.policy)
        return [self.seen(name, reading) for name in others for reading in readings]
