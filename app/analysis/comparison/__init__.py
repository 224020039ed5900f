"""Replays several policies and fleet sizes on the same calls, and reports the differences.

The report features a policy of the user's own, else `full`, else the last one named, at the
scenario's fleet size if that is compared. That choice never depends on the results.

To match a policy, `static` gets more units until two neighbouring sizes are known, one slower and
one as fast. That stops at twice the fleet plus one, or when the stations are full. With a roster,
the added units are ambulances of its most common type, on duty around the clock.
"""

from .comparing import DEFAULT_POLICIES, compare, compare_into
from .printing import print_comparison

__all__ = ["DEFAULT_POLICIES", "compare", "compare_into", "print_comparison"]
