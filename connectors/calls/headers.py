"""What a header says of its column, apart from the codes and remarks that it carries."""

import re
from collections.abc import Iterable

from ..tables import name_key

_NEMSIS = {
    **{"etimes01": "time", "etimes02": "entered", "etimes03": "dispatched"},
    **{"etimes05": "en_route", "etimes06": "on_scene", "etimes09": "left_scene"},
    **{"etimes11": "at_hospital", "etimes13": "cleared", "etimes14": "cancelled"},
    **{"eresponse03": "id", "eresponse07": "unit_type", "eresponse13": "unit"},
    **{"eresponse14": "unit", "eresponse17": "from_point", "edispatch01": "type"},
    **{"edispatch05": "priority", "escene11": "point", "edisposition01": "hospital"},
    **{"edisposition02": "hospital", "edisposition09": "destination"},
}
_CODE = re.compile(r"(?<![a-z])(e(?:times|response|dispatch|scene|disposition))[\W_]?(\d\d)(?!\d)")
_REMARK = re.compile(r"\s*[(\[][^)\]]*[)\]]")


def coded_role(name: str) -> str | None:
    """The role that a NEMSIS 3 element has; "" for another of its times.

    >>> [coded_role(n) for n in ("Unit Arrived (eTimes.06)", "eTimes_07", "Arrived")]
    ['on_scene', '', None]
    """
    code = _CODE.search(name.lower())
    if not code:
        return None
    return _NEMSIS.get(code[1] + code[2], "" if code[1] == "etimes" else None)


def header_key(name: str) -> str:
    """
    >>> header_key("Incident # (eResponse.03)"), header_key("Priority [at dispatch]")
    ('incidentno', 'priority')
    """
    return name_key(_CODE.sub("", _REMARK.sub("", name).lower()).replace("#", "no")) or name


def is_publishers(name: str) -> bool:
    """Whether an open-data portal or a database added it, as Socrata adds `:created_at`."""
    portal = r"data(asof|loadedat|updatedat)|last(edited|modified|updated).*|(etl|ingest|upload).*"
    return name.startswith((":", "_", "@")) or bool(re.fullmatch(portal, name_key(name)))


def named(names: Iterable[str], role: str, *patterns: str) -> list[str]:
    """The headers that are coded as the role, and then those that fit each pattern in turn."""
    codes = {name: coded_role(name) for name in names}
    keys = {n: (name_key(n.replace("#", "no")), header_key(n)) for n in codes if codes[n] is None}
    fitting = [
        name
        for pattern in patterns
        for name, forms in keys.items()
        if any(re.search(pattern, key) for key in forms)
    ]
    found = dict.fromkeys([*(name for name in codes if codes[name] == role), *fitting])
    return sorted(found, key=is_publishers)
