"""The allocation of the `full` policy: a look-ahead value, spent against prices on moves and km."""

from .allocator import FullAllocator
from .demand_points import DemandPoints
from .planner import FullPlanner

__all__ = ["DemandPoints", "FullAllocator", "FullPlanner"]
