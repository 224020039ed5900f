"""The balanced p-median: its problem, Greedy-Add, swap search, and the planner built on them."""

from .planner import PMedianPlanner

__all__ = ["PMedianPlanner"]
