"""The `[[standards]]` tables: the response times on which an agency is judged.

A standard picks calls by priority and zone, times each from a start of the clock until a unit of a
fitting type arrives, and asks for a mean, or for a share within a time. A preset stands for
several.

A call is judged once its last unit has cleared. One that no fitting unit reached is `unreached`:
late, and in a mean the time until it ended, and at least twice the limit. One that was `cancelled`
before the limit, or is `untimed`, does not count. Where setting off was not recorded, an `en_route`
clock starts at dispatch.

- `8:59`: an ambulance reaches 90% of priority 1 within 8:59 of the call. It is a custom of US
  contracts, and no national rule.
- `nfpa-1710`: for 90% of priority 1, turnout within 60 s, any unit within 240 s of setting off, and
  an ambulance within 480 s. Name the advanced types in `stopped_by`. Its limits on call handling
  are left out.
- `nhs`: any unit reaches priority 1 in a mean of 7 minutes, and 90% within 15. An ambulance reaches
  priority 2 in a mean of 18, and 90% within 40; and 90% of priorities 3 and 4 within 120 and 180.
  The NHS starts its clock during triage, so timing from the call is stricter.

Keys beside a preset adjust it. `stopped_by` takes the place of "an ambulance", and `priorities`
picks the calls or the NHS's categories. A zone or a `clock` applies to each part, but turnout keeps
its clock.

>>> [(s.name, s.limit_s) for s in expand([Standard(preset="nhs", priorities=(1,))])]
[('NHS category 1: mean', 420.0), ('NHS category 1: 90%', 900.0)]
"""

from collections.abc import Iterable
from pathlib import Path
from typing import Annotated, Literal

from msgspec import Meta
from msgspec.structs import replace

from .limits import MAX_PRIORITY
from .settings import Settings

ANY_UNIT = "any"
"""In `stopped_by`: a unit of any type, first responders included."""

Seconds = Annotated[float, Meta(gt=0, le=86_400)]
Name = Annotated[str, Meta(min_length=1, max_length=200)]


class Standard(Settings, frozen=True, kw_only=True):
    """One standard, or a `preset` of several. An empty list sets no restriction.

    `zones` are values of the archive's zone column, and `zone_file` is a GeoJSON file of polygons.
    With no `stopped_by`, any unit that can transport stops the clock.
    """

    preset: Literal["nfpa-1710", "nhs", "8:59"] | None = None
    name: Name | None = None
    priorities: tuple[Annotated[int, Meta(ge=1, le=MAX_PRIORITY)], ...] = ()
    zones: tuple[Name, ...] = ()
    zone_file: Path | None = None
    clock: Literal["call", "dispatch", "en_route"] | None = None
    until: Literal["on_scene", "en_route"] = "on_scene"
    stopped_by: tuple[Name, ...] = ()
    mean_s: Seconds | None = None
    within_s: Seconds | None = None
    share: Annotated[float, Meta(gt=0, le=1)] | None = None

    def __post_init__(self) -> None:
        given = [self.preset, self.mean_s, self.within_s]
        if sum(value is not None for value in given) != 1:
            raise ValueError("Give one of preset, mean_s and within_s")
        if self.share is not None and self.within_s is None:
            raise ValueError("share goes with within_s, as in within_s = 539 and share = 0.9")
        if self.zones and self.zone_file:
            raise ValueError("Give zones or zone_file, not both")
        if self.until == "en_route" and (self.preset or self.clock == "en_route"):
            raise ValueError('until = "en_route" needs an earlier clock, and no preset')
        if self.preset == "nhs" and self.priorities and min(self.priorities) > len(_NHS_90_MIN):
            raise ValueError("The NHS categories are priorities 1 to 4")

    @property
    def limit_s(self) -> float:
        """The mean asked for, or the time beyond which a call is late. A preset has none."""
        return self.mean_s or self.within_s or 0.0


_NHS_MEAN_MIN = (7, 18)
_NHS_90_MIN = (15, 40, 120, 180)


def expand(standards: Iterable[Standard]) -> tuple[Standard, ...]:
    """With presets spelled out, and each `name` (unique), `clock` and `share` filled in."""
    found: dict[str, Standard] = {}
    for standard in (part for given in standards for part in _parts(given)):
        share = standard.share or (0.9 if standard.within_s else None)
        standard = replace(standard, clock=standard.clock or "call", share=share)
        name = first = standard.name or _default_name(standard)
        copies = 1
        while name in found:
            name = f"{first} ({(copies := copies + 1)})"
        found[name] = replace(standard, name=name)
    return tuple(found.values())


def clock_text(seconds: float) -> str:
    """
    >>> clock_text(539), clock_text(7200)
    ('8:59', '120:00')
    """
    return "{}:{:02}".format(*divmod(round(seconds), 60))


def _default_name(standard: Standard) -> str:
    limit = clock_text(standard.limit_s)
    terms = f"{limit} at {100 * standard.share:g}%" if standard.share else f"Mean of {limit}"
    priorities = ", ".join(map(str, standard.priorities))
    zone = standard.zone_file.stem if standard.zone_file else ", ".join(standard.zones)
    return ", ".join(filter(None, [terms, priorities and f"priority {priorities}", zone]))


def _parts(given: Standard) -> list[Standard]:
    """The keys beside a preset narrow each of its parts. `stopped_by` names the ambulances."""
    if given.preset is None:
        return [given]
    parts = []
    for part in _preset(given.preset, given.priorities or (1,)):
        if not given.priorities or set(part.priorities) <= set(given.priorities):
            name = ": ".join(filter(None, [given.name, part.name])) or None
            clock = part.clock if part.until == "en_route" else given.clock or part.clock
            stopped_by = part.stopped_by or given.stopped_by
            zone = {"zones": given.zones, "zone_file": given.zone_file}
            parts.append(replace(part, name=name, clock=clock, stopped_by=stopped_by, **zone))
    return parts


def _preset(name: str, urgent: tuple[int, ...]) -> list[Standard]:
    if name == "8:59":
        return [Standard(priorities=urgent, within_s=539.0)]
    if name == "nfpa-1710":
        drive = Standard(priorities=urgent, clock="en_route", within_s=480.0)
        first = replace(drive, stopped_by=(ANY_UNIT,), within_s=240.0)
        turnout = replace(first, clock="dispatch", until="en_route", within_s=60.0)
        return [
            replace(turnout, name="NFPA 1710: turnout"),
            replace(first, name="NFPA 1710: first responder"),
            replace(drive, name="NFPA 1710: advanced life support"),
        ]
    parts = []
    for category, minutes in enumerate(_NHS_90_MIN, 1):
        title, stopped_by = f"NHS category {category}", (ANY_UNIT,) if category == 1 else ()
        tail = Standard(priorities=(category,), stopped_by=stopped_by, within_s=60.0 * minutes)
        for mean_min in _NHS_MEAN_MIN[category - 1 : category]:
            parts.append(
                replace(tail, name=f"{title}: mean", within_s=None, mean_s=60.0 * mean_min)
            )
        parts.append(replace(tail, name=f"{title}: 90%"))
    return parts
