"""The run folder: a Parquet file set for each table, and DuckDB views over them."""
