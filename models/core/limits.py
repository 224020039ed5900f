"""Stated limits, set well above real use. Past one, input is refused and the limit is named."""

MAX_CELLS = 20_000
MAX_UNITS = 2_000
MAX_STATIONS = 5_000
MAX_PRIORITY = 9
AREA_RADIUS_M = 50_000.0
"""A call farther than this from every station is not ours."""

MAX_SHIFTS = 2_000_000
MAX_REPLAY_DAYS = 7_320

MAX_FILES = 100_000
MAX_COLUMNS = 20_000
MAX_FIELD_CHARS = 1 << 20
MAX_LINE_CHARS = 8 << 20
MAX_ID_CHARS = 256
MAX_NESTING = 32
MAX_DOCUMENT_BYTES = 1 << 30
"""For the formats that must be held whole: a JSON document, and an unpacked workbook."""

MAX_RECORD_LINES = 1_000
MAX_ARCHIVE_LAYERS = 3
MAX_SHEET_CELLS = 100_000_000
MAX_EXPANSION = 200
FREE_EXPANSION_BYTES = 32 << 20
"""An archive may unpack to this size, or to `MAX_EXPANSION` times its own if that is more."""
