"""What a validation finds. These classes are the layout of `validation.json`."""

from enum import StrEnum

from msgspec import Struct

from ..intervals import Change
from ..shadow import TrialFindings
from ..standards import Attainment, Terms

FORMAT = 1


class VerdictStatus(StrEnum):
    """How a figure stands to its limit. `unclear` is for want of evidence."""

    WITHIN = "within"
    OUTSIDE = "outside"
    UNCLEAR = "unclear"


class Verdict(StrEnum):
    """The outcome of a validation. Only the first lets a simulated gain be trusted."""

    FITS = "fits"
    MISFIT = "misfit"
    TOO_LITTLE_EVIDENCE = "too_little_evidence"
    FITTED_DAYS = "fitted_days"
    NO_RECORD = "no_record"


class FitLimits(Struct, frozen=True):
    """What `fits` requires. `mean` and `p90` are shares of the recorded figure.

    A figure's whole interval must lie within `interval_factor` times its limit. The calls that are
    compared must be `least_recorded` of those replayed, and the priorities that are within the
    limits must hold `least_covered` of them. A priority with under `minor_priority` of them does
    not decide the verdict alone, unless it is the most urgent.
    """

    mean: float = 0.06
    p90: float = 0.10
    district_correlation: float = 0.7
    interval_factor: float = 2.5
    least_recorded: float = 0.5
    least_covered: float = 0.9
    minor_priority: float = 0.05
    most_unreached: float = 0.02


class Figure(Struct, frozen=True):
    """One figure, recorded and simulated. `gap` is simulated minus recorded."""

    recorded: float
    simulated: float
    gap: Change
    status: VerdictStatus | None = None

    @property
    def relative(self) -> float:
        return self.gap.value / max(self.recorded, 1e-9)


class Agreement(Struct, frozen=True):
    """One span of time, on the calls that have it both recorded and simulated."""

    calls: int
    mean_s: Figure
    p90_s: Figure


class ResponseCurve(Struct, frozen=True):
    """The share of calls reached by each of `at_s`. The band is the record's 95% interval."""

    at_s: list[float]
    recorded: list[float]
    simulated: list[float]
    low: list[float | None]
    high: list[float | None]
    widest_gap: float


class Mean(Struct, frozen=True):
    """The mean response of a group of calls."""

    calls: int
    mean_s: Figure


class Districts(Struct, frozen=True):
    """Mean response by district, and Pearson's correlation over those with enough calls.

    `ceiling` is the correlation that chance would leave to a perfect simulation.
    """

    groups: dict[str, Mean]
    correlation: float | None
    ceiling: float | None
    status: VerdictStatus


class Busy(Struct, frozen=True):
    """The mean number of ambulances on a call, and of those on duty."""

    overall: Figure
    by_hour: dict[str, Figure]
    on_duty_by_hour: dict[str, float]


class FreeUnitsLevel(Struct, frozen=True):
    """The mean response of the calls on one side, with its 95% interval."""

    calls: int
    mean_s: float
    low: float | None
    high: float | None


class FreeUnits(Struct, frozen=True):
    """The calls that came in while `fewest` to `most` ambulances were free, on each side."""

    fewest: int
    most: int
    recorded: FreeUnitsLevel | None
    simulated: FreeUnitsLevel | None


class Faults(Struct, frozen=True):
    """The judged calls, by their record of one span. `missing` includes times out of order."""

    usable: int
    missing: int
    absurd: int


class Findings(Struct, frozen=True, kw_only=True):
    """Simulated beside recorded. Spans are keyed as in `timelines.SPANS`, priorities by number.

    `calls` were replayed and not stood down, `compared` of them have an arrival on both sides, and
    `unreached` only in the record. Districts, hours and free units are timed on the span `clock`.
    Free units are for `free_units_priority` alone, since the mix of priorities varies with them.
    """

    days: int
    block_days: int
    calls: int
    compared: int
    unreached: int
    to_the_minute: bool
    clock: str
    overall: dict[str, Agreement]
    by_priority: dict[str, dict[str, Agreement]]
    curves: dict[str, dict[str, ResponseCurve]]
    districts: Districts | None
    districts_by_priority: dict[str, Districts]
    by_hour: dict[str, Mean]
    busy: Busy | None
    free_units_priority: int | None
    by_free_units: list[FreeUnits]
    faults: dict[str, Faults]


class RecordFault(Struct, frozen=True):
    """The ambulances' rows, in the whole export, with one fault in one stage's time."""

    stage: str
    fault: str
    count: int
    explanation: str


class StandardCheck(Struct, frozen=True):
    """A standard, as recorded and as simulated. The simulated `change` is from the record."""

    terms: Terms
    recorded: Attainment
    simulated: Attainment


class Validation(Struct, frozen=True, kw_only=True):
    """A whole validation, of the days from `start` to `end`.

    `held_out` says whether those days were left out of the fit; None if the scenario does not say.
    """

    format: int = FORMAT
    sirenflow: str
    area_id: str
    generated: bool
    policy: str
    fits: bool
    verdict: Verdict
    headline: str
    reasons: list[str]
    causes: list[str]
    caveats: list[str]
    start: str
    end: str
    held_out: bool | None
    district_source: str
    limits: FitLimits
    findings: Findings
    standards: list[StandardCheck]
    record_faults: list[RecordFault]
    trial: TrialFindings | None
    assumptions: list[str]
    warnings: list[str]
