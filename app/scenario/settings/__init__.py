"""The scenario file: its sections, and how it is read."""
