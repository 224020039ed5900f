"""Views and example queries, as .sql files."""
