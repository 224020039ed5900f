import random

import duckdb
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

from sirenflow.connectors.history.files import write_parquet
from sirenflow.connectors.history.rewriting import rewrite, trim

SCHEMA = pa.schema([("n", pa.int64()), ("words", pa.list_(pa.string()))])


def table(count):
    return pa.Table.from_pylist([{"n": n, "words": [f"w{n * n}"]} for n in range(count)], SCHEMA)


def read_across(path, change):
    """As DuckDB does at the worst moment: the footer before the change, and the rows after it."""
    footer = pq.read_metadata(path)
    change()
    with pq.ParquetFile(path, metadata=footer) as file:
        return file.read()


def test_a_footer_still_finds_its_rows_after_the_file_is_replaced(tmp_path):
    path, luck, count = tmp_path / "rows.parquet", random.Random(0), 1
    rewrite(path, table(count))
    for _ in range(40):
        before, count = count, luck.choice([0, count // 2, count + 1, count + 1, count + 300])
        assert read_across(path, lambda n=count: rewrite(path, table(n))) == table(before)
        assert pq.read_table(path) == table(count)
        seen = duckdb.execute("SELECT count(words) FROM read_parquet(?)", [str(path)]).fetchall()
        assert seen == [(count,)]


@pytest.mark.parametrize("versions", range(1, 5))
def test_a_full_file_is_trimmed_to_its_rows_without_failing_a_reader(tmp_path, versions):
    path, plain = tmp_path / "rows.parquet", tmp_path / "plain.parquet"
    for version in range(versions):
        rewrite(path, rows := table(1_000 + version))
    for _ in range(3):
        assert read_across(path, lambda: trim(path)) == rows
    write_parquet(plain, rows)
    assert pq.read_table(path) == rows and path.stat().st_size <= plain.stat().st_size
