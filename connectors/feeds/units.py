"""The units that vendors use, in their many spellings, as ours."""

import re

KM_PER_MILE = 1.609344
KMH_PER_METRE_A_SECOND = 3.6

_SPEEDS = {
    **dict.fromkeys(("kmh", "kph", "kmh1", "kmhr", "kmhour", "kmph"), 1.0),
    **dict.fromkeys(("mph", "mileshour", "mih"), KM_PER_MILE),
    **dict.fromkeys(("ms", "ms1", "mps"), KMH_PER_METRE_A_SECOND),
    **dict.fromkeys(("kn", "kt", "kts", "knots"), 1.852),
}
_METRES = {
    **{"mm": 0.001, "cm": 0.01, "m": 1.0, "km": 1000.0, "ft": 0.3048},
    **dict.fromkeys(("in", "inch", "inches"), 0.0254),
    **dict.fromkeys(("mi", "mile", "miles"), 1000 * KM_PER_MILE),
}
_DEGREES = {
    **dict.fromkeys(("c", "degc", "celsius"), (1.0, 0.0)),
    **dict.fromkeys(("f", "degf", "fahrenheit"), (5 / 9, -160 / 9)),
    **dict.fromkeys(("k", "kelvin"), (1.0, -273.15)),
}
_TO = {
    "c": _DEGREES,
    "kmh": {name: (factor, 0.0) for name, factor in _SPEEDS.items()},
    "mm": {name: (metres * 1000, 0.0) for name, metres in _METRES.items()},
    "km": {name: (metres / 1000, 0.0) for name, metres in _METRES.items()},
}


def conversion(unit: str, field: str) -> tuple[float, float]:
    """The factor and the offset from `unit` to the one that ends the name of our `field`.

    >>> conversion("wmoUnit:m_s-1", "wind_kmh"), conversion("inch", "precipitation_mm")
    ((3.6, 0.0), (25.4, 0.0))
    """
    known = _TO[field.rpartition("_")[2]]
    spelling = re.sub(r"[^a-z0-9]", "", unit.rpartition(":")[2].lower())
    if spelling not in known:
        raise ValueError(f"{unit[:40]!r} is not a known unit for {field}")
    return known[spelling]
