"""The constants of `full` that the data do not give.

They were tuned on simulated days by the method of `scripts/tune_full.py`, on Virginia Beach, San
Francisco and generated cities, and then rounded and adjusted by single trials.
"""

from typing import NamedTuple


class Constants(NamedTuple):
    """The tuned constants. None has a unit, so they carry between cities.

    ρ is the utilisation. *Pace* is the rate of calls beside the usual, and *shortage* is the usual
    number of free units over the present one. Each `_by_` constant is a power.
    """

    placing_jobs: float = 0.38
    """How far a freed unit looks ahead: τ is this many jobs, over √ρ."""
    moving_jobs: float = 0.58
    """The same for a move-up, and for the unit that a call takes."""
    tau_by_pace: float = 0.75
    tau_by_shortage: float = 0.2
    """τ shortens with both."""
    busy_at_once: float = 0.15
    busy_later: float = 0.36
    """A free unit's chance of being taken, at once and in the end, as multiples of ρ."""
    taken_by_load: float = -0.45
    """For the unit that is judged, that risk goes with its station's share of the demand."""
    clearing_worth: float = 0.88
    clearing_by_time: float = 0.18
    """A unit that clears will drive off, so after τ it counts for this much where it clears."""
    gap_means: float = 2.6
    """A gap begins this many mean drives beyond a point's own drive from the homes."""
    most_relief: float = 0.45
    calls_to_relief: float = 2.5
    """Later units fill this share of a gap in the end, and most of that within this many calls."""
    waiting_jobs: float = 0.1
    """A call that finds no unit near is reached this many jobs later than where a gap begins."""
    plan_preference: float = 0.06
    """What a freed unit saves at an empty station of the plan counts this much more."""
    staying_preference: float = 0.22
    """What a unit saves where it is counts this much more: the gap it leaves costs a move too."""
    move_price: float = 0.036
    """At half a budget of one move a shift, a move must save this share of the mean drive."""
    move_price_range: float = 3.2
    """That price falls by e to this power between an empty budget and a full one."""
    move_price_by_pace: float = 0.5
    move_price_by_shortage: float = 0.26
    """It falls with both of these too."""
    least_gain: float = 0.0105
    """However full the budget, a move must save this share of the mean drive."""
    km_price: float = 0.0052
    """At half a budget, a second at cruising speed must save each call this many seconds."""
    km_price_by_pace: float = 0.59
    km_price_by_shortage: float = 0.1
    """That price falls with both."""
    moving_km_price: float = 0.65
    """A move-up's kilometre costs this many times a freed unit's."""
    later_driving: float = 0.85
    """The share of a station's distance from the calls that counts as still to be driven."""
    dispatch_worth: float = 0.4
    """The share of the calls within τ that miss a unit once it has been sent."""


TUNED = Constants()
