"""The constants of `full` that the data do not give. `scripts/tune_full.py` produces them."""

from typing import NamedTuple


class Constants(NamedTuple):
    """The tuned constants. None has a unit, so they carry between cities. ρ is the utilisation."""

    placing_jobs: float = 0.435
    """How far a freed unit looks ahead: τ is this many jobs, over √ρ."""
    moving_jobs: float = 0.659
    """The same for a move-up, and for the unit that a call takes."""
    tau_by_pace: float = 0.744
    """τ shortens as calls come faster than usual, by their pace to this power."""
    busy_at_once: float = 0.277
    busy_later: float = 0.669
    """A free unit's chance of being taken, at once and in the end, as multiples of ρ."""
    taken_by_load: float = -0.242
    """That risk goes with its station's share of the demand, to this power."""
    clearing_worth: float = 0.531
    """A unit that clears will drive off, so it counts for only this much where it clears."""
    gap_means: float = 2.44
    """A gap begins this many mean drives beyond a point's own drive from the homes."""
    most_relief: float = 0.342
    calls_to_relief: float = 2.56
    """Later units fill this share of a gap in the end, and most of that within this many calls."""
    plan_preference: float = 0.0289
    """What a freed unit saves at an empty station of the plan counts this much more."""
    staying_preference: float = 0.166
    """What a unit saves where it is counts this much more: the gap it leaves costs a move too."""
    move_price: float = 0.0365
    """At half a budget of one move a shift, a move must save this share of the mean drive."""
    move_price_range: float = 2.91
    """That price falls by e to this power between an empty budget and a full one."""
    move_price_by_strain: float = 0.556
    """It also falls, by this power, with the pace of calls and as free units become scarce."""
    least_gain: float = 0.0105
    """However full the budget, a move must save this share of the mean drive."""
    km_price: float = 0.00674
    """At half a budget, a second at cruising speed must save each call this many seconds."""
    km_price_by_strain: float = 0.592
    """That price falls with the strain too, by this power."""
    moving_km_price: float = 0.503
    """A move-up's kilometre costs this many times a freed unit's."""
    dispatch_worth: float = 0.324
    """The share of the calls within τ that miss a unit once it has been sent."""


TUNED = Constants()
