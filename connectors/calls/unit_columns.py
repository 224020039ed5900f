"""Recognises the columns that say which unit went, from where, and to which hospital."""

import re

from ..tables import Table
from ..tables.numbers import matches
from ..tables.places import place_candidates
from ..tables.table import distinct
from .headers import coded_role, header_key, named

_UNIT = (
    r"(unit|vehicle|apparatus|app|resource|ambulance|appliance|crew|responder|asset|rig|fahrzeug)"
)
_LABEL = r"(id|name|code|no|num|number|nbr)"
_WHOSE = r"(ems|responding|response|primary|first|assigned|dispatched)?"
_UNIT_NAMES = (r"callsign|radio(name|id)", rf"^{_WHOSE}{_UNIT}{_LABEL}?$")
_TYPE_NAMES = (rf"^{_WHOSE}{_UNIT}(type|class|kind|category|capability|level)(name|desc.*)?$",)
_STATION_NAMES = (
    rf"^({_UNIT}|home|from|deployedfrom|responding)(station|base|post){_LABEL}?$",
    rf"^(station|base|(rescue)?squad){_LABEL}?$",
)
_HOSPITAL_NAMES = (
    rf"^(receiving|transport)?(hospital|destination|facility|transportedto)+{_LABEL}?$",
)
_TYPE_WORDS = ("ambulance|medic|als|bls", "engine|truck|ladder|pumper|chief")
_START = rf"{_UNIT}|origin|from|dispatch|avl"


def unit_columns(sample: Table, free: list[str]) -> dict[str, str]:
    """The roles that the columns named in `free` have."""
    roles: dict[str, str] = {}
    for role, patterns, most in (
        ("unit", _UNIT_NAMES, 1_000),
        ("unit_type", _TYPE_NAMES, 40),
        ("station", _STATION_NAMES, 500),
        ("hospital", _HOSPITAL_NAMES, 500),
    ):
        for name in named(free, role, *patterns):
            lists = role == "unit" and matches(sample.text(name), r"[,;|]").mean() > 0.05
            if 1 < len(distinct(sample.text(name))[0]) <= most and not lists:
                roles.setdefault(role, name)
    if "unit_type" not in roles:
        typed = (n for n in free if n not in roles.values() and _holds_unit_types(sample, n))
        roles |= dict(zip(["unit_type"], typed, strict=False))
    for place in place_candidates(sample.select(free)):
        if coded_role(place[0]) == "from_point" or re.search(_START, header_key(place[0])):
            parts = ("from_lat", "from_lon") if len(place) == 2 else ("from_point",)
            return roles | dict(zip(parts, place, strict=True))
    return roles


def _holds_unit_types(sample: Table, name: str) -> bool:
    """Whatever its header: it has both ambulances and fire apparatus, and little else."""
    column = sample.text(name)
    kinds = [matches(column, rf"(?i)^((als|bls|fire) )?({words})$") for words in _TYPE_WORDS]
    return all(kind.any() for kind in kinds) and bool((kinds[0] | kinds[1]).mean() > 0.5)
