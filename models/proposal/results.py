"""What a proposal holds. These classes are the layout of `proposal.json`."""

from typing import Literal

from msgspec import Struct

from ..evaluation.results import Costs, Judged, RecordCheck, Responses
from ..evaluation.standards import Terms
from .week import WeeklyShift

FORMAT = 1

Fewest = Literal["standards", "today"]


class Post(Struct, frozen=True):
    """A proposed post. `saves_s` is the seconds a call that it adds to the posts before it."""

    id: str
    name: str
    lat: float
    lon: float
    nearest_station: str
    saves_s: float


class Staffing(Struct, frozen=True):
    """A weekly roster in figures. `on_duty` has the ambulances for each hour from Monday 00:00."""

    unit_hours_per_week: float
    most_on_duty: int
    least_on_duty: int
    on_duty: list[float]


class GoalReached(Struct, frozen=True):
    """A goal of the reverse question, and what the roster reached on the generated weeks."""

    name: str
    limit_s: float
    reached_s: float


class ProposalRun(Judged, frozen=True):
    """One replay of the later days. Its changes are from the replay named `against`.

    `rostered_h` are the unit-hours of the shifts in those days, without `overtime_h`.
    """

    name: str
    policy: str
    against: str | None
    costs: Costs
    rostered_h: float
    overtime_h: float
    by_time_of_day: dict[str, Responses]
    by_demand: dict[str, Responses]


class Proposal(Struct, frozen=True, kw_only=True):
    """A proposal, and how it fared. `runs` is by name, and `runs/NAME` is each one's folder.

    `goals` were met with the share `spare_calls` more calls than the past had. With no software it
    is judged by its homes, or by its compliance table if today's service `follows_table`.
    """

    format: int = FORMAT
    sirenflow: str
    area_id: str
    generated: bool
    learned_from: str
    past_calls: int
    start: str
    end: str
    days: int
    target_s: float
    changes_roster: bool
    fewest: Fewest | None
    spare_calls: float
    follows_table: bool
    today: Staffing
    proposed: Staffing
    calls_per_h: list[float]
    shifts: list[WeeklyShift]
    posts: list[Post]
    homes: dict[str, str]
    compliance: list[str]
    goals: list[GoalReached]
    standards: list[Terms]
    runs: dict[str, ProposalRun]
    validation: RecordCheck | None
    unchecked: str | None
    other_reading: str | None
    notes: list[str]
    assumptions: list[str]
    warnings: list[str]
