"""Replays several policies and fleet sizes on the same calls, and reports the differences."""

from .comparing import DEFAULT_POLICIES, compare, compare_into
from .printing import print_comparison

__all__ = ["DEFAULT_POLICIES", "compare", "compare_into", "print_comparison"]
