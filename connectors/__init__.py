"""The outside: files, Kafka, vendor feeds, road files and the Parquet history."""
