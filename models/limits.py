"""Stated limits, set well above real use. Past one, input is refused and the limit is named."""

MAX_CELLS = 20_000
MAX_UNITS = 2_000
MAX_STATIONS = 5_000
MAX_PRIORITY = 9
AREA_RADIUS_M = 50_000.0
"""A call farther than this from every station is not ours."""
