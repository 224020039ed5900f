"""The one layer through which users' tables are read, however they were saved.

    table = read_table(path)                  # or: for table in read_chunks(path)
    name = table.require("speed", "speed_kmh")
    speed = read_numbers(table, name)         # NaN where blank or unreadable
    when = read_times(table, table.require("time"), zone).instant
    bad = table.filled(name) & np.isnan(speed)
    rejects = [*table.malformed, *table.rejects(bad, "speed is not a number", name)]

A path is a file, a folder or a pattern. It may hold delimited text, a workbook, Parquet, JSON, JSON
lines or GeoJSON, plain or in gzip or zip; the content decides, not the name. Every column is text,
with null for blank, `NA` and `NULL`. Names match in any case, spacing and punctuation. Nested JSON
fields are named `outer.inner`, and a point geometry is the column `geometry`, as `POINT (x y)`.

A problem with a whole file raises `InputError`. A problem with one row never does: the value is
NaN, or the row is in `table.malformed`, and the caller must refuse it or report it. `table.notes`
holds what was assumed, for the caller to show as warnings.
"""

from .numbers import read_ids, read_numbers
from .places import Places, find_place_columns, read_places
from .reading import read_chunks, read_table
from .records import table_of_records
from .sources import Source, sources
from .table import Table, name_key
from .times import DateOrder, Times, read_clocks, read_times, settle_date_order

__all__ = [
    "DateOrder",
    "Places",
    "Source",
    "Table",
    "Times",
    "find_place_columns",
    "name_key",
    "read_chunks",
    "read_clocks",
    "read_ids",
    "read_numbers",
    "read_places",
    "read_table",
    "read_times",
    "settle_date_order",
    "sources",
    "table_of_records",
]
