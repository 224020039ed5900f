"""The demonstration: a generated city, written as an agency would give it, then run."""
