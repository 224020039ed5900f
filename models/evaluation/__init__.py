"""Judging one policy against another on the same calls."""
